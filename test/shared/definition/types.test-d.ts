import { expectTypeOf, test } from 'vitest';
import { z } from 'zod';
import { type JoinDefinition, session, stream, tumbling } from '../../../shared/index.js';

type Order = { id: string; placedAt: number };
type Payment = { orderId: string; paidAt: number; amount: number };

const orders = stream<Order>({ time: 'placedAt' });
const payments = stream<Payment>({ time: (payment) => payment.paidAt });
const minute = tumbling('1m');

declare function resultOf<Result>(definition: JoinDefinition<Result>): Result;

test('an outer side is nullable and an inner side is not', () => {
  expectTypeOf(resultOf(orders.join(payments).where('id').equalTo('orderId').window(minute))).toEqualTypeOf<{
    left: Order;
    right: Payment;
  }>();
  expectTypeOf(resultOf(orders.leftJoin(payments).where('id').equalTo('orderId').asOf())).toEqualTypeOf<{
    left: Order;
    right: Payment | null;
  }>();
  expectTypeOf(
    resultOf(orders.rightJoin(payments).where('id').equalTo('orderId').window(minute)),
  ).toEqualTypeOf<{ left: Order | null; right: Payment }>();
  expectTypeOf(
    resultOf(orders.fullJoin(payments).where('id').equalTo('orderId').between('0s', '1m')),
  ).toEqualTypeOf<{ left: Order | null; right: Payment | null }>();
  expectTypeOf(
    resultOf(orders.antiJoin(payments).where('id').equalTo('orderId').window(minute)),
  ).toEqualTypeOf<{ left: Order; right: null }>();
  expectTypeOf(
    resultOf(orders.coGroup(payments).where('id').equalTo('orderId').window(minute)),
  ).toEqualTypeOf<{ left: Order[]; right: Payment[] }>();
});

test('apply and flatApply see the sides and give the result type', () => {
  const joined = orders
    .leftJoin(payments)
    .where((order) => order.id)
    .equalTo('orderId')
    .window(minute);
  expectTypeOf(resultOf(joined.apply((_order, payment) => payment?.amount))).toEqualTypeOf<
    number | undefined
  >();
  expectTypeOf(resultOf(joined.flatApply((order) => [order.id]))).toEqualTypeOf<string>();
  // @ts-expect-error the payment may be null
  joined.apply((_order, payment) => payment.amount);
});

test('schema and map give the event type', () => {
  const schema = z.object({ id: z.string(), at: z.coerce.number() });
  const checked = stream({ schema, time: (event) => event.at });
  const mapped = stream({ schema, time: 'at', map: (event) => ({ ref: event.id }) });
  expectTypeOf(resultOf(checked.join(mapped).where('id').equalTo('ref').window(minute))).toEqualTypeOf<{
    left: { id: string; at: number };
    right: { ref: string };
  }>();
});

test("a session's gap function sees either side", () => {
  const keyed = orders.join(payments).where('id').equalTo('orderId');
  keyed.window(
    session((event) => {
      expectTypeOf(event).toEqualTypeOf<Order | Payment>();
      return '1m';
    }),
  );
});

test('mistakes do not compile', () => {
  // @ts-expect-error no such field
  stream<Order>({ time: 'paidAt' });
  // @ts-expect-error no such field
  orders.join(payments).where('orderId');
  // @ts-expect-error no unit
  tumbling('60');
  // @ts-expect-error only an interval has bounds
  orders.join(payments).where('id').equalTo('orderId').window(minute).lowerBoundExclusive();
});
