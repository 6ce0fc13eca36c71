import { softmax } from "../../../shared/functions/multinomial.ts";
import type { Feature, TableFit } from "../../../shared/problem/models/table/view.ts";
import { familyOf } from "../../../shared/problem/statistics/families/catalogue.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { counted, listed } from "../../../shared/problem/syntax/wording.ts";
import type { Result } from "../../../shared/protocol/result.ts";
import { isNumber } from "../../delimited/numbers.ts";
import type { LoadOptions } from "../../load-options.ts";
import { quoted, type TextFile } from "../../text.ts";
import type { Cell } from "../frontend.ts";
import { namesOf, openTable, placesOf } from "./cells.ts";
import { readCells, readColumn, refuse } from "./columns.ts";
import { INTERCEPT } from "./encoding.ts";
import { levelFinder } from "./levels.ts";
import { isLibsvm, parseLibsvm } from "./libsvm.ts";
import { cellAt, missingCells, type RowEncoder, rowEncoder, sparseEncoder, widthOf } from "./source.ts";

interface NewRows {
  readonly lines: readonly number[];
  readonly encode: RowEncoder;
  /** Those with a missing cell that nothing stands in for, or with a level that the fit has not seen. */
  readonly incomplete: ReadonlySet<number>;
}

function sparseRows(file: TextFile, features: readonly Feature[], { note }: LoadOptions): NewRows {
  const { columns, files } = parseLibsvm([file]);
  const [{ labels, samples }] = files;
  const places = placesOf(
    columns,
    features.map(({ name }) => name),
  );
  if (places.every((place) => place < 0))
    throw new InputError(`${file.name}: is in LIBSVM form, but the fit's table was not`);
  if (places.includes(-1)) note?.(`${file.name}: features that the fit does not have count as 0`);
  for (let p = 0; p < samples.starts[samples.rows]; p++) {
    const place = places[samples.indices[p]];
    [samples.indices[p], samples.values[p]] = place < 0 ? [0, 0] : [place, samples.values[p]];
  }
  return { lines: labels.lines, encode: sparseEncoder(samples), incomplete: new Set() };
}

function delimitedRows(file: TextFile, features: readonly Feature[], options: LoadOptions): NewRows {
  const [{ name }, names] = [file, features.map((feature) => feature.name)];
  const sheet = openTable(file, { ...options, header: !names.every((each) => /^column\d+$/.test(each)) || undefined });
  const places = placesOf(names, namesOf(sheet));
  const absent = names.filter((_, k) => places[k] < 0);
  if (absent.length > 0)
    throw new InputError(`${name}: has no column ${listed(absent.map(quoted))}, which the fit needs`);
  const isVerbatim = ({ levels, isVerbatim }: Feature): unknown => isVerbatim || levels?.some(isNumber) === false;
  const verbatim = new Set([...names.keys()].filter((k) => isVerbatim(features[k])));
  const cells = readCells(sheet, name, places, names, { ...options, verbatim });
  const columns = features.map((feature, k) => readColumn(cells, k, feature));
  const gaps = options.missing
    ? []
    : missingCells(cells, columns).map((fault) => ({ ...fault, remedy: "missing" as const }));
  refuse([...columns.flatMap(({ fault }) => (fault ? { ...fault, remedy: undefined } : [])), ...gaps]);

  const known = features.map(({ levels }) => levels && levelFinder(levels));
  const unseen = features.map(() => ({ levels: new Set<string>(), rows: [] as number[] }));
  const incomplete = new Set<number>();
  let filled = 0;
  for (const row of cells.lines.keys()) {
    cells.load(row);
    for (const [k, column] of columns.entries()) {
      const cell = cellAt(cells, column, k);
      if (cell === undefined && options.missing === "mean" && features[k].fill) filled++;
      else if (cell === undefined) incomplete.add(row);
      else if (known[k]?.(String(cell)) === -1) {
        unseen[k].levels.add(quoted(String(cell)));
        unseen[k].rows.push(row);
      }
    }
  }
  if (filled > 0) options.note?.(`${name}: ${counted(filled, "missing cell")} filled in with the fit's means`);
  if (incomplete.size > 0)
    options.note?.(`${name}: no prediction for ${counted(incomplete.size, "row")} with a missing cell`);
  for (const [k, { levels, rows }] of unseen.entries()) {
    if (rows.length === 0) continue;
    for (const row of rows) incomplete.add(row);
    options.note?.(
      `${name}: no prediction for ${counted(rows.length, "row")} where column ${quoted(names[k])} has a level that the fit has not seen (${listed([...levels])})`,
    );
  }
  return { lines: cells.lines, encode: rowEncoder(cells, columns, features, [...names.keys()]), incomplete };
}

/** The columns that a model's predictions have, and their cells from a row's scores. */
function outputOf({
  model,
  classes,
  categories,
}: TableFit): [header: string[], cells: (scores: Float64Array) => Cell[]] {
  const { outcome, hasNoLikelihood, mean } = familyOf(model);
  const labels = categories ?? (outcome === "binary" && !hasNoLikelihood ? classes : undefined);
  if (labels) {
    const cells = (scores: Float64Array): Cell[] => {
      const chances = categories ? scores : Float64Array.of(0, scores[0]);
      softmax(chances, 0, labels.length, chances);
      return [labels[chances.indexOf(Math.max(...chances))], ...chances];
    };
    return [["prediction", ...labels.map((label) => `p(${label})`)], cells];
  }
  if (classes) return [["prediction", "score"], ([score]) => [classes[Number(score > 0)], score]];
  return [["prediction"], ([score]) => [mean(score)]];
}

/** A header, and then a row for each row of the file, with its line. */
export function predict(result: Result, file: TextFile, given: LoadOptions): Cell[][] {
  const { x = [], columns = [], fit } = result;
  if (!fit) throw new InputError("the result has weights, but does not say of what model; fit the table again");
  const classes = fit.categories?.length ?? 1;
  const width = x.length / classes;
  const hasIntercept = columns[width - 1]?.endsWith(INTERCEPT);
  const prefix = fit.categories ? `${fit.categories[0]}: `.length : 0;
  const features =
    result.features ??
    columns
      .slice(0, width - Number(hasIntercept))
      .map((name): Feature => ({ name: name.slice(prefix), kind: "number" }));
  if (features.reduce((sum, feature) => sum + widthOf(feature), Number(hasIntercept)) !== width)
    throw new InputError("the result's features do not match its weights");
  const options = { ...given, missing: given.missing ?? fit.missing?.policy, na: given.na ?? fit.na };
  const { lines, encode, incomplete } = (isLibsvm(file.text) ? sparseRows : delimitedRows)(file, features, options);
  const [header, cellsOf] = outputOf(fit);
  const room = Math.max(width, isLibsvm(file.text) ? file.text.length >> 2 : 0) + 1;
  const [indices, values] = [new Int32Array(room), new Float64Array(room)];
  const rows = lines.map((line, row): Cell[] => {
    if (incomplete.has(row)) return [line, ...header.map(() => null)];
    const count = encode(row, indices, values);
    const scores = new Float64Array(classes).map((_, c) => {
      let score = hasIntercept ? x[(c + 1) * width - 1] : 0;
      for (let p = 0; p < count; p++) score += x[c * width + indices[p]] * values[p];
      return score;
    });
    return [line, ...cellsOf(scores)];
  });
  return [["line", ...header], ...rows];
}
