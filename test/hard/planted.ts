// Small problems whose answer is known by construction, in random units. No solver is involved.
import { families } from "./families.ts";
import { mixtures, twists } from "./mixtures.ts";
import { toolsOf } from "./tools.ts";
import { written } from "./written.ts";

/** Seeds take these in turn. A family is one of the badly conditioned ones, again in turn. */
const turns = ["family", "optimal", "infeasible", "family", "optimal", "unbounded"];

/** A problem in units between 10^-decades and 10^decades. A seed has the same plant whatever `decades` is. */
export function plantedProblem(seed, decades = 0) {
  const tools = toolsOf(seed, 0xba);
  const { random, pick } = tools;
  const turn = turns[seed % turns.length];
  const family = turn === "family" && Object.keys(families)[Math.floor(seed / 3) % Object.keys(families).length];
  const twist = family ? undefined : pick(twists);
  const style = {
    twist,
    isShared: random() < 0.4,
    isFormulas: random() < 0.5,
    isFar: random() < 0.25,
    // Units that are powers of 2 round nothing, which a plant needs if its truth hangs on exact sums.
    isExact: Boolean(family) || twist === "degenerate rows",
  };
  const plant = family ? families[family](tools) : mixtures[turn](tools, style);
  const unit = () => {
    const exponent = decades * (2 * random() - 1);
    return style.isExact ? 2 ** Math.trunc(exponent * Math.log2(10)) : 10 ** exponent;
  };
  const { problem, costUnit } = written(plant, style, tools, unit);
  const traits = [style.isShared ? "shared" : "own vectors", style.isFormulas ? "formulas" : "matrices"];
  return {
    kind: [family || `${turn}, ${twist}`, ...traits, ...(style.isFar ? ["far start"] : [])].join(", "),
    problem,
    status: plant.status ?? "solved",
    objective: plant.status ? undefined : plant.objective * costUnit,
    costUnit,
  };
}

/** "right", "undecided", or what is false. */
export function judged(result, { status, objective, costUnit = 1 }) {
  if (!["solved", "infeasible", "unbounded"].includes(result.status)) return "undecided";
  if (result.status !== status) return `${result.status}, but it is ${status}`;
  const allowed = 1e-4 * (Math.abs(objective) || 1e-2 * costUnit);
  const isNear = status !== "solved" || Math.abs(result.objective - objective) <= allowed;
  return isNear ? "right" : `solved at ${result.objective}, but the optimum is ${objective}`;
}

/** "17" or "0-1999". */
export function seedsOf(text) {
  const [first, last = first] = text.split("-").map(Number);
  return Array.from({ length: last - first + 1 }, (_, k) => first + k);
}

/** Solves each seed's problem and counts the outcomes. `tell` hears of each that is not right. */
export async function campaign(seeds, decades, solve, tell = () => {}) {
  const found = { right: 0, undecided: 0, false: [] };
  for (const seed of seeds) {
    const planted = plantedProblem(seed, decades);
    const result = await solve(planted.problem, seed);
    const outcome = judged(result, planted);
    const line = `seed ${seed} (${planted.kind}), ${result.method}`;
    if (outcome === "right" || outcome === "undecided") found[outcome]++;
    else found.false.push(`${line}: ${outcome}`);
    if (outcome === "undecided")
      tell(`undecided ${line}: ${result.status} after ${result.rounds} rounds: ${result.message}`);
    else if (outcome !== "right") tell(`FALSE ${line}: ${outcome}`);
  }
  return found;
}
