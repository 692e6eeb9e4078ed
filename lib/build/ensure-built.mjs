// Lets `npm start` and `npm test` work in a fresh clone, and keeps dist/ in step with the source.
import { execFileSync, execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

// Standard output is left to the results.
const stdio = ['ignore', process.stderr, process.stderr];

if (!existsSync('node_modules/.package-lock.json')) execSync('npm ci --include=dev', { stdio });
else execFileSync(process.execPath, ['lib/build/build.mjs'], { stdio });
