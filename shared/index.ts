export { type JoinResult, parseResult } from './client/parse-result.js';
export { SendError, type SendOptions, sendEvents } from './client/send-events.js';
export type { Duration } from './definition/duration.js';
export type { JoinContext } from './definition/spec.js';
export { stream } from './definition/stream.js';
export type { JoinDefinition, Stream, StreamOptions } from './definition/types.js';
export { session, sliding, tumbling } from './definition/windows.js';
