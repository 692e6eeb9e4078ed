import { expect, test } from 'vitest';
import { loopbackEndpoint } from './emulator.js';

test.each([
  [undefined, 'http://127.0.0.1:4566'],
  ['http://localhost:5000/', 'http://127.0.0.1:5000'],
])('the suite takes the endpoint %s', (text, endpoint) => {
  expect(loopbackEndpoint(text)).toBe(endpoint);
});

test.each([
  'https://emulator.invalid',
  'http://127.0.0.1.invalid',
  'http://127.0.0.1@emulator.invalid',
  '4566',
])('the suite refuses the endpoint %s', (text) => {
  expect(() => loopbackEndpoint(text)).toThrow(/Use a loopback one/);
});
