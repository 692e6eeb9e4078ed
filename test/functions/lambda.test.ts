import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { createHandlers } from '../../functions/handlers.js';
import { lambdaHandlers } from '../../functions/lambda.js';
import definition from '../localstack/joins/windowed.js';

vi.mock('../../functions/handlers.js', () => ({ createHandlers: vi.fn() }));

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  vi.resetAllMocks();
});

/** The Lambda entry around handlers that do only `work`. */
function containerDoing(work) {
  vi.stubEnv('KINESIS_JOIN_SETTINGS', JSON.stringify({ name: 'Paid', stackName: 'Shop' }));
  vi.stubEnv('AWS_LAMBDA_FUNCTION_NAME', 'own-name');
  vi.stubEnv('AWS_LAMBDA_FUNCTION_MEMORY_SIZE', '1024');
  vi.mocked(createHandlers).mockImplementation((_spec, _deployment, services) => ({
    ingest: async () => work(services),
    watermark: async () => work(services),
  }));
  return lambdaHandlers(definition);
}

test('keeps one pair of handlers, and passes on what they return', async () => {
  const container = containerDoing(() => ({ caughtUp: true }));
  await container.ingest({ Records: [] });
  expect(await container.watermark({}, {})).toEqual({ caughtUp: true });
  expect(createHandlers).toHaveBeenCalledOnce();
});

test('publishes the counts of an invocation that fails', async () => {
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const container = containerDoing(({ telemetry }) => {
    telemetry.metric('Results', 3);
    throw new Error('DynamoDB is down');
  });
  await expect(container.watermark({}, {})).rejects.toThrow('DynamoDB is down');
  expect(write.mock.calls.map(([line]) => JSON.parse(line))).toMatchObject([{ Results: 3 }]);
});

test('nudges by an asynchronous invoke', async () => {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push([request.url, request.headers['x-amz-invocation-type'], await text(request)]);
    response.writeHead(202, { connection: 'close' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  vi.stubEnv('AWS_ENDPOINT_URL', `http://127.0.0.1:${server.address().port}`);

  await containerDoing((services) => services.nudge()).watermark({}, {});
  expect(requests).toEqual([['/2015-03-31/functions/own-name/invocations', 'Event', '{"action":"nudge"}']]);
});
