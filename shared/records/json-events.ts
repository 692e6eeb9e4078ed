import { isUtf8 } from 'node:buffer';
import { escapeControls, messageOf } from '../runtime/user-error.js';
import { type Decoded, describeKind, malformed } from './decoded.js';
import { isJsonObject, parseJson } from './json.js';
import { documentsOf, elementsOf, exceededLimit, onOneLine } from './json-outline.js';
import { checkEventCount, RecordTooLarge } from './limits.js';
import type { Skim } from './skim.js';

const NOT_UTF8 = 'The data is not UTF-8 text. For a binary format such as Avro or Protobuf, set `decode`.';
const OPENS = /^[{[]/;
const LINE = /[^\r\n]+/g;
/** No single document has this, so a parse that must fail is spared. */
const OBJECT_PER_LINE = /\}\r?\n\{/;
/** The start of a document that is laid out over lines. */
const SPREAD_OUT = /^(?:\[\s*[\r\n]|[{[](?:[^\r\n]*[,[{])?[\r\n]+[ \t])/;

/** The events in a JSON payload: one object, an array of them, or several of either, with or without lines. */
export function jsonEvents(data: Buffer | string, skim?: Skim): Decoded[] {
  const text = (typeof data === 'string' ? data : textOf(data))?.trim();
  if (text === undefined) return eventsInDamagedText(data as Buffer);
  if (text === '') return [malformed('The record is empty.', data)];
  const value = skim?.(text);
  if (value) return [{ value, json: text }];
  if (text.includes('\n') && OBJECT_PER_LINE.test(text)) return severalDocuments(text, data);
  const events = oneDocument(text);
  return typeof events === 'string' ? severalDocuments(text, data) : events;
}

/** `trim` then takes a byte-order mark for white space. */
function textOf(data: Buffer): string | undefined {
  const text = data.toString();
  if (!text.includes('\ufffd') || isUtf8(data)) return text;
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[data.toString('hex', 0, 2)];
  try {
    return encoding && new TextDecoder(encoding, { fatal: true }).decode(data);
  } catch {
    return undefined;
  }
}

/** The document's events, or the parser's complaint. */
function oneDocument(text: string): Decoded[] | string {
  const excess = exceededLimit(text);
  if (excess !== undefined) {
    // Lines that are each within the limits may pass them together.
    if (/[\r\n]/.test(text)) return excess;
    return [{ reason: 'too-large', message: `The JSON ${excess}.`, data: Buffer.from(text) }];
  }
  let value: unknown;
  try {
    value = parseJson(text);
  } catch (error) {
    if (error instanceof RecordTooLarge) throw error;
    return escapeControls(messageOf(error));
  }
  if (!Array.isArray(value)) return [toEvent(value, text)];
  if (value.length > 0 && !value.some(isJsonObject)) return [toEvent(value, text)];
  checkEventCount(value.length);
  return Array.from(elementsOf(text), (element, index) => toEvent(value[index], element));
}

function toEvent(value: unknown, text: string): Decoded {
  if (isJsonObject(value)) return { value, json: onOneLine(text) };
  return malformed(`An event must be a JSON object, but this is ${describeKind(value)}.`, text);
}

function severalDocuments(text: string, data: Buffer | string): Decoded[] {
  // A line from inside a broken document could pass for an event, so such a text is never cut into lines.
  if (SPREAD_OUT.test(text)) return documentsBackToBack(text) ?? [rejectWhole(text, data)];
  const events: Decoded[] = [];
  for (const [line] of text.matchAll(LINE)) addLine(events, line);
  if (events.some((each) => 'value' in each)) return events;
  return documentsBackToBack(text) ?? [rejectWhole(text, data)];
}

function addLine(events: Decoded[], line: string): void {
  const text = line.trim();
  if (text === '') return;
  const found = OPENS.test(text) ? oneDocument(text) : 'it does not start with { or [';
  if (typeof found !== 'string') addAll(events, found);
  else addAll(events, documentsBackToBack(text) ?? [malformed(notJson(found), line)]);
}

/** Undefined unless the text starts with a whole object or array. What follows a bad one is rejected with it. */
function documentsBackToBack(text: string): Decoded[] | undefined {
  const events: Decoded[] = [];
  let end = 0;
  for (const document of documentsOf(text)) {
    const found = OPENS.test(document) ? oneDocument(document) : undefined;
    // Anything but another document means that a stray bracket may have cut the previous one short.
    if (found === undefined || (typeof found === 'string' && end === 0)) return undefined;
    if (typeof found === 'string') return [...events, malformed(notJson(found), text.slice(end).trim())];
    addAll(events, found);
    end = text.indexOf(document, end) + document.length;
  }
  return events;
}

/** Where only some lines are not UTF-8, the others still count. */
function eventsInDamagedText(data: Buffer): Decoded[] {
  const bytesAsText = data.toString('latin1');
  const events: Decoded[] = [];
  for (const [line] of SPREAD_OUT.test(bytesAsText) ? [] : bytesAsText.matchAll(LINE)) {
    const bytes = Buffer.from(line, 'latin1');
    if (isUtf8(bytes)) addLine(events, bytes.toString());
    else addAll(events, [malformed(NOT_UTF8, bytes)]);
  }
  return events.some((each) => 'value' in each) ? events : [malformed(NOT_UTF8, data)];
}

function rejectWhole(text: string, data: Buffer | string): Decoded {
  const excess = exceededLimit(text);
  if (excess !== undefined)
    return { reason: 'too-large', message: `The JSON ${excess}.`, data: Buffer.from(data) };
  const complaint = oneDocument(text);
  return malformed(notJson(typeof complaint === 'string' ? complaint : 'no line is an object'), data);
}

function notJson(complaint: string): string {
  return `The data is not valid JSON (${complaint}). For another format, set \`decode\`.`;
}

function addAll(events: Decoded[], more: readonly Decoded[]): void {
  checkEventCount(events.length + more.length);
  for (const event of more) events.push(event);
}
