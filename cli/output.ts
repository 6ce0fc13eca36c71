/** Users' text, with whatever could steer a terminal or reorder a line spelt out. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function flagOf(option: string): string {
  return option === "plugins" ? "--plugin" : `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** The solver's messages name an option as the library does, in backticks. Here it is a flag. */
export function shownLine(line: string): string {
  const options =
    /`(method|tol|maxRounds|nearestConvex|timeout|staleness|steps|set|faults|plugins|scenario|l2|partsOf|offer|minRows|table|numericTarget|allowInteriorPoint)`/g;
  return printable(line).replace(options, (_, option) => flagOf(option));
}

/** To standard output, a line each. Every line is made printable, so it must hold no line break of its own. */
export function print(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${shownLine(line)}\n`).join(""));
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value)}\n`);
}

/** To standard error: what is not the command's product. */
export function note(line: string): void {
  process.stderr.write(`${shownLine(line)}\n`);
}

/** `align` has a letter for each column, `l` or `r`; columns beyond it go left. */
export function tableLines(rows: readonly (readonly string[])[], align = ""): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) {
    row.forEach((cell, k) => {
      widths[k] = Math.max(widths[k] ?? 0, cell.length);
    });
  }
  return cells.map((row) =>
    row
      .map((cell, k) => (align[k] === "r" ? cell.padStart(widths[k]) : cell.padEnd(widths[k])))
      .join("  ")
      .trimEnd(),
  );
}

export function timeText(ms: number): string {
  return new Date(ms).toISOString().slice(0, 19).replace("T", " ");
}
