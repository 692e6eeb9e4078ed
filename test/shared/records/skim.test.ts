import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isJsonObject, parseJson, stringifyJson } from '../../../shared/records/json.js';
import { skimmer } from '../../../shared/records/skim.js';

const NAMES = ['a', 'a.b', '', 'é', '($'];
const skim = skimmer(NAMES);

/** What a skim may answer, if it answers. */
function chosenFieldsOf(text) {
  let value = null;
  try {
    value = parseJson(text);
  } catch {}
  if (!isJsonObject(value) || /[\r\n]/.test(text)) return 'nothing';
  return Object.fromEntries(Object.entries(value).filter(([name]) => NAMES.includes(name)));
}

function expectAgreement(text) {
  const fields = skim(text);
  if (fields) expect(fields, text).toStrictEqual(chosenFieldsOf(text));
  return fields !== undefined;
}

const name = fc.constantFrom(...NAMES, 'b', 'ab', 'aXb', '__proto__', 'time');
const scalar = fc.oneof(
  fc.jsonValue({ maxDepth: 0, stringUnit: 'binary' }),
  fc.bigInt(),
  fc.constantFrom('"', '\\', '\n', '"a":1'),
);
const nested = (depth) =>
  depth === 0
    ? scalar
    : fc.oneof(
        scalar,
        fc.array(nested(depth - 1), { maxLength: 3 }),
        fc.dictionary(name, nested(depth - 1), { maxKeys: 3 }),
      );
const eventText = (depth) =>
  fc
    .tuple(fc.array(fc.tuple(name, nested(depth)), { maxLength: 5 }), fc.constantFrom('', ' ', '  '))
    .map(([members, space]) => {
      const texts = members.map(([name, value]) => `"${name}"${space}:${space}${stringifyJson(value)}`);
      return `{${space}${texts.join(`${space},${space}`)}${space}}`;
    });

it('reads any ordinary event, and as the parser does, also where a name comes twice', () => {
  fc.assert(fc.property(eventText(3), expectAgreement), { seed: 1, numRuns: 2000 });
});

it('vouches for no damaged event that the parser refuses or reads otherwise', () => {
  const piece = fc.constantFrom(...'{}[],:"\\ \t\n\r\0\x1f0-+.eEu/', '', '\\u0061', 'true', 'nul', '01');
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), piece), { minLength: 1, maxLength: 2 });
  let vouched = 0;
  const property = fc.property(eventText(4), edits, (whole, edits) => {
    let text = whole;
    for (const [place, cut, piece] of edits) {
      const at = place % (text.length + 1);
      text = text.slice(0, at) + piece + text.slice(at + cut);
    }
    vouched += Number(expectAgreement(text));
  });
  fc.assert(property, { seed: 1, numRuns: 10_000 });
  expect(vouched).toBeGreaterThan(500);
});

it('agrees with the parser on every short value, chosen or not', () => {
  const tokens = [...'{}[],: -01.e', '"a"'];
  let vouched = 0;
  function visit(value, moreTokens) {
    for (const name of ['a', 'b']) vouched += Number(expectAgreement(`{"${name}":${value}}`));
    for (const token of moreTokens > 0 ? tokens : []) visit(value + token, moreTokens - 1);
  }
  visit('', 5);
  expect(vouched).toBeGreaterThan(1000);
});

it.each([
  ...['[1, ]', '{"a":1, }', '[ ,1]', '"\\u123"', '"\\u123g"', '"\\x41"', '+1', 'True', 'NaN', '1 2'],
  ...['9007199254740993', '-9007199254740993', '[9007199254740993]', '1e400', '-0', '1E+2'],
])('agrees with the parser on %s', (value) => {
  const texts = [`{"a":${value}}`, `{"b":${value}}`];
  expect(texts.map((text) => skim(text) ?? 'nothing')).toStrictEqual(texts.map(chosenFieldsOf));
});

it.each([
  ['a name that is spelt with an escape', '{"a":1,"\\u0061":2}'],
  ['a line break', '{"a":\n1}'],
  ['two events', '{"a":1}{"a":2}'],
  ['deep nesting', '{"b":[[[[1]]]]}'],
  ['a long text', `{"b":[${'1,'.repeat(50_000)}1]}`],
])('leaves %s to the parser', (_what, text) => {
  expect(skim(text)).toBeUndefined();
});

it.each(['a":1,"b', 'a\\', '\n', '__proto__'])('cannot look for the name %j', (name) => {
  expect(skimmer(['id', name])).toBeUndefined();
});
