// JSON.parse does the reading. The scans here add what it lacks: repeated keys, and lines.
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { type Path, shown } from "../../shared/problem/syntax/wording.ts";
import { lineAt, type Source } from "./source.ts";

/** Strings whole, and the given marks between them, with their offsets. `isKey` says that a colon follows. */
function* tokensOf(text: string, marks: RegExp): Generator<{ token: string; at: number; isKey: boolean }> {
  const colon = /\s*:/y;
  for (let match = marks.exec(text); match; match = marks.exec(text)) {
    const at = match.index;
    if (match[0] !== '"') {
      yield { token: match[0], at, isKey: false };
      continue;
    }
    let end = at + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    colon.lastIndex = marks.lastIndex = end + 1;
    yield { token: text.slice(at, end + 1), at, isKey: colon.test(text) };
  }
}

/** JSON.parse keeps the last of two equal keys, which would drop an agent or a list of constraints without a word. */
function requireDistinctKeys(text: string, name: string): void {
  const open: Set<string>[] = [];
  for (const { token, at, isKey } of tokensOf(text, /["{}]/g)) {
    if (token === "{") open.push(new Set());
    else if (token === "}") open.pop();
    else if (isKey) {
      const [key, keys] = [token.includes("\\") ? JSON.parse(token) : token.slice(1, -1), open[open.length - 1]];
      if (keys.has(key)) throw new InputError(`${name}:${lineAt(text, at)}: the key ${shown(key)} is written twice`);
      keys.add(key);
    }
  }
}

function offsetOf(text: string, wanted: Path): number {
  const here: (string | number)[] = [];
  const space = /\s*/y;
  let [matched, offset] = [0, 0];
  for (const { token, at, isKey } of tokensOf(text, /["{}[\],]/g)) {
    const last = here.length - 1;
    if (token === "{") here.push("");
    else if (token === "[") here.push(0);
    else if (token === "}" || token === "]") here.pop();
    else if (token === "," && typeof here[last] === "number") here[last]++;
    else if (isKey && last === matched) here[last] = JSON.parse(token);
    if (matched === wanted.length || here.length <= matched) break;
    const isEntry = isKey || (typeof here.at(-1) === "number" && (token === "[" || token === ","));
    if (!isEntry || here.length !== matched + 1 || here[matched] !== wanted[matched]) continue;
    matched++;
    space.lastIndex = isKey ? at : at + 1;
    space.test(text);
    offset = space.lastIndex;
  }
  return offset;
}

function syntaxFault(text: string, name: string, { message }: Error): InputError {
  const fault = (at: number, cause: string): InputError => new InputError(`${name}:${lineAt(text, at)}: ${cause}`);
  const stated = Number(/ at position (\d+)/.exec(message)?.[1] ?? Number.POSITIVE_INFINITY);
  // V8 gives no position for an unexpected token, so look for the likely ones.
  for (const { token, at } of tokensOf(text, /"|[,:]\s*[,:\]}]|\[\s*[,:}]|(?<![\d.])[^\s\d"{}[\],:-][^\s"{}[\],:]*/g)) {
    if (at > stated) break;
    if (token.startsWith('"') || ["true", "false", "null"].includes(token)) continue;
    if (/^(nan|inf|infinity)$/i.test(token)) return fault(at, `${token} is not a finite number`);
    return fault(at, `this is not valid JSON: unexpected ${shown(token.replace(/\s/g, ""))}`);
  }
  // The second byte of a character in an East Asian code page can read as a backslash.
  const escaped = text.search(/[^\0-\x7f]\\[^\\/bfnrtu]/);
  if (escaped >= 0) return fault(escaped, "this is not valid JSON; if the file is not in UTF-8, give its --encoding");
  const cause = message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, "");
  return fault(Math.min(stated, text.trimEnd().length), `this is not valid JSON: ${cause}`);
}

/** Undefined if the text is not JSON and need not be. */
export function jsonSource(text: string, name: string, mustBe: boolean): Source | undefined {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    if (mustBe) throw syntaxFault(text, name, error as Error);
    return undefined;
  }
  requireDistinctKeys(text, name);
  return { name, value, lineOf: (path) => lineAt(text, offsetOf(text, path)) };
}
