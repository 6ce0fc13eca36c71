// The split of Latafat and Patrinos' formation problem: smooth costs are f, and the rest stays within each agent.
import { addTransposedProduct, affine } from "../../../linalg/sparse.ts";
import {
  type Block,
  buildLocalModel,
  type LocalModel,
  touchedCoordinates,
} from "../../../problem/parts/local-model.ts";
import type { Term } from "../../../problem/parts/part.ts";
import type { MethodContext } from "../../method.ts";
import type { Dialogue } from "../../network.ts";
import { normOf, splitByAgent, squaredNormBound } from "./norms.ts";
import { isSimple } from "./simple-cost.ts";
import { exchangeTerms } from "./term-exchange.ts";

export interface SmoothCoupling {
  /** Over every term of f that reads this agent's vector, whoever owns it. */
  readonly model: LocalModel;
  /** The agent's own terms that are neither simple nor smooth, from the context's model: its h. */
  readonly rest: readonly Block[];
  /** A Lipschitz constant of the gradient of f. */
  readonly beta: number;
  /** One for this agent's part of that gradient, in the other agents' vectors. */
  readonly crossLipschitz: number;
  /** out += this agent's part of the gradient of f at the held point. */
  addGradient(held: Float64Array, out: Float64Array): void;
}

/** Gives each smooth cost to all the agents that it names, who must be neighbours of each other. */
export function* shareSmoothCosts(context: MethodContext): Dialogue<SmoothCoupling> {
  const { part, network, neighbours } = context;
  const names = neighbours.map(({ name }) => name);
  const others = context.model.blocks.filter((block) => !isSimple(block, part.name));
  const owned = others.filter(({ fn }) => fn.smooth);
  const naming = (name: string): Term[] => owned.filter(({ matrices }) => matrices.has(name));
  const received = yield* exchangeTerms(network, names.map(naming));

  const reading = { ...part, terms: [...naming(part.name), ...received.flat()] };
  const wishes = touchedCoordinates(reading, names).map((columns) => ({ vectors: [Float64Array.from(columns)] }));
  const lent = (yield* network.exchange(wishes)).map(({ vectors }) => Int32Array.from(vectors[0]));
  const model = buildLocalModel(reading, names, lent, false);

  // With N_tj = sqrt(c_t) |M_tj|, the matrix K = N'N bounds the blocks of the Hessian of f.
  const rowOf = (block: Block, over: LocalModel): number[] =>
    splitByAgent([block], over).map((piece) => Math.sqrt(block.fn.smooth?.lipschitz ?? 0) * normOf(piece));
  const ownRows = owned.map((block) => rowOf(block, context.model));
  const beta = yield* squaredNormBound(network, ownRows, names.length);
  const rows = model.blocks.map((block) => rowOf(block, model));
  const crossSquares = names.map((_, j) => rows.reduce((sum, row) => sum + row[0] * row[j + 1], 0) ** 2);
  const crossLipschitz = Math.sqrt(crossSquares.reduce((sum, square) => sum + square, 0));
  return { model, rest: others.filter(({ fn }) => !fn.smooth), beta, crossLipschitz, addGradient: gradientOf(model) };
}

function gradientOf(model: LocalModel): SmoothCoupling["addGradient"] {
  const terms = model.blocks.map(({ matrix, b, fn }) => ({
    matrix,
    b,
    smooth: fn.smooth,
    own: splitByAgent([{ matrix, b, fn }], model)[0],
    z: new Float64Array(fn.size),
    slope: new Float64Array(fn.size),
  }));
  return (held, out) => {
    for (let t = 0; t < terms.length; t++) {
      const { matrix, b, smooth, own, z, slope } = terms[t];
      affine(matrix, held, b, z);
      smooth?.gradient(z, slope);
      addTransposedProduct(own, slope, out);
    }
  };
}
