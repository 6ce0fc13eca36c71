// Opens the files of one fit.
import { familyOf, hasClasses, tableModels } from "../../../shared/problem/statistics/families/catalogue.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { listed } from "../../../shared/problem/syntax/wording.ts";
import type { Sheet } from "../../delimited/sheet.ts";
import type { LoadOptions } from "../../load-options.ts";
import { quoted, type TextFile } from "../../text.ts";
import { findColumns, namesOf, openTable, placesOf } from "./cells.ts";
import { readCells } from "./columns.ts";
import { isLibsvm, parseLibsvm } from "./libsvm.ts";
import { Source, type SourceOptions } from "./source.ts";
import { needsClasses } from "./targets.ts";

export type FitOptions = LoadOptions & SourceOptions;

/** Throws unless the flags fit the model. */
export function fitOptions(options: LoadOptions, name: string): FitOptions {
  const { model, delta, holdout = 0, numericTarget } = options;
  if (!model || !tableModels.some((name) => name === model))
    throw new InputError(`${name}: is a table, so say what to fit with --model ${tableModels.join("|")}`);
  if (delta !== undefined && !familyOf(model).takesDelta)
    throw new InputError(`--delta belongs to --model huber, not ${model}`);
  if (holdout >= 1) throw new InputError("--holdout is a share of the rows, under 1, such as 0.2");
  if (numericTarget && hasClasses(model))
    throw new InputError(`--numeric-target belongs to a regression, not to ${model}`);
  return options as FitOptions;
}

/** The positions of the features and then the target, and of those among them that are categorical. */
export function chooseColumns(
  names: readonly string[],
  options: FitOptions,
  file: string,
): { columns: number[]; categorical: Set<number> } {
  const { ignore, categorical, target: wanted } = options;
  const asked = { "--ignore": ignore, "--categorical": categorical, "--target": wanted === undefined ? [] : [wanted] };
  const [ignored, coded, [named]] = findColumns(names, asked, file).map((places) => new Set(places));
  const kept = [...names.keys()].filter((k) => !ignored.has(k));
  const target = named ?? kept.at(-1) ?? 0;
  const columns = [...kept.filter((k) => k !== target), target];
  if (!needsClasses(options)) coded.delete(target);
  return { columns, categorical: new Set([...columns.keys()].filter((k) => coded.has(columns[k]))) };
}

/** Later files may have the first one's columns in any order. `sparse` names the features of LIBSVM files. */
export function openSources(texts: readonly TextFile[], options: FitOptions): { sources: Source[]; sparse?: string[] } {
  const [{ name }] = texts;
  const sparse = texts.filter(({ text }) => isLibsvm(text));
  const other = texts.find((each) => !sparse.includes(each));
  if (sparse.length > 0) {
    if (other) throw new InputError(`${sparse[0].name} is in LIBSVM form, but ${other.name} is not`);
    if (
      (options.target !== undefined && options.target !== "label") ||
      options.ignore?.length ||
      options.categorical?.length
    ) {
      throw new InputError(
        `${name}: is in LIBSVM form, whose target is its first field; --target, --ignore and --categorical have no place`,
      );
    }
    const { columns, files } = parseLibsvm(texts, options);
    return {
      sparse: columns,
      sources: files.map(({ labels, samples }) => new Source(labels, new Set(), options, samples)),
    };
  }
  const sheets = texts.map((file) => openTable(file, options));
  const names = namesOf(sheets[0]);
  const { columns, categorical } = chooseColumns(names, options, name);
  const sources = sheets.map((sheet, f) => {
    const at = matchColumns(names, sheet, texts[f].name, name);
    const cells = readCells(
      sheet,
      texts[f].name,
      columns.map((k) => at[k]),
      columns.map((k) => names[k]),
      { ...options, verbatim: categorical },
    );
    return new Source(cells, categorical, options);
  });
  return { sources };
}

/** For each of the first file's columns, where this sheet has it. */
function matchColumns(names: readonly string[], sheet: Sheet, file: string, firstFile: string): number[] {
  const isNamed = sheet.header && !names.every((name, k) => name === `column${k + 1}`);
  const places = isNamed ? placesOf(names, namesOf(sheet)) : [...names.keys()];
  const absent = names.filter((_, k) => places[k] < 0).map(quoted);
  if (absent.length > 0)
    throw new InputError(
      `${file}:${sheet.header?.line}: has no column ${listed(absent, " or ")}, which ${firstFile} has`,
    );
  if (sheet.width !== names.length)
    throw new InputError(`${file}: has ${sheet.width} columns, but ${firstFile} has ${names.length}`);
  return places;
}
