import { bootstrap, deployApp } from './cdk-cli.js';
import { endpoint } from './emulator.js';

console.error(`Bootstrapping and deploying to ${endpoint}`);
await bootstrap();
const { stackName, joins } = await deployApp('KinesisJoin');
for (const { name, streams } of Object.values(joins)) {
  console.log(`${name} runs in the stack ${stackName}.`);
  for (const [role, stream] of Object.entries(streams)) console.log(`  ${role.padEnd(6)} ${stream}`);
}
