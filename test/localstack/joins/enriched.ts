import { stream } from 'kinesis-join';

const timing = { time: 'at', outOfOrderness: '5s', idleTimeout: '3s' } as const;
const sales = stream<{ currency: string; amount: number; at: number }>(timing);
const rates = stream<{ currency: string; rate: number; at: number }>(timing);

export default sales
  .join(rates)
  .where('currency')
  .equalTo('currency')
  .asOf()
  .apply((sale, rate) => ({ dollars: sale.amount * rate.rate }));
