import type { Clock, DynamoApi } from '../../shared/runtime/services.js';
import { itemBytes, type MemoryDynamo } from '../testing/memory/dynamo.js';
import type { WireItem } from '../testing/memory/expressions.js';
import { GIGABYTE, PRICES, SECONDS_PER_MONTH } from './prices.js';

const WRITE_UNIT_BYTES = 1024;
const READ_UNIT_BYTES = 4096;
/** What DynamoDB adds to each item's stored size. */
const ITEM_OVERHEAD_BYTES = 100;

const nameOf = (item: WireItem) => `${item.pk?.S} ${item.sk?.S}`;

/** Counts what DynamoDB would charge for the calls to an in-memory table, by its rounding rules. */
export class DynamoMeter {
  writeUnits = 0;
  readUnits = 0;
  private readonly createdAtS = new Map<string, number>();

  constructor(
    private readonly table: MemoryDynamo,
    private readonly clock: Pick<Clock, 'nowMs'>,
  ) {}

  readonly api: DynamoApi = {
    getItem: async (input) => {
      const answer = await this.table.getItem(input);
      this.read(itemBytes(answer.Item));
      return answer;
    },
    query: async (input) => {
      const answer = await this.table.query(input);
      this.read((answer.Items ?? []).reduce((bytes, item) => bytes + itemBytes(item), 0));
      return answer;
    },
    putItem: (input) => this.write([input.Item], () => this.table.putItem(input)),
    updateItem: (input) => this.write([input.Key], () => this.table.updateItem(input)),
    deleteItem: (input) => this.write([input.Key], () => this.table.deleteItem(input)),
    batchWriteItem: (input) => {
      const requests = Object.values(input.RequestItems ?? {}).flat();
      return this.write(
        requests.map((request) => request.PutRequest?.Item),
        () => this.table.batchWriteItem(input),
      );
    },
  };

  /** Each item is paid for from its first write until its TTL, or for a month if it has none. */
  dollars(): { writes: number; reads: number; storage: number } {
    let byteSeconds = 0;
    for (const item of this.table.items()) {
      const createdAtS = this.createdAtS.get(nameOf(item)) ?? 0;
      const lifeS = item.expiresAt ? Number(item.expiresAt.N) - createdAtS : SECONDS_PER_MONTH;
      byteSeconds += (itemBytes(item) + ITEM_OVERHEAD_BYTES) * lifeS;
    }
    return {
      writes: this.writeUnits * PRICES.dynamoWriteUnit,
      reads: this.readUnits * PRICES.dynamoReadUnit,
      storage: (byteSeconds / GIGABYTE / SECONDS_PER_MONTH) * PRICES.dynamoGigabyteMonth,
    };
  }

  /** An empty answer costs a unit too. */
  private read(bytes: number): void {
    this.readUnits += Math.max(1, Math.ceil(bytes / READ_UNIT_BYTES));
  }

  /** A write pays for the larger of the item before and after it, also when its condition fails. */
  private async write<Answer>(
    keys: readonly (WireItem | undefined)[],
    call: () => Promise<Answer>,
  ): Promise<Answer> {
    const sizes = () => keys.map((key = {}) => itemBytes(this.table.find(key)));
    const before = sizes();
    // The in-memory table writes at once, so no other call can come between these two looks.
    const answer = call();
    for (const [index, bytes] of sizes().entries()) {
      this.writeUnits += Math.max(1, Math.ceil(Math.max(bytes, before[index] ?? 0) / WRITE_UNIT_BYTES));
      const name = nameOf(keys[index] ?? {});
      if (!this.createdAtS.has(name)) this.createdAtS.set(name, this.clock.nowMs() / 1000);
    }
    return answer;
  }
}
