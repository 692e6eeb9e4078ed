import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { systemClock } from '../../shared/runtime/services.js';
import { Table } from '../../shared/state/table.js';
import { toSequence } from '../../shared/streams/sequence.js';
import { BACKENDS, errorOf, TABLE_NAME as TableName } from './backends.js';

const wireKey = (pk, sk) => ({ pk: { S: pk }, sk: { S: sk } });

describe.each(BACKENDS)('DynamoDB in %s', (_name, start) => {
  let backend: Awaited<ReturnType<typeof start>>;
  let table: Table;
  beforeAll(async () => {
    backend = await start();
    table = new Table({ dynamo: backend.dynamo, clock: systemClock }, TableName);
  });
  afterAll(() => backend.close());

  async function sortKeys(pk, options = {}) {
    const found = [];
    for await (const { sk } of table.query(pk, options)) found.push(sk);
    return found;
  }

  const page = (pk, input = {}) =>
    backend.dynamo.query({
      TableName,
      ConsistentRead: true,
      KeyConditionExpression: 'pk = :pk',
      ExpressionAttributeValues: { ':pk': { S: pk } },
      ...input,
    });

  test('gives back each type of value as it was put', async () => {
    const item = { pk: 'types', sk: 'a', text: 'ü\t😀', empty: '', low: -4e15, yes: true, no: false };
    await table.put({ ...item, bytes: Uint8Array.of(0, 255, 10) });
    const { bytes, ...rest } = await table.get(item);
    expect(rest).toEqual(item);
    expect([...bytes]).toEqual([0, 255, 10]);
    expect(await table.get({ pk: 'types', sk: 'b' })).toBeUndefined();
  });

  test('replaces a whole item on a put, and keeps the other attributes on an update', async () => {
    const key = { pk: 'replace', sk: 'a' };
    await table.put({ ...key, first: 1, second: 2 });
    expect(await table.update(key, { first: 3 }, [])).toEqual({ ...key, first: 1, second: 2 });
    expect(await table.get(key)).toEqual({ ...key, first: 3, second: 2 });
    await table.put({ ...key, third: 4 });
    expect(await table.get(key)).toEqual({ ...key, third: 4 });
  });

  test('creates a missing item on an update, unless the condition forbids it', async () => {
    const key = { pk: 'upsert', sk: 'a' };
    expect(await table.update(key, { count: 1 }, [['pk', 'exists']])).toBeUndefined();
    expect(await table.update(key, { count: 1 }, [['count', '<=', 1]])).toBeUndefined();
    expect(await table.get(key)).toBeUndefined();
    expect(await table.update(key, { count: 1 }, [['pk', 'absent']])).toEqual(key);
    expect(await table.put({ ...key, count: 2 }, [['pk', 'absent']])).toBe(false);
    expect(await table.get(key)).toEqual({ ...key, count: 1 });
  });

  const longest = (last) => toSequence('9'.repeat(128) + last);
  test.each([
    [9, '<', 10, true],
    [10, '<', 10, false],
    [10, '<=', 10, true],
    [-4e15, '<', -1, true],
    ['9', '<', '10', false],
    ['1', '=', 1, false],
    [false, '=', false, true],
    [toSequence('9'), '<', toSequence('10'), true],
    [longest('1'), '<=', longest('0'), false],
  ])('compares case %# as the service does', async (stored, operator, given, holds) => {
    const key = { pk: 'compare', sk: 'a' };
    await table.put({ ...key, value: stored });
    expect(await table.put(key, [['value', operator, given]])).toBe(holds);
  });

  test('needs every clause of a condition to hold', async () => {
    const key = { pk: 'clauses', sk: 'a' };
    await table.put({ ...key, a: 1, b: 2 });
    const withB = (b) =>
      table.update(key, { c: b }, [
        ['a', '=', 1],
        ['b', '=', b],
      ]);
    expect(await withB(3)).toBeUndefined();
    expect(await withB(2)).toEqual({ ...key, a: 1, b: 2 });
  });

  test('deletes an item, and takes the deletion of a missing one', async () => {
    await table.putAll(['a', 'c'].map((sk) => ({ pk: 'delete', sk })));
    for (const sk of ['a', 'a', 'b']) await table.delete({ pk: 'delete', sk });
    expect(await sortKeys('delete')).toEqual(['c']);
  });

  test('queries one partition in the order of ASCII, within inclusive bounds, in both directions', async () => {
    const ordered = ['0', 'A', 'a', 'a#1', 'a0', 'a~', 'b'];
    await table.putAll([
      ...ordered.toReversed().map((sk) => ({ pk: 'order', sk })),
      { pk: 'order2', sk: 'a' },
    ]);
    expect(await sortKeys('order')).toEqual(ordered);
    expect(await sortKeys('order', { between: ['a', 'a~'], pageSize: 3 })).toEqual(ordered.slice(2, 6));
    expect(await sortKeys('order', { between: ['A', 'a0'], newestFirst: true, pageSize: 1 })).toEqual(
      ordered.slice(1, 5).reverse(),
    );
    expect(await sortKeys('nothing')).toEqual([]);
    expect(await errorOf(sortKeys('order', { between: ['b', 'a'] }))).toBe('ValidationException');
  });

  test('ends a full page with a key even if nothing follows, and goes on after a deleted item', async () => {
    await table.putAll(['a', 'b', 'c'].map((sk) => ({ pk: 'pages', sk })));
    expect((await page('pages', { Limit: 3 })).LastEvaluatedKey).toEqual(wireKey('pages', 'c'));
    expect((await page('pages', { Limit: 4 })).LastEvaluatedKey).toBeUndefined();
    await table.delete({ pk: 'pages', sk: 'b' });
    const { Items } = await page('pages', { ExclusiveStartKey: wireKey('pages', 'b') });
    expect(Items).toEqual([wireKey('pages', 'c')]);
  });

  test('cuts a page at a megabyte', async () => {
    const names = ['a', 'b', 'c', 'd'];
    await table.putAll(names.map((sk) => ({ pk: 'large', sk, bytes: new Uint8Array(390_000) })));
    const { Items, LastEvaluatedKey } = await page('large');
    expect(Items).toHaveLength(3);
    expect(LastEvaluatedKey).toEqual(wireKey('large', 'c'));
    expect(await sortKeys('large')).toEqual(names);
  });

  test('limits an item to 400 KB with its names, and its keys to 2,048 and 1,024 bytes', async () => {
    const sized = (bytes) => ({ pk: 'p', sk: 's', b: new Uint8Array(bytes - 'pkpsksb'.length) });
    const allowed = [sized(409_600), { pk: 'p'.repeat(2048), sk: 's'.repeat(1024) }];
    const refused = [
      sized(409_601),
      { pk: 'p'.repeat(2049), sk: 's' },
      { pk: 'p', sk: 's'.repeat(1025) },
      { pk: 'p', sk: '' },
    ];
    for (const item of allowed) expect(await table.put(item)).toBe(true);
    for (const item of refused) expect(await errorOf(table.put(item))).toBe('ValidationException');
  });

  test('refuses a whole batch that is empty, has over 25 items, or names one twice', async () => {
    const write = (sortKeyList) =>
      backend.dynamo.batchWriteItem({
        RequestItems: {
          [TableName]: sortKeyList.map((sk) => ({ PutRequest: { Item: wireKey('batch', sk) } })),
        },
      });
    const numbered = (length) => Array.from({ length }, (_, index) => String(index));
    for (const bad of [[], numbered(26), ['a', 'b', 'a']])
      expect(await errorOf(write(bad))).toBe('ValidationException');
    expect(await sortKeys('batch')).toEqual([]);
    expect((await write(numbered(25))).UnprocessedItems).toEqual({});
    expect(await sortKeys('batch')).toHaveLength(25);
  });

  test('refuses a placeholder that no expression uses, and one that is not given', async () => {
    const put = (input) =>
      errorOf(
        backend.dynamo.putItem({
          TableName,
          Item: wireKey('placeholders', 'a'),
          ConditionExpression: 'attribute_not_exists(#pk)',
          ExpressionAttributeNames: { '#pk': 'pk' },
          ...input,
        }),
      );
    expect(await put({ ExpressionAttributeValues: { ':v0': { S: 'a' } } })).toBe('ValidationException');
    expect(await put({ ExpressionAttributeNames: { '#pk': 'pk', '#p': 'p' } })).toBe('ValidationException');
    expect(await put({ ExpressionAttributeNames: undefined })).toBe('ValidationException');
    expect(await put({})).toBe('no error');
  });

  test.each([Number.POSITIVE_INFINITY, Number.NaN])('refuses the number %s', async (value) => {
    expect(await errorOf(table.put({ pk: 'numbers', sk: 'a', value }))).toBe('ValidationException');
  });
});
