const DEFAULT_ENDPOINT = 'http://127.0.0.1:4566';

/** The emulator's address. The suite deploys and destroys stacks, so it takes none but this machine's. */
export function loopbackEndpoint(text: string | undefined): string {
  const url = URL.parse(text || DEFAULT_ENDPOINT);
  // With an address for a host, the SDK puts a bucket's name in the path and needs no DNS for it.
  if (url?.hostname === 'localhost') url.hostname = '127.0.0.1';
  if (url?.protocol !== 'http:' || !/^127(\.\d+){3}$/.test(url.hostname)) {
    throw new Error(
      `LOCALSTACK_ENDPOINT is ${JSON.stringify(text)}. Use a loopback one, such as ${DEFAULT_ENDPOINT}.`,
    );
  }
  return url.origin;
}

export const endpoint = loopbackEndpoint(process.env.LOCALSTACK_ENDPOINT);

/** For any SDK client. */
export const clientConfig = {
  endpoint,
  region: 'us-east-1',
  credentials: { accessKeyId: 'test', secretAccessKey: 'test' },
};

/** For a child process: the emulator in place of whatever AWS settings the caller has. */
export function emulatorEnvironment(): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AWS_|CDK_)|_PROXY$/i.test(name));
  return {
    ...Object.fromEntries(inherited),
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_REGION: clientConfig.region,
    AWS_ACCESS_KEY_ID: clientConfig.credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: clientConfig.credentials.secretAccessKey,
    AWS_CONFIG_FILE: '/dev/null',
    AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
    AWS_EC2_METADATA_DISABLED: 'true',
    CDK_DISABLE_CLI_TELEMETRY: 'true',
    CDK_DISABLE_VERSION_CHECK: 'true',
  };
}
