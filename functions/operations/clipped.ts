const MAX_MESSAGE_CHARS = 500;

/** A user's function can throw a message of any length, and an answer must fit in Lambda's 6 MB. */
export function clipped(message: string): string {
  return message.length > MAX_MESSAGE_CHARS ? `${message.slice(0, MAX_MESSAGE_CHARS)}…` : message;
}
