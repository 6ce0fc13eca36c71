/** A service gave no answer: it is down, or the way to it is. Trying again may help. */
export class UnreachableError extends Error {
  override readonly name: string = "UnreachableError";
}

/** A service answered with an HTTP error. Bad input is an InputError instead. */
export class ServiceError extends Error {
  override readonly name: string = "ServiceError";
  readonly statusCode: number;

  constructor(statusCode: number, message: string) {
    super(message);
    this.statusCode = statusCode;
  }
}

/** The caller's credentials could not be verified. Such answers are counted and slowed. */
export class CredentialError extends ServiceError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
