import { stream, tumbling } from 'kinesis-join';

type Event = { key: string; at: number; failsUntil?: number };

// Reading the clock is what no real join should do. Here it stands in for a fault and its fix, without a second deploy.
export default stream<Event>({ time: 'at' })
  .join(stream<Event>({ time: 'at' }))
  .where('key')
  .equalTo('key')
  .window(tumbling('1m'))
  .apply((left) => {
    if (Date.now() < (left.failsUntil ?? 0)) throw new Error('not yet');
    return left.key;
  });
