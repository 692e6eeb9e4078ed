import { stream } from 'kinesis-join';

const timing = { time: 'at', outOfOrderness: '5s', idleTimeout: '3s' } as const;
const requests = stream<{ id: string; at: number }>(timing);
const replies = stream<{ to: string; at: number }>(timing);

export default requests
  .leftJoin(replies)
  .where('id')
  .equalTo('to')
  .between('0ms', '2s')
  .apply((request, reply) => ({ tookMs: reply && reply.at - request.at }));
