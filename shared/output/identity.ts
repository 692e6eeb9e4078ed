import type { JoinEvent, Outcome } from '../joins/model.js';
import { digest } from '../runtime/digest.js';

// Consumers drop repeats by these ids, across redeploys too: what goes into them can never change.

/** An event without a key gets one that only its own copies share, so that it matches nothing. */
export function solitaryKey({ side, id, position }: Pick<JoinEvent, 'side' | 'id' | 'position'>): string {
  return `null ${side} ${id || position}`;
}

/** The key as JSON text, for output. */
export function keyJsonOf(key: string): string {
  return key.startsWith('null') ? 'null' : key;
}

export function keyValueOf(key: string): string | string[] | null {
  return JSON.parse(keyJsonOf(key)) as string | string[] | null;
}

function identityOf(event: JoinEvent | null): string {
  if (!event) return '';
  return event.id === '' ? event.position : `${event.time} ${event.id}`;
}

/** No part but the name can hold a line break, so two different results never hash the same text. */
export function resultId(joinName: string, key: string, outcome: Exclude<Outcome, { is: 'late' }>): string {
  const window = outcome.window ? `${outcome.window.start} ${outcome.window.end}` : '';
  // A key has one group a window, so its events need not be named.
  const events = outcome.is === 'pair' ? `${identityOf(outcome.left)}\n${identityOf(outcome.right)}` : '\n';
  return digest(`${joinName}\n${key}\n${window}\n${events}`);
}

/** The first value keeps the result's id, so a change from `apply` to `flatApply` does not alter it. */
export function valueId(id: string, index: number): string {
  return index === 0 ? id : digest(`${id} ${index}`);
}
