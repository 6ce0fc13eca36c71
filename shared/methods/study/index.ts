// A study from its counts to its standard errors. The sites exchange nothing but sums.
import { checkSeparation, type Fit, type FitProof } from "../../checker/fit.ts";
import { addColumns, packedGram, unpacked } from "../../linalg/columns.ts";
import { dot, largestMagnitude } from "../../linalg/dense.ts";
import { solveLdl } from "../../linalg/dense-ldl.ts";
import { difference, finite } from "../../problem/models/study/model.ts";
import { sumEach } from "../../problem/models/sums.ts";
import type { Plan } from "../../problem/planning/plan.ts";
import { familyOf } from "../../problem/statistics/families/catalogue.ts";
import type { Likelihood } from "../../problem/statistics/families/family.ts";
import { sitesOf } from "../../problem/statistics/study/definition.ts";
import { parseFormula } from "../../problem/statistics/study/formula.ts";
import type { Figures, Records } from "../../problem/statistics/study/view.ts";
import { listed } from "../../problem/syntax/wording.ts";
import type { Dialogue, Network } from "../network.ts";
import { type Basis, findBasis } from "./basis.ts";
import { type Counts, countRows, refusal } from "./counts.ts";
import { describe } from "./describe.ts";
import { nextPoint, type Point } from "./newton.ts";

export interface StudyContext {
  readonly network: Network;
  readonly plan: Plan;
  readonly records: Records | undefined;
  /** Gives the host's other work a turn. `gap` is relative. */
  onRound(objective: number, gap: number): Dialogue<void>;
  /** Takes what the agent's share is to say, however the run ends. */
  onFigures(figures: Figures): void;
}

/** Without a proof the run ends `limit`. */
export interface Conclusion {
  readonly proof?: FitProof;
  readonly message?: string;
}

const MOST_ROUNDS = 100;
/** A search whose steps stay long looks for a ray at each multiple of this many rounds. */
const ROUNDS_TO_RAY = 10;
/** A ray is tried without the terms below each of these shares of its largest, so that few are named. */
const CUTS = [0.5, 1e-2, 1e-5];
/** An outcome whose deviance is nearer than this to what masks round away has lost its digits. */
const RESOLVED = 1e9;

/** A site goes by its own copy of the study, whatever the registry has planned. */
function misfit({ study, agents, parties, settings }: Plan, { view, isRehearsal }: Records): string | undefined {
  const { sites, masked } = view.definition;
  const names = sitesOf(view.definition);
  if (settings.method !== "auto") return `a study takes no other method, such as ${settings.method}`;
  if (masked && !settings.masked) return "its sums must be masked";
  if (agents.length !== names.length || !names.every((site) => agents.some(({ name }) => name === site)))
    return `its sites are ${listed(names)}, and all must take part`;
  for (const [k, { name }] of agents.entries()) {
    if (
      !isRehearsal &&
      !Array.isArray(sites) &&
      parties?.find((party) => party.agents.includes(k))?.key !== sites[name]
    )
      return `site ${name} does not have the key that the study pins`;
  }
  return difference(study, view);
}

/** The terms that run away, and a proof if one of the directions, tidied, is a ray. */
function* separation(
  network: Network,
  likelihood: Likelihood,
  { design }: Counts,
  { recipes, lengths }: Basis,
  directions: readonly Float64Array[],
): Dialogue<Conclusion> {
  const rays = CUTS.flatMap((cut) =>
    directions.map((direction) => {
      const ray = addColumns(recipes, direction, new Float64Array(design.length));
      const least = cut * largestMagnitude(ray.map((along, j) => along * lengths[j]));
      const kept = ray.map((along, j) => (Math.abs(along * lengths[j]) > least ? along : 0));
      // Rows on the dividing plane must stay exactly on it, which takes the simple ratios that the steps tend to.
      const unit = Math.min(...kept.map((along) => Math.abs(along) || Infinity));
      return kept.map((along) => Number((along / unit).toPrecision(5)));
    }),
  );
  const named = (ray: Float64Array): string => listed(design.flatMap(({ name }, j) => (ray[j] ? name : [])));
  const advice = "There is no fit to report. Merge levels or leave terms out.";
  for (const ray of rays) {
    const proof = yield* checkSeparation(network, likelihood, design, ray);
    if (proof)
      return { proof, message: `Separation by ${named(ray)}: the likelihood rises for ever as they grow. ${advice}` };
  }
  const suspects = named(rays[directions.length]);
  return { message: `The estimates do not settle, which suggests separation by ${suspects}. ${advice}` };
}

/** The sum over rows, or over clusters, of the outer products of their scores; and the number of clusters. */
function* meatOf(
  network: Network,
  { columns }: Fit,
  { expansion }: Point,
  { clusters, y }: Records,
): Dialogue<[Float64Array, number]> {
  const units = clusters ? new Set(clusters).size : y.length;
  const scores = columns.map((column) => {
    const [byRow, sums] = [expansion.scores(column), new Float64Array(units)];
    for (let i = 0; i < byRow.length; i++) sums[clusters?.[i] ?? i] += byRow[i];
    return sums;
  });
  const [[count]] = yield* sumEach(network, [[units]]);
  if (count < 2) throw refusal("clustered errors need two clusters or more");
  const [triangle] = yield* sumEach(network, [packedGram(scores, new Float64Array(units).fill(1))]);
  return [unpacked(triangle, columns.length).map((sum) => (clusters ? (sum * count) / (count - 1) : sum)), count];
}

