import { Stack } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { quote, UserError } from '../../shared/runtime/user-error.js';

const NAME = /^[A-Za-z0-9][\w.-]{0,127}$/;

const pathsByName = new WeakMap<Stack, Map<string, string>>();

/** The join's name, which no other join in its stack may then take. */
export function claimJoinName(join: Construct, chosen: string | undefined): string {
  const stack = Stack.of(join);
  const name = chosen ?? defaultName(join, stack);
  if (typeof name !== 'string' || !NAME.test(name)) {
    throw new UserError(
      `The join's name is ${quote(name)}. Set joinName to at most 128 letters, digits, dots, hyphens and ` +
        'underscores, beginning with a letter or digit.',
    );
  }
  const taken = pathsByName.get(stack) ?? new Map<string, string>();
  if (taken.has(name)) {
    throw new UserError(`The join ${taken.get(name)} is already named ${quote(name)}. Set another joinName.`);
  }
  pathsByName.set(stack, taken.set(name, join.node.path));
  return name;
}

function defaultName(join: Construct, stack: Stack): string {
  const ids = join.node.scopes.slice(stack.node.scopes.length).map((scope) => scope.node.id);
  // Logical ids pass over `Default` too, which is how a construct is wrapped without being replaced.
  return ids
    .filter((id) => id !== 'Default')
    .join('-')
    .replaceAll(' ', '-');
}
