import { expect, it } from 'vitest';
import { canonicalKey, fieldReader } from '../../../shared/records/key.js';

it.each([
  [42, '"42"'],
  ['42', '"42"'],
  [42n, '"42"'],
  ['042', '"042"'],
  [-0, '"0"'],
  [false, '"false"'],
  [-1.5e21, '"-1500000000000000000000"'],
  [9007199254740993n, '"9007199254740993"'],
  [new Date(0), '"1970-01-01T00:00:00.000Z"'],
  ['\ud800', '"\\ud800"'],
  [['a,b', 1], '["a,b","1"]'],
])('writes the key %o as %s', (value, key) => {
  expect(canonicalKey(value)).toBe(key);
});

it.each([[undefined], [null], [''], [[]], [['a', null]], [['a', '']]])('finds no key in %j', (value) => {
  expect(canonicalKey(value)).toBeNull();
});

it.each([[{}], [[['a']]], [Number.NaN], [new Date(Number.NaN)], [() => 1]])('refuses %o', (value) => {
  expect(() => canonicalKey(value)).toThrow(/cannot be a key/);
});

it.each([
  ['a.b', '{"a":{"b":1}}', 1],
  ['a.b', '{"a":{"b":1},"a.b":2}', 2],
  ['a.b.c', '{"a":{"b.c":3}}', 3],
  ['a.b.c', '{"a.b":{"c":4}}', 4],
  ['a.1', '{"a":[5,6]}', 6],
  ['__proto__', '{"__proto__":7}', 7],
  ['constructor', '{}', undefined],
  ['a.length', '{"a":"text"}', undefined],
  ['a.b', '{"a":null}', undefined],
])('reads %s from %s', (path, json, value) => {
  expect(fieldReader(path)(JSON.parse(json))).toBe(value);
});
