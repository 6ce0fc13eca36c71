// The primal-dual method with changing constraints: I. V. Konnov, "Variable Metric Primal-Dual Method for Convex
// Optimization Problems with Changing Constraints".
//
//   minimise the sum of f_i(x_i) over each agent's own set, with A x = b
//   p = Z (y + lambda (A x - b))    x+ = argmin f(v) + p'A v + |v - x|_B^2 / (2 lambda)    y+ = p's formula at x+
//
// A holds the equalities that join agents. In each round only some are active; Z zeroes the multipliers of the others.
import * as z from "zod";
import type { Block } from "../../problem/parts/local-model.ts";
import type { Part } from "../../problem/parts/part.ts";
import { Halt, type Iteration, type Method, type MethodContext } from "../method.ts";
import type { Dialogue } from "../network.ts";
import { methodOptions, numeric, toggle } from "../options.ts";
import { chooseSteps, INSIDE_BOUND } from "../steps.ts";
import { localProblem } from "./common/local-problem.ts";
import { Mailbox } from "./common/mailbox.ts";
import { Multipliers, recordDuals } from "./common/multipliers.ts";
import { networkSquaredNorm, normalisingRows } from "./common/norms.ts";
import { NEEDS_OWN_VECTORS, refuseCoupledCosts, refuseTerm } from "./common/requirements.ts";
import { feasibleSimpleCost, namesOthers } from "./common/simple-cost.ts";
import { typicalCurvature } from "./common/typical-curvature.ts";

interface Options {
  /** lambda. It is for the problem as written, so it turns `rescale` off. */
  readonly step?: number;
  /** Work in units where the coordinates, the rows and the costs are all of order 1. */
  readonly rescale: boolean;
  /** The chance that a constraint is off, drawn anew every `dwell` rounds. */
  readonly off: number;
  readonly dwell: number;
  /** The names of the constraints that switch. By default, all that join agents. */
  readonly switching?: readonly string[];
  /** From this round on, every constraint stays active. */
  readonly until?: number;
}

const SWITCHING =
  "Constraints switch for ever, so convergence is proved only if those that never switch imply the others.";

function isEquality({ simple }: Block["fn"]): boolean {
  return simple?.lower?.every((least, m) => least === simple.upper?.[m]) ?? false;
}

function refuses(part: Part, shared: boolean): string | undefined {
  if (shared) return `${NEEDS_OWN_VECTORS}; pdmi is its form for those`;
  return (
    refuseCoupledCosts(part) ??
    refuseTerm(
      part,
      "the constraints that join agents to be equalities",
      (term) => namesOthers(term, part.name) && !isEquality(term.fn),
    )
  );
}

/** `advance` draws the active set of the next round, from the owner's seeded stream. */
interface Schedule {
  readonly isActive: readonly boolean[];
  /** One number, which a restart keeps. */
  readonly round: Float64Array;
  advance(): void;
}

function* scheduleOf(context: MethodContext<Options>, blocks: readonly Block[]): Dialogue<Schedule> {
  const { network, memory, random } = context;
  const { off, dwell, switching, until = Infinity } = context.options;
  const isHere = (switching ?? []).map((wanted) => Number(blocks.some(({ name }) => name === wanted)));
  const { max } = yield* network.reduce({ max: [memory.round?.[0] ?? 0, ...isHere] });
  const unknown = switching?.find((_, s) => max[s + 1] === 0);
  if (unknown !== undefined)
    throw new Halt("refused", `\`set\` switching: no equality that joins agents is called ${unknown}`);
  const switches = blocks.map(({ name }) => off > 0 && (switching?.includes(name ?? "") ?? true));
  const isActive = blocks.map(() => true);
  const round = max.slice(0, 1);
  return {
    isActive,
    round,
    advance() {
      const k = round[0]++;
      if (k % dwell !== 0 && k < until) return;
      for (let b = 0; b < blocks.length; b++) isActive[b] = !switches[b] || k >= until || random() >= off;
    },
  };
}

function* start(context: MethodContext<Options>): Dialogue<Iteration> {
  const { part, model, scales, network, settings, options } = context;
  const { factor, remarks } = chooseSteps(settings.steps === "nominal" ? "proved" : settings.steps, {
    setByHand: options.step === undefined ? [] : ["step"],
  });
  const { solver, coupled, mergeDuals } = localProblem(context);
  const schedule = yield* scheduleOf(context, coupled);
  const { isActive } = schedule;

  // Rescaling is the metric B = rho diag(w^2) on x, with rows of length 1 in it.
  const rescales = options.rescale && options.step === undefined;
  const rho = rescales ? yield* typicalCurvature(context, feasibleSimpleCost(part)) : 1;
  const metric = scales.columns.map((w) => (rescales ? rho * w * w : 1));
  const columns = metric.map((weight) => 1 / Math.sqrt(weight));
  const rows = rescales ? normalisingRows(coupled, columns) : undefined;
  const squaredA = yield* networkSquaredNorm(network, coupled, model, { rows, columns });
  const lambda = options.step ?? (INSIDE_BOUND * factor) / Math.sqrt(2 * squaredA || 1);
  for (let k = 0; k < model.size; k++) solver.weights[k] = metric[k] / lambda;

  const [y, p] = [0, 1].map(() => new Multipliers(coupled, lambda, rows));
  const { duals, memory } = recordDuals(model, coupled, p.byBlock, context.memory);
  const mail = new Mailbox(model, context.x);
  const { x, held, slope, outbox } = mail;
  /** u = Z (u + lambda (A x - b)) */
  const ascend = (u: Multipliers): void => {
    for (let b = 0; b < coupled.length; b++) {
      if (isActive[b]) u.ascendBlock(b, held, 1);
      else u.byBlock[b].fill(0);
    }
  };
  let hasMoved = false;
  y.values.set(p.values);
  mail.writeX();
  return {
    x,
    outbox,
    remarks: options.off > 0 && options.until === undefined ? [...remarks, SWITCHING] : remarks,
    stages: 2,
    step(inbox, stage): undefined {
      mail.read(inbox);
      if (stage === 0) {
        // The last round's y+ had to wait for the neighbours' x+, which also gives this round's p.
        if (hasMoved) ascend(y);
        schedule.advance();
        p.values.set(y.values);
        ascend(p);
        mail.writeDualTerms(p);
        return;
      }
      solver.slope.set(slope);
      solver.centre.set(x);
      solver.solve();
      x.set(solver.x);
      hasMoved = true;
      mail.writeX();
    },
    candidate: () => ({ x, duals: mergeDuals(duals) }),
    save: () => ({ ...memory, round: schedule.round }),
  };
}

export const pdm: Method<Options> = {
  name: "pdm",
  summary: "a proximal primal-dual method for separate costs under coupled equalities that may switch on and off",
  delivery: "in-step",
  options: methodOptions({
    step: numeric(z.number().min(1e-100).max(1e100)).optional(),
    rescale: toggle().default(true),
    off: numeric(z.number().min(0).max(1)).default(0),
    dwell: numeric(z.int().min(1)).default(1),
    switching: z
      .union([z.string(), z.number()])
      .transform((names) => `${names}`.split(",").map((name) => name.trim()))
      .optional(),
    until: numeric(z.int().min(0)).optional(),
  }),
  refuses: (part, { shared }) => refuses(part, shared),
  start,
};
