const LAMBDA_PAYLOAD_BYTES = 6 * 2 ** 20;

function overTheWire(value) {
  const text = JSON.stringify(value);
  if (Buffer.byteLength(text) > LAMBDA_PAYLOAD_BYTES) throw new Error("The payload is over Lambda's limit.");
  return JSON.parse(text);
}

/** The commands' view of an in-memory stack. `onSleep` is what the world does while a command waits. */
export function connectionTo(
  stack,
  { isDev = false, onSleep = undefined, remainingMs = () => 300_000 } = {},
) {
  const clock = {
    nowMs: () => stack.clock.nowMs(),
    random: () => stack.clock.random(),
    async sleep(ms) {
      stack.clock.advance(ms);
      await onSleep?.();
    },
  };
  return {
    tableName: stack.deployment.tableName,
    streams: stack.deployment.streams,
    services: { ...stack.services, clock },
    isDev,
    invoke: async (request) =>
      overTheWire(
        await stack.handlers.watermark(overTheWire(request), { getRemainingTimeInMillis: remainingMs }),
      ),
    nudge: async () => void (await stack.invoke({ action: 'nudge' })),
  };
}
