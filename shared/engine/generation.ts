import { seededRandom } from "../linalg/random.ts";
import type { Memory, Neighbour } from "../methods/method.ts";
import type { Dialogue } from "../methods/network.ts";
import { findScales } from "../methods/scales.ts";
import { touchedCoordinates } from "../problem/parts/local-model.ts";
import type { Share } from "../protocol/share.ts";
import { analyse } from "./analysis.ts";
import { formulate } from "./formulation.ts";
import type { HaltNotice } from "./halts.ts";
import type { Link } from "./link.ts";
import { forbidden, MaskedNetwork } from "./masks/network.ts";
import type { GenerationOwner } from "./owner.ts";
import { findPrices, hearOfLines } from "./prices.ts";
import { agreeOnLog, describeLog, replaying } from "./setup-log.ts";
import { SpanningTree } from "./spanning-tree.ts";
import { divergenceAdvice, Stepper } from "./stepper.ts";
import { topologyOf } from "./topology.ts";
import { commonLength, describeTranscript, Transcriber, type Transcripts } from "./transcript.ts";
import { type Ending, statusOf } from "./verdict/ending.ts";
import { type Submission, Verifier } from "./verdict/verifier.ts";

/** What a new generation starts from. */
export interface WarmStart {
  readonly round: number;
  readonly x: Float64Array | undefined;
  readonly memory: Memory;
}

interface Census {
  /** The most rounds that any agent has done, and the incarnation of the first. */
  readonly round: number;
  readonly incarnation: number;
  /** How much of each transcript all agents have. */
  readonly lengths: Readonly<Record<keyof Transcripts, number>>;
  /** Absent if a link is down: what was found over all links may not hold over fewer. A masked run keeps none. */
  readonly log?: Float64Array;
}

const INCARNATIONS = 2 ** 32;
/** Checks thin out as a run goes on, so that a verdict comes at most this share of its rounds late. */
const CHECK_SPACING = 1 / 16;
const LEAST_ROUNDS_BETWEEN_CHECKS = 5;
const MOST_ROUNDS_BETWEEN_CHECKS = 500;
const PACED_MS_BETWEEN_CHECKS = 500;
const TALKS_BETWEEN_CHECKS = 4;

/** One attempt of the agents to solve together, over a fixed set of links: meet, agree on steps, iterate, judge. */
export class Generation {
  readonly number: number;
  readonly links: readonly Link[];
  readonly tree: SpanningTree;
  /** Ends with the verdict. */
  readonly dialogue: Dialogue<Ending>;
  phase: "connecting" | "starting" | "iterating" | "ended" = "connecting";
  stepper: Stepper | undefined;
  /** The round of the next check. */
  checkAt = 0;
  /** From the units in which the agents work to the user's. */
  toOriginal = (x: Float64Array): Float64Array => x;
  /** What the problem's model has worked out about the point that the run ended with. */
  figures: unknown;
  prices: Share["prices"];
  readonly #owner: GenerationOwner;
  readonly #neighbours: readonly Neighbour[];

  /** `links` holds one for each neighbour, then the bridges. */
  constructor(
    owner: GenerationOwner,
    number: number,
    neighbours: readonly Neighbour[],
    links: readonly Link[],
    from: WarmStart,
  ) {
    this.#owner = owner;
    this.number = number;
    this.#neighbours = neighbours;
    this.links = links;
    this.tree = new SpanningTree(links, neighbours.length);
    this.dialogue = this.#run(from);
  }

  *#run(from: WarmStart): Dialogue<Ending> {
    const { run, index } = this.#owner;
    const written = this.#owner.part;
    const { plan, method, driver, counters } = run;
    const { transcripts } = this.#owner;
    const neighbours = this.#neighbours;
    const names = neighbours.map(({ name }) => name);
    const agents = plan.agents.length;

