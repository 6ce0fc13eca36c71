/** The user's input or usage is wrong. The message names the place and the cause, and is shown without a stack. */
export class InputError extends Error {
  override readonly name: string = "InputError";
  /** Keys from the top of the document to the fault, by which a reader finds its line. */
  readonly path: readonly (string | number)[];

  constructor(message: string, path: readonly (string | number)[] = []) {
    super(message);
    this.path = path;
  }
}

/** Puts `what` before the message of an InputError of `work`. */
export function blaming<T>(what: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${what}: ${error.message}`) : error;
  }
}
