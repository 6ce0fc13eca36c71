import { familyOf, hasClasses } from "../../statistics/families/catalogue.ts";
import { halfWidth } from "../../statistics/families/wald.ts";
import { listed } from "../../syntax/wording.ts";
import type { Answers } from "../model.ts";
import { type Feature, figuresSchema, type TableFit, type TableView } from "./view.ts";

interface TableResult {
  x: number[];
  columns: string[];
  features?: Feature[];
  fit?: TableFit;
  penalty?: TableView["penalty"];
  remarks: string[];
}

function remarksOn({ model, target, classes, declined }: TableView): string[] {
  const isRegression = !hasClasses(model);
  const wasNumeric = classes?.every((value) => Number.isFinite(Number(value))) && classes.join() !== "-1,1";
  const recoding = `${target} has only the values ${classes?.join(" and ")}, which were fitted as -1 and +1. To regress on the numbers themselves, give \`numericTarget\`.`;
  return [
    ...(isRegression && wasNumeric ? [recoding] : []),
    ...(declined ? [`Left out, for too few usable rows: ${listed(declined)}.`] : []),
  ];
}

/** Undefined if the agents' vectors do not fill the columns. */
export function tableResult(
  table: TableView,
  answers: Answers,
  shared: ReadonlyMap<string, unknown>,
): TableResult | undefined {
  const { model, target, classes, categories, missing, columns, features, penalty, na, declined } = table;
  const x = (table.owners ?? [...answers.keys()].slice(0, 1)).flatMap((owner) => answers.get(owner)?.x ?? []);
  if (x.length !== columns.length) return undefined;
  const result = { x, columns, ...(features && { features }), ...(penalty && { penalty }), remarks: remarksOn(table) };
  const byAgent = [...shared].flatMap(([agent, figures]) => {
    const { data } = figuresSchema.safeParse(figures);
    return data ? { agent, ...data } : [];
  });
  if (!byAgent[0]?.fitted.rows) return result;
  const [{ fitted, holdout, standardErrors, remark, aliased = [] }] = byAgent;
  const agents = byAgent.flatMap(({ agent, ownHoldout }) => (ownHoldout.rows > 0 ? { agent, ...ownHoldout } : []));
  const reach = standardErrors
    ? halfWidth(familyOf(model).hasDispersion ? fitted.rows - x.length + aliased.length : Infinity)
    : 0;
  const intervals = standardErrors?.map((error, k): [number, number] => [x[k] - reach * error, x[k] + reach * error]);
  const fit: TableFit = {
    ...{ model, target, ...fitted },
    ...(classes && { classes }),
    ...(categories && { categories }),
    ...(missing && { missing }),
    ...(na && { na }),
    ...(table.sites && { sites: table.sites.filter((site) => answers.has(site)) }),
    ...(declined && { declined }),
    ...(aliased.length > 0 && { aliased }),
    ...(holdout.rows > 0 && { holdout: { ...holdout, agents } }),
    ...(standardErrors && { standardErrors, intervals }),
  };
  const aliasing =
    aliased.length > 0 ? [`Aliased, being constant up to rounding, so given the weight 0: ${listed(aliased)}.`] : [];
  return { ...result, fit, remarks: [...result.remarks, ...aliasing, ...(remark ? [remark] : [])] };
}
