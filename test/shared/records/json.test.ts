import { expect, it } from 'vitest';
import { parseJson, stringifyJson } from '../../../shared/records/json.js';

it.each([
  ['9007199254740991', 9007199254740991],
  ['9007199254740992', 9007199254740992n],
  ['-9007199254740993', -9007199254740993n],
  ['9007199254740993.0', 9007199254740993n],
  ['9'.repeat(400), 10n ** 400n - 1n],
  ['1e21', 1e21],
  ['9007199254740993e+2', Number('9007199254740993e2')],
  ['["\\" 9007199254740993",9007199254740993]', ['" 9007199254740993', 9007199254740993n]],
  ['0.12345678901234567', 0.12345678901234566],
  ['"9007199254740993"', '9007199254740993'],
])('parses %s exactly', (text, value) => {
  expect(parseJson(`{"a":[{"b":${text}}]}`)).toEqual({ a: [{ b: value }] });
});

it.each(['1', '9007199254740993'])('treats odd names as JSON.parse does, beside the number %s', (number) => {
  const value = parseJson(`{"__proto__":{"x":${number}},"a":1,"a":null,"isLosslessNumber":true}`);
  expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
  expect(stringifyJson(value)).toBe(`{"__proto__":{"x":${number}},"a":null,"isLosslessNumber":true}`);
});

it('writes all else around a bigint as JSON.stringify does', () => {
  const value = { n: -5n, at: new Date(0), gone: undefined, list: [undefined, 1n], text: '\ud800' };
  expect(stringifyJson(value)).toBe(
    '{"n":-5,"at":"1970-01-01T00:00:00.000Z","list":[null,1],"text":"\\ud800"}',
  );
  expect(stringifyJson(undefined)).toBe('null');
});

it('throws on a cycle', () => {
  const cycle = { n: 1n };
  cycle.self = cycle;
  expect(() => stringifyJson(cycle)).toThrow(/circular/);
});
