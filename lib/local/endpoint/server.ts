import { once } from 'node:events';
import { createServer as createHttp1Server, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { createServer as createHttp2Server, type Http2ServerRequest } from 'node:http2';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { messageOf, UserError } from '../../../shared/runtime/user-error.js';
import { LOCAL_HOST } from '../names.js';
import type { EmbeddedServer } from '../servers.js';
import { type Answer, type Call, errorAnswer } from './exchange.js';

type Request = IncomingMessage | Http2ServerRequest;
interface Response {
  writeHead(status: number, headers: OutgoingHttpHeaders): { end(body: Uint8Array): unknown };
}

/** DynamoDB's limit, the largest of the three services'. */
const MAX_BODY_BYTES = 16 * 2 ** 20;
const HTTP2_PREFACE = Buffer.from('PRI');

/**
 * Serves HTTP/1.1 and HTTP/2 on one port of loopback. The JavaScript and Java Kinesis clients speak HTTP/2
 * unasked, and without TLS Node does not tell the two apart by itself.
 */
export async function startEndpoint(
  port: number,
  answer: (call: Call) => Promise<Answer>,
): Promise<EmbeddedServer> {
  async function serve(request: Request, response: Response): Promise<void> {
    const { status, headers, body } = await answerRequest(request, answer);
    response.writeHead(status, { ...headers, 'content-length': body.length }).end(body);
  }
  // It fails only if the client has gone.
  const onRequest = (request: Request, response: Response) => serve(request, response).catch(() => {});
  const http1 = createHttp1Server({ keepAliveTimeout: 0 }, onRequest);
  const http2 = createHttp2Server({ maxSessionMemory: 256 }, onRequest);

  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => {});
    socket.on('readable', function handOver() {
      const start: Buffer | null = socket.read(HTTP2_PREFACE.length);
      if (!start) return;
      socket.off('readable', handOver).unshift(start);
      (start.equals(HTTP2_PREFACE) ? http2 : http1).emit('connection', socket);
    });
  });
  await once(server.listen(port, LOCAL_HOST), 'listening').catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${error.code})`;
    throw new UserError(`Port ${port} ${cause}. Choose another with --port; 0 takes any free one.`);
  });
  return {
    url: `http://${LOCAL_HOST}:${(server.address() as AddressInfo).port}`,
    async close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

async function answerRequest(request: Request, answer: (call: Call) => Promise<Answer>): Promise<Answer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request) {
    bytes += chunk.length;
    if (bytes <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (bytes > MAX_BODY_BYTES)
    return errorAnswer(413, 'RequestEntityTooLargeException', `The request is over ${MAX_BODY_BYTES} bytes.`);
  const { method = '', url: path = '', headers } = request;
  return answer({ method, path, headers, body: Buffer.concat(chunks) }).catch((error: unknown) =>
    errorAnswer(500, 'InternalFailure', messageOf(error)),
  );
}
