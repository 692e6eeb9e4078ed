// One measurement in a process of its own, so that none inherits another's heap or compiled code.
import { dollars } from './dollars.js';
import { growth } from './growth.js';
import { handlersCpu, parseCpu } from './handlers-cpu.js';
import { latency } from './latency.js';
import { limit } from './limits.js';

const tasks = { dollars, growth, handlersCpu, latency, limit, parseCpu };
const [task, input] = process.argv.slice(2);
console.log(JSON.stringify(await tasks[task](JSON.parse(input))));
