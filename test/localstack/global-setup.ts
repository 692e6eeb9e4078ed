export { bootstrap as setup } from './cdk-cli.js';
