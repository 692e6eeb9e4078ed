import type { LogFields } from '../../shared/runtime/services.js';
import { warn } from './terminal.js';

/** Shows what a handler would write to its log. */
export function showWarning(message: string, fields: LogFields): void {
  const details = Object.entries(fields).map(([name, value]) => `${name}: ${value}`);
  warn(details.length === 0 ? message : `${message} (${details.join(', ')})`);
}
