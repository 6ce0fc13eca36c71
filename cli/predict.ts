import { type Command, Option } from "commander";
import type { LoadOptions } from "../formats/load-options.ts";
import { examples } from "./flags.ts";
import { note, print, printJson } from "./output.ts";
import { requireWritable, writeOutput } from "./output-files.ts";

export function register(program: Command): void {
  program
    .command("predict")
    .summary("apply a fit to new rows")
    .description(
      "Encode a table's rows as a fit's were, and print a prediction for each as CSV, with its line. Columns are found by name. A row with a level that the fit has not seen gets no prediction, with a note.",
    )
    .argument("<result>", "a fit, as --out wrote it")
    .argument("<table>", "the new rows")
    .option("--out <file>", "write the CSV there")
    .option("--json", "print a list of objects instead")
    .addOption(
      new Option(
        "--missing <policy>",
        "predict nothing for a row with a missing cell (default: as the fit did)",
      ).choices(["drop"]),
    )
    .option("--na <codes>", "the cells that count as missing (default: as in the fit)", (text) => text.split(","))
    .addOption(new Option("--decimal <mark>", "where the file leaves it in doubt").choices(["point", "comma"]))
    .option("--encoding <label>", "the code page of a file that is not Unicode")
    .addHelpText(
      "after",
      examples(["proxmesh predict fit.json new.csv --out predicted.csv", "After solve --out fit.json"]),
    )
    .action(predict);
}

async function predict(
  fit: string,
  table: string,
  flags: LoadOptions & { out?: string; json?: boolean },
): Promise<void> {
  if (flags.out !== undefined) requireWritable("--out", flags.out);
  const [{ loadPredictions }, { csvText }] = await Promise.all([
    import("../formats/load.ts"),
    import("../formats/result-tables.ts"),
  ]);
  const [header, ...rows] = await loadPredictions(fit, table, { ...flags, note });
  if (flags.out !== undefined) writeOutput("--out", flags.out, csvText([header, ...rows]));
  if (flags.json) printJson(rows.map((row) => Object.fromEntries(row.map((cell, k) => [header[k], cell]))));
  else if (flags.out === undefined)
    print(
      csvText([header, ...rows])
        .replace(/^\ufeff/, "")
        .trimEnd()
        .split("\n"),
    );
}
