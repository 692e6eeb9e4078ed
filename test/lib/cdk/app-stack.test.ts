import { expect, test, vi } from 'vitest';
import { addAppStack } from '../../../lib/cdk/app-stack.js';
import { entry, newApp, templateOf } from './synth.js';

vi.mock('../../../lib/cdk/bundle.js', () => ({ BUNDLE_FILE: 'index.mjs', bundleJoin: () => '' }));

test('the app deploys the example under lasting names, and retains its state', () => {
  const stack = addAppStack(newApp());
  expect(stack.stackName).toBe('KinesisJoin');
  expect(templateOf(stack).findResources('AWS::DynamoDB::Table')).toEqual({
    PaidOrdersTable81C788A7: expect.objectContaining({ DeletionPolicy: 'Retain' }),
  });
});

test.each([
  [{ removalPolicy: 'delete' }, /removalPolicy is "delete"\. Use retain or destroy/],
  [{ entry: `${entry},elsewhere/windowed/join.ts` }, /both be named "Windowed"/],
])('the app refuses the context %j', (context, message) => {
  expect(() => addAppStack(newApp(context))).toThrow(message);
});
