import { quote, UserError } from '../runtime/user-error.js';

export function checkOneOf<Choice extends string>(
  value: unknown,
  option: string,
  choices: readonly Choice[],
): Choice {
  const choice = choices.find((each) => each === value);
  if (choice) return choice;
  throw new UserError(`${option} is ${quote(value)}. Use one of: ${choices.join(', ')}.`);
}

export function checkFunction(value: unknown, option: string): void {
  if (typeof value !== 'function') {
    throw new UserError(`${option} is ${quote(value)}, but it must be a function. Write (event) => ….`);
  }
  if (Object.prototype.toString.call(value).startsWith('[object Async')) {
    throw new UserError(
      `${option} is an async function, but a join's functions must be synchronous and pure, because they can ` +
        'run more than once. Remove `async`, and do any look-ups in the consumer of the output stream.',
    );
  }
}

export function checkSelector(value: unknown, option: string): void {
  const isPath = (part: unknown) => typeof part === 'string' && part !== '';
  if (typeof value === 'function') checkFunction(value, option);
  else if (!(Array.isArray(value) ? value.length > 0 && value.every(isPath) : isPath(value))) {
    throw new UserError(
      `${option} is ${quote(value)}. Give a field path such as 'order.id', or a function of the event.`,
    );
  }
}

/** A misspelt option would otherwise fall back to its default without a word. */
export function checkOptionNames(options: unknown, call: string, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new UserError(
      `${call}() was given ${quote(options)}. Give an object: ${call}({ ${known[0]}: … }).`,
    );
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new UserError(`${call}() has no option ${quote(unknown)}. Its options are: ${known.join(', ')}.`);
  }
}
