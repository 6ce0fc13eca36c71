// What `dual-ascent` and `dual-ascent-sync` share.
//
//   minimise the sum of f_i(x_i), where agent i owns constraints on the sum of g_ij(x_j)
//
// f_i is an agent's costs and its bounds on single entries. Every other constraint has multipliers y_i.
import * as z from "zod";
import type { Part, Term } from "../../../problem/parts/part.ts";
import type { Iteration, MethodContext, Overview } from "../../method.ts";
import { type Dialogue, spread } from "../../network.ts";
import { numeric, type PerAgent, toggle, valueFor } from "../../options.ts";
import { Mailbox } from "../common/mailbox.ts";
import { Multipliers, recordDuals } from "../common/multipliers.ts";
import { normalisingRows, normOf, splitByAgent } from "../common/norms.ts";
import { NEEDS_OWN_VECTORS, refuseCoupledCosts, refuseFlatCoordinates } from "../common/requirements.ts";
import { feasibleSimpleCost, isFixed, isSimple, modulusOf, simpleCost } from "../common/simple-cost.ts";
import { ownStep } from "../common/step-options.ts";
import { BestResponse } from "./best-response.ts";
import { type AscentConstants, ascentConstants } from "./constants.ts";
import { recentring } from "./recentring.ts";
import { ascendSum, dualOfSum, shareSums } from "./sum-constraints.ts";
import { refuseUnboundedSlope, summandsOf } from "./summands.ts";

export interface AscentOptions {
  /** gamma_i, for the constraints as they are written. */
  readonly step: PerAgent;
  /** Work out the steps in units where each Hessian is the identity and each row has length 1. */
  readonly rescale: boolean;
  /** The updates between two moves of the centres. */
  readonly recentre?: number;
  /** Multiplies the curvature that recentring adds. */
  readonly proximal: number;
}

export const ascentKeys = {
  step: ownStep(),
  rescale: toggle().default(true),
  recentre: numeric(z.int().min(1)).optional(),
  proximal: numeric(z.number().min(1e-12).max(1e12)).default(1),
};

export interface AscentRule {
  /** The default of `recentre`. */
  readonly interval: number;
  readonly remarks: readonly string[];
  gamma(constants: AscentConstants): number;
}

/** The two updates, apart, as the two methods order them differently. */
export interface AscentAgent {
  readonly iteration: Omit<Iteration, "step">;
  read(inbox: readonly Float64Array[]): void;
  /** x_i = argmin f_i(x) + sum of <y_j, g_ji(x)>, with y as of the last `read`. */
  updateX(): void;
  /** y_i = projection of y_i + gamma_i (sum of g_ij(x_j)), with the present x_i. */
  updateY(): void;
  write(): void;
}

const RECENTRED =
  "Coordinates without curvature are recentred, which is proved to converge only if each interval is long enough.";

export function refuseAscent(part: Part, { shared, parts }: Overview<AscentOptions>): string | undefined {
  if (shared) return NEEDS_OWN_VECTORS;
  const reason = refuseCoupledCosts(part) ?? refuseFlatCoordinates(part, ({ fn }: Term): boolean => !fn.smooth);
  if (reason) return reason;
  for (const summand of part.terms.flatMap(summandsOf)) {
    const reader = summand.agent === part.name ? part : parts.get(summand.agent);
    const steep = reader && refuseUnboundedSlope(summand, reader.name, simpleCost(reader));
    if (steep) return steep;
  }
  return undefined;
}

export function* startAscent(context: MethodContext<AscentOptions>, rule: AscentRule): Dialogue<AscentAgent> {
  const { part, model, network, options } = context;
  const interval = options.recentre ?? rule.interval;
  const centred = yield* recentring(context, feasibleSimpleCost(part), { interval, proximal: options.proximal });
  const { cost } = centred;
  const others = model.blocks.filter((block) => !isSimple(block, part.name));
  const linear = others.filter(({ isConstraint, fn }) => isConstraint && !fn.sum);
  const costs = others.filter(({ isConstraint }) => !isConstraint);

  const modulus = modulusOf(cost);
  const ownColumns = cost.a.map((a, k) => (isFixed(cost, k) ? 0 : 1 / Math.sqrt(options.rescale ? a : modulus)));
  const columns = yield* spread(network, model, ownColumns);
  const sums = yield* shareSums(context, cost, ownColumns);
  const givenGamma = valueFor(options.step, part.name);
  const scalesRows = options.rescale && givenGamma === undefined;
  const rows = scalesRows ? normalisingRows(linear, columns) : undefined;
  const sumFactors = sums.owned.map(({ slopes }) => (scalesRows ? 1 / (Math.hypot(...slopes) || 1) : 1));
  const theta = splitByAgent(linear, model, { rows, columns }).map((piece, j) =>
    Math.hypot(normOf(piece), ...sums.owned.map(({ slopes }, s) => sumFactors[s] * slopes[j])),
  );
  const constants = yield* ascentConstants(network, theta);
  // Where no coordinate nearby can move, any step will do.
  const gamma = givenGamma ?? (constants.phi > 0 ? rule.gamma(constants) : 1);
  const y = new Multipliers(linear, gamma, rows);
  for (const [s, sum] of sums.owned.entries()) sum.step = gamma * sumFactors[s] ** 2;

  const response = new BestResponse(cost, [...sums.carried, ...costs], part.name);
  const { duals, memory } = recordDuals(
    model,
    [...linear, ...sums.owned.map(({ block }) => block)],
    [...y.byBlock, ...sums.owned.map((sum) => sum.y)],
    context.memory,
  );
  for (const sum of sums.owned) sum.y[0] = Math.max(0, sum.y[0]);
  for (const [c, block] of costs.entries())
    duals[model.blocks.indexOf(block)] = response.duals[sums.carried.length + c];
  const sumOf = new Map(sums.owned.map((sum) => [model.blocks.indexOf(sum.block), sum]));
  const mail = new Mailbox(model, context.x, { tails: sums.tails });
  const { x, held, slope, outbox } = mail;
  const hasSums = sums.owned.length + sums.carried.length > 0;

  const agent: AscentAgent = {
    iteration: {
      x,
      outbox,
      remarks: centred.isInUse ? [...rule.remarks, RECENTRED] : rule.remarks,
      candidate: () => ({
        x,
        duals: duals.map((dual, b) => {
          const sum = sumOf.get(b);
          return sum ? dualOfSum(sum) : dual;
        }),
      }),
      save: () => memory,
    },
    read(inbox) {
      mail.read(inbox);
      if (hasSums) sums.read(inbox, mail, response);
    },
    updateX() {
      centred.addSlopes(x, slope);
      response.respond(slope, x);
    },
    updateY() {
      y.ascend(held);
      for (let s = 0; s < sums.owned.length; s++) ascendSum(sums.owned[s], held);
    },
    write() {
      mail.writeX();
      mail.writeDualTerms(y);
      if (hasSums) sums.write(mail, response);
    },
  };

  // The first x answers the first multipliers, which a restart may have kept at some agents and lost at others.
  agent.write();
  const notes = yield* network.exchange(outbox.map((message) => ({ vectors: [message.slice()] })));
  agent.read(notes.map(({ vectors }) => vectors[0]));
  agent.updateX();
  agent.write();
  return agent;
}
