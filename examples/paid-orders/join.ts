import { stream } from 'kinesis-join';

type Order = { id: string; customer: string; total: number; placedAt: string };
type Payment = { orderId: string; amount: number; paidAt: string };

const orders = stream<Order>({ time: 'placedAt' });
const payments = stream<Payment>({ time: 'paidAt' });

// Each order with the payments made within 15 minutes of it, or as unpaid once that time is up.
export default orders
  .leftJoin(payments)
  .where('id')
  .equalTo('orderId')
  .between('0s', '15m')
  .apply((order, payment) => ({
    customer: order.customer,
    status: payment ? 'paid' : 'unpaid',
    due: order.total - (payment?.amount ?? 0),
  }));
