import { InputError } from "../../../../shared/problem/syntax/input-error.ts";
import { endOfLine } from "../../../delimited/records.ts";
import { quoted } from "../../../text.ts";

/** A position in MATLAB source. There are no tokens, since what a space or a quote means depends on the brackets around it. */
export class Scanner {
  readonly text: string;
  readonly name: string;
  at = 0;
  line = 1;

  constructor(text: string, name: string) {
    this.text = withoutBlockComments(text, name)
      .replace(/[\u00a0\u202f\f]/g, " ")
      .replaceAll("\u2212", "-")
      .replace(/[‘’]/g, "'");
    this.name = name;
  }

  /** The next character, or "" at the end. */
  get next(): string {
    return this.text.charAt(this.at);
  }

  /** Passes spaces, comments and continuations, up to the end of the line. Says whether there were any. */
  skipSpace(): boolean {
    const start = this.at;
    for (;;) {
      const { next } = this;
      if (next === " " || next === "\t") this.at++;
      else if (next === "%" || next === "#") this.at = endOfLine(this.text, this.at);
      else if (next === "." && this.text.startsWith("...", this.at)) {
        this.at = endOfLine(this.text, this.at) + 1;
        this.line++;
      } else return this.at > start;
    }
  }

  /** The patterns given to `sees` and `take` are sticky, and hold no line feed. */
  sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    return pattern.test(this.text);
  }

  take(pattern: RegExp): string | undefined {
    if (!this.sees(pattern)) return undefined;
    const start = this.at;
    this.at = pattern.lastIndex;
    return this.text.slice(start, this.at);
  }

  takeCharacter(character: string): boolean {
    if (this.next !== character) return false;
    this.at++;
    if (character === "\n") this.line++;
    return true;
  }

  fault(cause: string, line = this.line): InputError {
    return new InputError(`${this.name}:${line}: ${cause}`);
  }

  unexpected(wanted: string): InputError {
    const rest = this.text.slice(this.at, endOfLine(this.text, this.at));
    return this.fault(
      `expected ${wanted}, but ${rest ? `found ${quoted(rest)}` : `the ${this.next ? "line" : "file"} ends`}`,
    );
  }
}

/** `%{` and `%}`, each alone on its line, nest. Their lines stay, empty. */
function withoutBlockComments(text: string, name: string): string {
  if (!/[%#]\{/.test(text)) return text;
  const opened: number[] = [];
  const lines = text.split("\n").map((line, k) => {
    if (/^\s*[%#]\{\s*$/.test(line)) opened.push(k + 1);
    if (opened.length === 0) return line;
    if (/^\s*[%#]\}\s*$/.test(line)) opened.pop();
    return "";
  });
  if (opened.length > 0) throw new InputError(`${name}:${opened[0]}: this block comment is never closed`);
  return lines.join("\n");
}
