// What `ahu` and `ahu-random` share: the update of Algorithms 2 and 3 of Latafat and Patrinos, and its constants.
//
//   minimise f(x) + sum of g_i(x_i) + h_i(sum of L_ij x_j)
//
// g_i is an agent's simple costs and bounds, h_i its other costs, and f = 0. With `constraints`, f is the smooth costs
// and h_i the agent's other terms, as in the paper's formation experiment.
import * as z from "zod";
import type { Part } from "../../../problem/parts/part.ts";
import type { Iteration, MethodContext } from "../../method.ts";
import type { Dialogue } from "../../network.ts";
import { type PerAgent, toggle, valueFor } from "../../options.ts";
import { chooseSteps, INSIDE_BOUND } from "../../steps.ts";
import { squaredColumnNorm } from "./column-norm.ts";
import { Mailbox } from "./mailbox.ts";
import { Multipliers, recordDuals } from "./multipliers.ts";
import { stackedNorm } from "./norms.ts";
import { NEEDS_OWN_VECTORS, refuseFlatCoordinates, refuseRoughCoupling, refuseTerm } from "./requirements.ts";
import { descend, feasibleSimpleCost, isSimple, modulusOf } from "./simple-cost.ts";
import { shareSmoothCosts } from "./smooth-coupling.ts";
import { keysSet, ownStep } from "./step-options.ts";

export interface ArrowHurwiczOptions {
  /** gamma_i and sigma_i */
  readonly step: PerAgent;
  readonly dualStep: PerAgent;
  /** The longest steps that are proved to converge, or the shorter ones with a proved linear rate. */
  readonly rule: "longest" | "linear-rate";
  readonly constraints: boolean;
}

export const arrowHurwiczKeys = {
  step: ownStep(),
  dualStep: ownStep(),
  rule: z.enum(["longest", "linear-rate"]).default("longest"),
  constraints: toggle().default(false),
};

export interface Constants {
  /** The delay bound that the steps allow for. */
  readonly B: number;
  /** The sum of |L_i.|^2 / mh_i, and that of |L_.i|^2 / mg_i. Both are positive. */
  readonly R: number;
  readonly C: number;
  /** This agent's moduli: of g_i, and of the conjugate of h_i. */
  readonly mg: number;
  readonly mh: number;
}

export interface StepSizes {
  readonly gamma: number;
  readonly sigma: number;
}

/** What stands in for a constant that is 0, beside the others. */
const NEGLIGIBLE = 1e-3;
const NO_THEOREM = "No theorem covers this method with constraints=true, so convergence is unproved.";

export function refuseArrowHurwicz(
  part: Part,
  { shared, options }: { shared: boolean; options: ArrowHurwiczOptions },
): string | undefined {
  if (shared) return NEEDS_OWN_VECTORS;
  const { name } = part;
  const reason = options.constraints
    ? refuseTerm(
        part,
        "each term to name only its owner and one other agent under constraints=true",
        ({ matrices }) => matrices.size > (matrices.has(name) ? 2 : 1),
      )
    : refuseTerm(
        part,
        "smooth costs beside l1, negLog and bounds on single entries",
        (term) => !term.fn.smooth && !isSimple(term, name),
      );
  return refuseRoughCoupling(part) ?? reason ?? refuseFlatCoordinates(part);
}

/** `stepsFor` gives the theorem's steps. It is called on all agents or on none. */
export function* startArrowHurwicz(
  context: MethodContext<ArrowHurwiczOptions>,
  stepsFor: (constants: Constants) => Dialogue<StepSizes>,
): Dialogue<Iteration> {
  const { part, network, settings, options } = context;
  const g = feasibleSimpleCost(part);
  const f = options.constraints ? yield* shareSmoothCosts(context) : undefined;
  const h = f?.rest ?? context.model.blocks.filter((block) => !isSimple(block, part.name));
  const { nominal, factor, remarks } = chooseSteps(settings.steps, {
    unproved: f && NO_THEOREM,
    setByHand: keysSet({ step: options.step, dualStep: options.dualStep }),
  });

  const mg = modulusOf(g);
  const squaredRow = stackedNorm(h) ** 2;
  const scale = f && Math.max(f.beta, mg);
  let steps: StepSizes;
  if (scale) steps = { gamma: INSIDE_BOUND / (mg + scale), sigma: mg / (squaredRow || 1) };
  else {
    // The conjugate of a linear cost is strongly convex with any modulus, so it gets one that adds little to R.
    const curvature = h.reduce((most, { fn }) => Math.max(most, fn.smooth?.lipschitz ?? 0), 0);
    const mh = curvature > 0 ? 1 / curvature : ((1 / NEGLIGIBLE) * (squaredRow || 1)) / mg;
    const squaredColumn = yield* squaredColumnNorm(network, h, context.model);
    const { sum, max } = yield* network.reduce({ sum: [squaredRow / mh, squaredColumn / mg], max: [mg] });
    // With no L at all, any steps converge.
    const [R, C] = [sum[0] || NEGLIGIBLE * max[0], sum[1] || NEGLIGIBLE / max[0]];
    steps = yield* stepsFor({ B: nominal ? 0 : settings.staleness, R, C, mg, mh });
  }
  const gamma = valueFor(options.step, part.name) ?? factor * steps.gamma;
  const u = new Multipliers(h, valueFor(options.dualStep, part.name) ?? factor * steps.sigma);

  const { duals, memory } = recordDuals(context.model, h, u.byBlock, context.memory);
  const mail = new Mailbox(f?.model ?? context.model, context.x, { primalOnly: f !== undefined });
  const { x, held, slope, outbox } = mail;
  mail.writeX();
  mail.writeDualTerms(u);
  return {
    x,
    outbox,
    remarks,
    step(inbox): undefined {
      mail.read(inbox);
      f?.addGradient(held, slope);
      u.ascend(held);
      descend(g, gamma, slope, x);
      mail.writeX();
      mail.writeDualTerms(u);
    },
    candidate: () => ({ x, duals }),
    save: () => memory,
  };
}
