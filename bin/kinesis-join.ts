#!/usr/bin/env node
import { main } from '../lib/cli/program.js';

const exitCode = await main(process.argv.slice(2));
// A failed command may leave standard input open, and a definition may leave a timer; neither should keep us.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))),
);
process.exit(exitCode);
