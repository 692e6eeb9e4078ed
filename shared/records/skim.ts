import { parseExactNumber, parseJson, SAFE_DIGITS } from './json.js';

/*
 * Most joins need two or three fields of an event, and `JSON.parse` builds them all. A skim checks the text against
 * JSON's grammar, as a regular expression, and builds only those. It never refuses an event: whatever it does not
 * vouch for is left to the parser.
 */

/** The chosen fields of an object on one line, as `parseJson` would give them. Nothing if in doubt. */
export type Skim = (text: string) => object | undefined;

/** Bounds the expression's stack. No text this short and shallow can pass the limits on an event. */
const MAX_CHARS = 2 ** 16;
/** The expression doubles in size with each level. */
const MAX_VALUE_DEPTH = 3;
const ZERO = 0x30;

// A text can match each of these in one way only, so a failure takes linear time.
const UNESCAPED = String.raw`[^"\\\0-\x1f]*`;
const STRING = String.raw`"${UNESCAPED}(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})${UNESCAPED})*"`;
const NUMBER = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?`;
const AFTER_MEMBER = ' *(?:, *(?=")|(?=}))';
const AFTER_ELEMENT = String.raw` *(?:, *(?![ \]])|(?=\]))`;

function valuePattern(depth: number): string {
  const scalar = `${STRING}|${NUMBER}|true|false|null`;
  if (depth === 0) return `(?:${scalar})`;
  const inner = valuePattern(depth - 1);
  const object = String.raw`\{ *(?:${STRING} *: *${inner}${AFTER_MEMBER})*\}`;
  return String.raw`(?:${scalar}|${object}|\[ *(?:${inner}${AFTER_ELEMENT})*\])`;
}

const VALUE = valuePattern(MAX_VALUE_DEPTH);

const literalPattern = (text: string) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** Nothing if a name could not be found by its plain spelling, or not be set on an object. */
export function skimmer(names: readonly string[]): Skim | undefined {
  if (names.some((name) => JSON.stringify(name) !== `"${name}"` || name === '__proto__')) return undefined;
  const chosen = names.map(literalPattern).join('|');
  // A name with an escape is not passed over, because it could spell a chosen one.
  const others = `(?:(?!"(?:${chosen})")"${UNESCAPED}" *: *${VALUE}${AFTER_MEMBER})*`;
  const nextField = new RegExp(` *${others}(?:"(${chosen})" *: *(${VALUE})${AFTER_MEMBER}|}$)`, 'y');

  const rest = new RegExp(` *${others}}$`, 'y');

  return (text) => {
    if (text[0] !== '{' || text.length > MAX_CHARS) return undefined;
    const fields: Record<string, unknown> = {};
    nextField.lastIndex = 1;
    for (let count = 1; ; count++) {
      const found = nextField.exec(text);
      if (found?.[1] === undefined) return found ? fields : undefined;
      fields[names[names.indexOf(found[1])] as string] = valueIn(found[2] as string);
      if (count !== names.length) continue;
      // Nearly always none of them comes again, and a test builds no match.
      rest.lastIndex = nextField.lastIndex;
      if (rest.test(text)) return fields;
    }
  };
}

function valueIn(json: string): unknown {
  const first = json[0] as string;
  if (first === '"') return json.includes('\\') ? JSON.parse(json) : json.slice(1, -1);
  return first === '-' || (first >= '0' && first <= '9') ? numberIn(json) : parseJson(json);
}

/** Most times are plain digits, and `Number` would call into the runtime for each. */
function numberIn(json: string): number | bigint {
  let value = 0;
  for (let index = 0; index < json.length; index++) {
    const digit = json.charCodeAt(index) - ZERO;
    if (digit < 0 || digit > 9 || index === SAFE_DIGITS) return parseExactNumber(json);
    value = value * 10 + digit;
  }
  return value;
}
