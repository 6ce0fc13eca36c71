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

const isOfService = (error: unknown): error is Error =>
  error instanceof UnreachableError || error instanceof ServiceError;

/** Adds a sentence to the failure of a service, unless it says so already. Any other error stays as it is. */
export function withWords(error: unknown, sentence: string): unknown {
  const isLacking = isOfService(error) && !error.message.includes(sentence.toLowerCase());
  return isLacking ? Object.assign(error, { message: `${error.message}. ${sentence}` }) : error;
}

/** Asks them all at once. The error names every one that failed, and not only the first. */
export async function fromAll<Party extends { readonly name: string }, Reply>(
  kind: string,
  parties: readonly Party[],
  ask: (party: Party) => Promise<Reply>,
): Promise<Reply[]> {
  const failures: [name: string, error: Error][] = [];
  const replies = await Promise.all(
    parties.map((party) =>
      ask(party).catch((error: unknown) => {
        if (!isOfService(error)) throw error;
        failures.push([party.name, error]);
      }),
    ),
  );
  if (failures.length === 0) return replies as Reply[];
  const message = failures.map(([name, error]) => `${kind} ${name}: ${error.message}`).join("; ");
  throw Object.assign(failures[0][1], { message });
}
