/** What the embedded stack calls its parts. Producers, consumers and `--data` folders depend on these. */
export const LOCAL_NAMES = {
  join: 'join',
  table: 'state',
  watermarkFunction: 'watermark',
  streams: { left: 'left', right: 'right', output: 'joined' },
} as const;

export const LOCAL_HOST = '127.0.0.1';
export const DEFAULT_DEV_PORT = 4567;

/** The embedded servers take any region and any credentials, but an SDK insists on having some. */
export const LOCAL_REGION = 'us-east-1';
export const LOCAL_CREDENTIALS = { accessKeyId: 'local', secretAccessKey: 'local' } as const;
