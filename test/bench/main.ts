// npm run bench [-- --json] [-- --only cpu,cost]
import { parseArgs } from 'node:util';
import { prepare } from './processes.js';
import { SECTIONS } from './sections.js';

const { values } = parseArgs({ options: { json: { type: 'boolean' }, only: { type: 'string' } } });
const names = values.only?.split(',') ?? Object.keys(SECTIONS);
const unknown = names.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown !== undefined) {
  console.error(`--only has ${JSON.stringify(unknown)}. Choose from: ${Object.keys(SECTIONS).join(', ')}.`);
  process.exit(2);
}

const rounded = (_name, value) =>
  typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(3)) : value;

prepare();
const figures = {};
for (const name of names) {
  console.error(`Measuring ${name}…`);
  const section = JSON.parse(JSON.stringify(await SECTIONS[name](), rounded));
  Object.assign(figures, section);
  for (const [title, figure] of values.json ? [] : Object.entries(section)) {
    console.log(typeof figure === 'object' ? title : `${title}: ${figure}`);
    if (typeof figure === 'object') console.table(figure);
  }
}
if (values.json) console.log(JSON.stringify(figures, null, 2));
