import { App } from 'aws-cdk-lib';
import { addAppStack } from '../lib/cdk/app-stack.js';
import { isUserError } from '../shared/runtime/user-error.js';

try {
  addAppStack(new App());
} catch (error) {
  if (!isUserError(error)) throw error;
  console.error(error.message);
  process.exit(1);
}