/** In the design's own columns: the inverse of the Hessian times the dispersion, or around the meat. */
function covarianceOf(
  { recipes, isAliased }: Basis,
  factor: Float64Array,
  middle: number | Float64Array,
): (number | null)[][] {
  const { length: size } = recipes;
  const rows = isAliased.map((_, j) => Float64Array.from(recipes, (recipe) => recipe[j]));
  const solved = rows.map((row) => row.slice());
  for (const row of solved) solveLdl(factor, size, row);
  const right =
    typeof middle === "number"
      ? rows.map((row) => row.map((entry) => entry * middle))
      : solved.map((row) => row.map((_, k) => dot(middle.subarray(k * size, (k + 1) * size), row)));
  const entry = (j: number, k: number): number | null => finite(dot(solved[Math.max(j, k)], right[Math.min(j, k)]));
  return rows.map((_, j) => rows.map((_, k) => (isAliased[j] || isAliased[k] ? null : entry(j, k))));
}

export function* conductStudy({ network, plan, records, onRound, onFigures }: StudyContext): Dialogue<Conclusion> {
  if (!records) throw refusal("a study runs on the tables of its sites; use proxmesh study");
  const fault = misfit(plan, records);
  if (fault) throw refusal(`this run is not the study that the site agreed to: ${fault}`);
  const { definition } = records.view;
  const { tol, maxRounds = MOST_ROUNDS } = plan.settings;
  const family = familyOf(definition.family);
  const sent: string[] = [];
  const send = (kind: string): void => {
    sent.push(kind);
    onFigures({ sent });
  };

  send("counts");
  const formula = parseFormula(definition.formula, plan.study?.dot);
  const counts = yield* countRows(network, records, formula);
  const { rows, dropped, minCell, levels, design, classes } = counts;
  const isSurvival = family.outcome === "survival";
  // As in R, a status of 1 and 2 means censored and dead.
  const event = isSurvival && classes[2] > 0 ? 2 : 1;
  if (isSurvival && (classes[event] === 0 || classes[event - 1] + classes[event] < rows))
    throw refusal("the status in Surv() must be 0 and 1, or 1 and 2, and some row must end in the event");
  const y = isSurvival ? records.y.map((status) => Number(status === event)) : records.y;
  const likelihood = family.likelihood?.({ ...records, y }) as Likelihood;

  send("cross-products of the design");
  const basis = yield* findBasis(network, counts, likelihood);
  send("likelihoods, gradients and Hessians");
  const fit = { likelihood, columns: basis.columns, offset: records.offset };
  let point: Point | undefined;
  let longStep: Float64Array | undefined;
  for (let round = 1; !point?.isLast && round <= maxRounds; round++) {
    point = yield* nextPoint(network, fit, tol, point);
    const { newton, objective, isLast, x } = point;
    yield* onRound(objective, (newton?.gap ?? Number.NaN) / Math.abs(objective));
    if (newton) longStep = newton.isShort ? undefined : newton.step;
    if (!longStep || !(isLast || round % ROUNDS_TO_RAY === 0)) continue;
    const found = yield* separation(network, likelihood, counts, basis, [longStep, x]);
    if (found.proof || isLast || round >= MOST_ROUNDS) return found;
  }
  if (!point?.proof || !point.newton || !point.isLast)
    return { message: "No maximum of the likelihood could be proved, so there is no fit to report." };
  const deviance = 2 * point.objective;
  if (family.hasDispersion && Math.abs(deviance) < RESOLVED * network.resolution && classes[0] < rows)
    return { message: "The residuals are too small for masked sums, so there is no fit to report." };

  const baseline = { ...fit, columns: basis.columns.slice(0, Number(formula.hasIntercept && !isSurvival)) };
  let empty = yield* nextPoint(network, baseline, tol);
  for (let round = 1; !empty.isLast && round < MOST_ROUNDS; round++)
    empty = yield* nextPoint(network, baseline, tol, empty);
  const own = likelihood.logLikelihood(addColumns(fit.columns, point.x, fit.offset.slice()), deviance / rows);
  const [[total, lacking]] = yield* sumEach(network, [Number.isFinite(own) ? [own, 0] : [0, 1]]);
  const logLikelihood = lacking > 0 ? Number.NaN : total;
  const { length: rank } = basis.columns;

  if (definition.errors !== "model") send("products of scores");
  const [meat, units] = definition.errors === "model" ? [] : yield* meatOf(network, fit, point, records);
  const dispersion = family.hasDispersion ? deviance / (rows - rank) : 1;
  if (definition.describe) send("counts, sums and squares of the described columns");
  const described = definition.describe && (yield* describe(network, definition.describe, counts.described, minCell));
  const estimates = addColumns(basis.recipes, point.x, new Float64Array(design.length));
  const hasEvents = isSurvival || (family.outcome === "binary" && classes[0] + classes[1] === rows);
  onFigures({
    sent,
    fit: {
      estimates: design.map(({ name }, j) => [name, basis.isAliased[j] ? null : estimates[j]]),
      covariance: covarianceOf(basis, point.newton.factor, meat ?? dispersion),
      ...{ deviance, nullDeviance: empty.proof ? 2 * empty.objective : null, logLikelihood: finite(logLikelihood) },
      aic: finite(2 * (rank + Number(family.hasDispersion ?? false) - logLikelihood)),
      ...{ rows, dropped, minCell, levels, described },
      ...(hasEvents && { events: classes[event] }),
      ...(records.clusters && { clusters: units }),
    },
  });
  return { proof: point.proof };
}