    const [{ masked }, { keyring }] = [plan.settings, driver];
    const borrowed = touchedCoordinates(written, names).map((columns) => Float64Array.from(columns));
    if (masked && borrowed.some(({ length }) => length > 0)) throw forbidden("an agent to read another's variables");
    const lent = yield* this.tree.greet(borrowed);
    const { round, incarnation, log, lengths } = yield* this.#takeCensus(from);
    // A first start pays nothing for transcripts.
    const transcriber = log && this.number > 0 ? new Transcriber(this.tree, run.transcriptNumbers) : undefined;
    const network = masked
      ? yield* MaskedNetwork.open(this.tree, { plan, agent: index, generation: this.number, keyring, counters })
      : (transcriber ?? this.tree);
    const name = `${plan.revision}.${this.number}.${incarnation}`;
    if (plan.study || written.records) {
      this.phase = "iterating";
      return yield* analyse(this.#owner, network, name, (figures) => Object.assign(this, { figures }));
    }
    const isWriter = log !== undefined && run.setupLog.writer === index;
    const setupNetwork = replaying(network, log ?? new Float64Array(0), isWriter ? run.setupLog : undefined);

    this.phase = "starting";
    const { part, model, toOriginal, conclude } = yield* formulate(setupNetwork, written, plan, names, lent);
    this.toOriginal = toOriginal;
    transcriber?.open(transcripts.scales, 0, lengths.scales, false);
    const scales = yield* findScales(setupNetwork, model);
    transcriber?.close();
    const verifier = new Verifier({
      toOriginal: this.toOriginal,
      network,
      model,
      scales,
      index,
      agents,
      neighbours,
      settings: plan.settings,
      maximize: plan.maximize === true,
      patience: method.patience,
      name,
    });
    const contradiction = yield* verifier.presolve(setupNetwork);
    if (contradiction) return contradiction;
    const iteration = yield* method.start({
      part,
      model,
      scales,
      index,
      agents,
      neighbours,
      network: method.hasFixedSums ? setupNetwork : network,
      setupNetwork,
      round,
      settings: plan.settings,
      options: run.options,
      isGuarded: plan.isGuarded && !masked,
      x: (from.x ?? part.start)?.slice(),
      memory: from.memory,
      random: seededRandom(plan.settings.seed, index, this.number),
      clock: () => driver.clock(),
    });
    setupNetwork.close();
    const links = masked ? [] : this.links.slice(0, neighbours.length);
    const isFree = method.delivery === "free";
    const stepper = new Stepper({ agent: index, iteration, links, isFree, round, driver, counters });
    this.stepper = stepper;
    this.phase = "iterating";
    this.#owner.onStart();

    this.#schedule(stepper);
    // The first check after a restart is transcribed, or is the one that the last restart cut short.
    transcriber?.open(transcripts.check, this.number * INCARNATIONS + incarnation, lengths.check, true);
    for (let transcribing = transcriber; ; transcribing = undefined) {
      const next = (): Dialogue<Omit<Submission, "halt">> => this.#iterateToCheck(stepper);
      const submission = yield* transcribing?.entry(next) ?? next();
      // A halt is no part of a transcript, and waits for the next check.
      const halt = (): HaltNotice | undefined => (transcribing ? undefined : this.#owner.halt);
      const { point, best, ending: found } = yield* verifier.judge({ ...submission, halt });
      this.#owner.onCheck(point, best);
      const ending =
        found?.outcome === "diverged" ? { ...found, message: `${found.message} ${divergenceAdvice(method)}` } : found;
      if (ending?.point && statusOf(ending.outcome) === "solved")
        this.prices = yield* findPrices({ network, model, index, neighbours }, plan, ending.point.duals);
      if (ending?.point && plan.hasLines)
        this.figures = yield* hearOfLines({ network, model, index, neighbours }, plan, ending.point);
      if (ending?.point && conclude) {
        const { x, figures } = yield* conclude(ending.point.x, statusOf(ending.outcome) === "solved");
        this.figures = figures;
        return { ...ending, point: { ...ending.point, x } };
      }
      if (ending) return ending;
      if (isFree) this.#schedule(stepper);
      if (transcribing) transcripts.check.entries = [];
      transcribing?.close();
    }
  }

  /** Grows the tree, waits until it spans all agents, and finds what of earlier generations they can use. */
  *#takeCensus(from: WarmStart): Dialogue<Census> {
    const { run, index, transcripts } = this.#owner;
    const { tree } = this;
    const agents = run.plan.agents.length;
    yield* tree.grow(index === 0);
    const ownLog = run.setupLog.totals;
    const own = [
      ...[from.round, index === 0 ? run.incarnation : 0],
      ...[transcripts.scales, transcripts.check].flatMap(describeTranscript),
      ...describeLog(ownLog, index, agents),
    ];
    const { sum, max } = yield* tree.reduce({
      sum: [1, this.links.length],
      max: own,
    });
    // Totals that leave this agent out were resent for its last incarnation. The sender starts over when it hears this one.
    while (own.some((value, k) => value > max[k])) yield;
    // Someone is cut off. Only a new generation, when a link returns, can mend that.
    while (sum[0] !== agents) yield;
    const lengths = { scales: commonLength(max.subarray(2)), check: commonLength(max.subarray(5)) };
    const census = { round: max[0], incarnation: max[1], lengths };
    const { parents, linkEnds } = topologyOf(run.plan);
    if (sum[1] !== linkEnds) return census;
    tree.follow(parents, index);
    if (run.plan.settings.masked) return census;
    return { ...census, log: yield* agreeOnLog(tree, ownLog, max.subarray(8), index, agents) };
  }

