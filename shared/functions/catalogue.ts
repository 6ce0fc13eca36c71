import { bounds, equals } from "./bounds.ts";
import type { ConvexFunction, FunctionSpec, Summand } from "./convex-function.ts";
import { hinge } from "./hinge.ts";
import { huber } from "./huber.ts";
import { l1 } from "./l1.ts";
import { l2 } from "./l2.ts";
import { linear } from "./linear.ts";
import { logistic } from "./logistic.ts";
import { multinomial } from "./multinomial.ts";
import { negLog } from "./neg-log.ts";
import { piecewiseLinear } from "./piecewise-linear.ts";
import { costOf } from "./plug-in/cost.ts";
import type { FunctionDefinition } from "./plug-in/definition.ts";
import { poisson } from "./poisson.ts";
import { powerCost } from "./power-cost.ts";
import { powerFlow } from "./power-flow.ts";
import { quadratic, straight } from "./quadratic.ts";
import { radius } from "./radius.ts";
import { secondOrderCone } from "./second-order-cone.ts";
import { type Constraint, type Cost, SpecError } from "./spec.ts";
import { boundedSum } from "./sum.ts";
import { sumExp } from "./sum-exp.ts";
import { sumSquares } from "./sum-squares.ts";

export const builtInCosts: readonly Cost[] = [
  quadratic,
  sumSquares,
  l1,
  l2,
  huber,
  logistic,
  hinge,
  negLog,
  piecewiseLinear,
  linear,
  sumExp,
  poisson,
  multinomial,
  powerCost,
];

export const constraints: readonly Constraint[] = [
  equals,
  bounds,
  radius,
  secondOrderCone,
  powerFlow,
  // Its keys hold terms, so the syntax of terms declares them.
  { name: "sum", noun: "a bound on a sum", keys: {}, build: sum },
];

const costs = new Map(builtInCosts.map((cost) => [cost.name, cost]));

export const findConstraint = (name: string): Constraint | undefined => constraints.find((set) => set.name === name);

/** The kinds of constraint whose keys a term has. */
export function constraintsIn(term: object): Constraint[] {
  const has = (key: string): boolean => (term as Record<string, unknown>)[key] !== undefined;
  return constraints.filter((set) =>
    set === bounds && has("sum") ? false : [set.name, ...Object.keys(set.keys)].some(has),
  );
}

/** The `summands` of the spec of a `sum`. */
export type SummandSpec = { readonly agent: string; readonly spec: FunctionSpec };

function sum(spec: FunctionSpec): ConvexFunction {
  let rows = 0;
  const summands = (spec.summands as SummandSpec[]).map(({ agent, spec: own }): Summand => {
    rows += own.size;
    return { agent, offset: rows - own.size, fn: functionFromSpec(own) };
  });
  return boundedSum(spec, summands, spec.upper as number);
}

const definitions = new Map<string, FunctionDefinition>();

/** Adds a plug-in's function to this process. Throws a SpecError if it is malformed or its name is taken. */
export function registerFunction(definition: FunctionDefinition): void {
  const cost = costOf(definition);
  if (definitions.get(cost.name) === definition) return;
  // Plug-ins that are older than `linear` may have its name. No formula compiles to it, so they can keep it.
  if ((costs.get(cost.name) ?? linear) !== linear || findConstraint(cost.name)) {
    throw new SpecError(`there is already a function called ${cost.name}`);
  }
  definitions.set(cost.name, definition);
  costs.set(cost.name, cost);
}

export function findCost(name: string): Cost | undefined {
  return costs.get(name);
}

export function costNames(): string[] {
  return [...costs.keys()];
}

/** A spec holds the keys of its term, with `Q` as a diagonal. Each vector is one number or a list of `size`. */
export function functionFromSpec(spec: FunctionSpec): ConvexFunction {
  const constraint = findConstraint(spec.fn);
  if (constraint) return constraint.build(spec);
  const cost = costs.get(spec.fn);
  if (!cost)
    throw new SpecError(`the function ${spec.fn} is not loaded here; give its plug-in with \`plugins\``, ["fn"]);
  const weight = (spec.weight as number | undefined) ?? 1;
  // A term of weight 0 is still built, so that a fault in its keys shows.
  const fn = cost.build(spec, weight || 1);
  return weight > 0 ? fn : straight(spec, 0, 0);
}
