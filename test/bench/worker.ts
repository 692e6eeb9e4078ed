// One measurement in a process of its own, so that none inherits another's heap or compiled code.

import { createInterface } from 'node:readline';
import { dollars, longDollars, severalStepsDollars } from './dollars.js';
import { growth } from './growth.js';
import { controlReadUnitsPerSecond } from './growth-cases.js';
import { agingPasses, handlerPasses, parsePasses } from './handlers-cpu.js';
import { largeTable } from './large-table.js';
import { latency, quietLatency } from './latency.js';
import { largestFamily, limit } from './limits.js';

const tasks = {
  agingPasses,
  controlReadUnitsPerSecond,
  dollars,
  longDollars,
  growth,
  handlerPasses,
  largeTable,
  largestFamily,
  latency,
  limit,
  parsePasses,
  quietLatency,
  severalStepsDollars,
};
const [task, input] = process.argv.slice(2);
const outcome = await tasks[task](JSON.parse(input));
if (typeof outcome !== 'function') console.log(JSON.stringify(outcome));
else
  for await (const _request of createInterface(process.stdin)) console.log(JSON.stringify(await outcome()));