  *#iterateToCheck(stepper: Stepper): Dialogue<Omit<Submission, "halt">> {
    const { iteration, isTalking } = stepper;
    if (isTalking) yield* this.#talk(stepper);
    else while (stepper.round < this.checkAt && !this.#owner.halt) yield;
    this.#schedule(stepper);
    const candidate = iteration.candidate?.() ?? { x: iteration.x };
    const { method, reason } = iteration;
    const choice = method && reason ? { method, reason } : undefined;
    return {
      isTalking,
      choice,
      candidate,
      round: stepper.round,
      updates: stepper.updates,
      seconds: this.#owner.seconds(),
    };
  }

  /** Rounds that are dialogues, up to the next that is worth a check. */
  *#talk(stepper: Stepper): Dialogue<void> {
    const { maxRounds = Number.POSITIVE_INFINITY, paceMs } = this.#owner.run.plan.settings;
    const last = Math.min(maxRounds, stepper.round + (paceMs > 0 ? 1 : TALKS_BETWEEN_CHECKS));
    for (let isDue = false; !isDue && stepper.round < last && stepper.isTalking; ) {
      yield* this.#owner.rest();
      isDue = yield* stepper.talk();
    }
  }

  /**
   * The rounds of the checks are the same for all agents, whatever the timing. They lie far enough apart for one check
   * to cross the tree while the agents iterate on towards the next.
   */
  #schedule(stepper: Stepper): void {
    const { round, iteration } = stepper;
    this.checkAt = round;
    if (stepper.isTalking) return;
    const { plan, depth } = this.#owner.run;
    if (plan.settings.masked) throw forbidden("iterates to pass between neighbours");
    stepper.begin();
    const { maxRounds = Number.POSITIVE_INFINITY, paceMs } = plan.settings;
    const most = Math.min(MOST_ROUNDS_BETWEEN_CHECKS, PACED_MS_BETWEEN_CHECKS / paceMs);
    const crossing = 2 * depth + 3;
    const spacing = Math.ceil(Math.min(round * CHECK_SPACING, most));
    this.checkAt = Math.min(
      maxRounds,
      iteration.talksFrom ?? maxRounds,
      round + Math.max(LEAST_ROUNDS_BETWEEN_CHECKS, crossing, spacing),
    );
  }
}
