// Stands in for Lambda's Node runtime. The argument is a socket that carries one JSON message a line, each way.
import { existsSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';

const { env } = process;
const executor = new Socket({ fd: Number(process.argv[2]) });

async function loadHandler() {
  const dot = env._HANDLER.lastIndexOf('.');
  const stem = join(env.LAMBDA_TASK_ROOT, env._HANDLER.slice(0, dot));
  const name = env._HANDLER.slice(dot + 1);
  const file = ['.js', '.mjs', '.cjs'].map((extension) => stem + extension).find(existsSync);
  if (!file) throw new Error(`The function's code has no file for the handler ${env._HANDLER}`);
  const exported = await import(pathToFileURL(file));
  const handler = exported[name] ?? exported.default?.[name];
  if (typeof handler !== 'function') throw new Error(`${env._HANDLER} is undefined or not exported`);
  return handler;
}

function contextOf(invocation) {
  return {
    awsRequestId: invocation['invoke-id'],
    invokedFunctionArn: invocation['invoked-function-arn'],
    functionName: env.AWS_LAMBDA_FUNCTION_NAME,
    functionVersion: env.AWS_LAMBDA_FUNCTION_VERSION,
    memoryLimitInMB: env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE,
    logGroupName: env.AWS_LAMBDA_LOG_GROUP_NAME,
    logStreamName: env.AWS_LAMBDA_LOG_STREAM_NAME,
    getRemainingTimeInMillis: () => invocation['deadline-ms'] - Date.now(),
  };
}

async function replyWith(work) {
  let reply;
  try {
    reply = { payload: JSON.stringify(await work()) ?? 'null', is_error: false };
  } catch (error) {
    console.error(error);
    const { name, message, stack } = error instanceof Error ? error : new Error(String(error));
    const payload = JSON.stringify({ errorType: name, errorMessage: message, trace: stack?.split('\n') });
    reply = { payload, is_error: true };
  }
  executor.write(`${JSON.stringify(reply)}\n`);
}

let handler;
await replyWith(async () => {
  handler = await loadHandler();
});
for await (const line of createInterface({ input: executor })) {
  const invocation = JSON.parse(line);
  await replyWith(() => handler(JSON.parse(invocation.payload || '{}'), contextOf(invocation)));
}
