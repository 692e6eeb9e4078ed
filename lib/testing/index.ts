export type { Reject } from '../../shared/output/reject.js';
export { testJoin } from './test-join.js';
export type { JoinDriver, TestOptions } from './types.js';
