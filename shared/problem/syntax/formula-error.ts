import { InputError } from "./input-error.ts";
import { type Path, placeOf } from "./wording.ts";

/** A formula is wrong. `reason` quotes the piece at fault, so beside a line number it needs no place before it. */
export class FormulaError extends InputError {
  readonly reason: string;

  constructor(reason: string, path: Path = []) {
    super(path.length > 0 ? `${placeOf(path)}: ${reason}` : reason, path);
    this.reason = reason;
  }
}

/** Gives a FormulaError of `work` the place of its formula, unless it has one. */
export function atFormula<T>(path: Path, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof FormulaError && error.path.length === 0 ? new FormulaError(error.reason, path) : error;
  }
}

/** A piece of a formula as a message shows it: on one line, and short. */
export function piece({ text }: { readonly text: string }): string {
  const short = text.length > 90 ? `${text.slice(0, 55)} ... ${text.slice(-30)}` : text;
  return short.replace(/[\s\p{Cc}]+/gu, " ");
}
