import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^kinesis-join$/, replacement: source('shared/index.ts') },
      { find: /^kinesis-join\/cdk$/, replacement: source('lib/cdk/index.ts') },
      { find: /^kinesis-join\/testing$/, replacement: source('lib/testing/index.ts') },
    ],
  },
  test: {
    // The slow suites (`*.suite.ts`) have a script and a configuration each.
    include: ['test/**/*.test.ts'],
    // The default leaves one core free, which on two cores is half the machine.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    env: {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test',
      AWS_REGION: 'us-east-1',
      // A client that a test forgot to point anywhere meets a closed port, not AWS.
      AWS_ENDPOINT_URL: 'http://127.0.0.1:1',
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
      CDK_DISABLE_CLI_TELEMETRY: 'true',
    },
  },
});
