import { disclosed } from "../../shared/engine/masks/disclosure.ts";
import { topologyOf } from "../../shared/engine/topology.ts";
import type { PartDocument } from "../../shared/problem/documents/part-document.ts";
import type { Views } from "../../shared/problem/models/catalogue.ts";
import { maskRefusal } from "../../shared/problem/planning/totals.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import type { LinkFault } from "../../shared/protocol/api.ts";
import type { Assignment, Order } from "../../shared/protocol/host-api.ts";
import type { Share } from "../../shared/protocol/share.ts";
import { messageOf } from "../common/errors.ts";
import { thawYoungHeap } from "../common/heap.ts";
import { maskingRefusal, ownerRefusal, sizeRefusal } from "../common/host-terms.ts";
import type { Log } from "../common/log.ts";
import type { AgentOptions } from "../common/options.ts";
import { clock } from "./clock.ts";
import type { Answers } from "./disk/answers.ts";
import { readCheckpoints, writeCheckpoints } from "./disk/checkpoint-file.ts";
import type { Checkpoints, Executor, ExecutorOutput, ExecutorReport, Gauges } from "./executor/executor.ts";
import { localExecutor } from "./executor/local-executor.ts";
import { failedShare } from "./executor/runner.ts";
import { addStats, type Stats } from "./executor/stats.ts";
import { threadExecutor } from "./executor/thread-executor.ts";
import { areHeavy, runsPlugIn } from "./executor/weight.ts";
import { type OwnResult, ownResult } from "./own-result.ts";
import type { RegistryLink } from "./registry-link.ts";
import { Reporter } from "./reporter.ts";
import type { SiteStudies } from "./studies.ts";
import type { Peers } from "./wire/peers.ts";

/** What a host's runs have in common. */
export interface HostContext {
  readonly name: string;
  /** Its owner, unless it has the network's token. */
  readonly member: string | undefined;
  readonly options: AgentOptions;
  readonly log: Log;
  readonly link: RegistryLink;
  readonly peers: Peers;
  readonly answers: Answers;
  /** If it holds a table. */
  readonly site?: SiteStudies;
  readonly stats: Stats;
  checkpointFailures: number;
  onReady(run: HostedRun): void;
}

const CHECKPOINT_MS = 1000;
/** A host that has just started may soon stop again, so for this long it saves at every tick. */
const YOUNG_MS = 10_000;
const LONGEST_CHECKPOINT_MS = 60_000;
/** A large checkpoint is taken less often: after this many times what the last one took. */
const CHECKPOINT_SPACING = 20;
/** An executor reports several times a second, unless it is in one long step. */
const BUSY_MS = 2000;
const FEW_AGENTS = 4;

function peerHostsOf({ plan, hosts, placement }: Assignment, self: number): Set<string> {
  const { neighbours, bridges } = topologyOf(plan);
  const peers = placement.flatMap((host, agent) =>
    host === self ? [...neighbours[agent].map(({ index }) => index), ...bridges[agent]] : [],
  );
  return new Set(peers.flatMap((peer) => (placement[peer] === self ? [] : hosts[placement[peer]])));
}

/** One run on this host, through all its revisions: its executor, its checkpoints and its reports. */
export class HostedRun {
  readonly id: string;
  readonly key: number;
  revision = -1;
  plan: Assignment["plan"] | undefined;
  /** The revision whose engines exist. */
  readyRevision = -1;
  peerHosts: ReadonlySet<string> = new Set();
  /** Those here, each with its position in the plan. */
  agents: ReadonlyMap<string, number> = new Map();
  gauges: Gauges | undefined;
  executor: Executor;
  readonly #context: HostContext;
  /** A new revision knows these to be down, where it would give an unknown peer time to connect. */
  readonly #lostPeers = new Set<string>();
  #order: Order;
  #firstAgent = "";
  #hasThread = false;
  #withholds = false;
  #keepsAnswers = false;
  /** For parts of its owner's files. */
  #own: OwnResult | undefined;
  /** Nothing of a case leaves, whatever the run asks, but the figures of its ties. */
  #holdsCase = false;
  #reporter: Reporter | undefined;
  #heardAt = clock();
  readonly #createdAt = clock();
  #checkpointAt = 0;
  #hasUnsaved = false;
  #saving: Promise<void> | undefined;
  #cannotSave = false;

  constructor(order: Order, context: HostContext) {
    this.id = order.id;
    this.key = order.key;
    this.#order = order;
    this.#context = context;
    this.executor = localExecutor(this.#output);
  }

  get takesSteps(): boolean {
    return this.plan?.settings.control === true && !this.#order.stop && !this.#order.answered;
  }

  get isAnswered(): boolean {
    return this.#order.answered;
  }

  async start(assignment: Assignment, documents: readonly PartDocument[], views: Views): Promise<void> {
    const { name, options, peers } = this.#context;
    const { hosts, placement } = assignment;
    const plan = { ...assignment.plan, isGuarded: !assignment.parts && !options.allowInteriorPoint };
    const startedAt = clock() - assignment.elapsedMs;
    const terms = { ...options, name, member: this.#context.member };
    const objection =
      ownerRefusal(terms, this.#order.owner) ??
      maskingRefusal({ name, masked: options.masked ?? false }, Boolean(plan.settings.masked && plan.parties)) ??
      (plan.parties && maskRefusal(plan)) ??
      sizeRefusal(terms, assignment.parts ? documents : []);
    const refusal = this.#context.site?.refusal(this.id, this.#order.owner, documents, objection) ?? objection;
    if (refusal) {
      this.#begin(plan.revision).add({ shares: [failedShare(documents[0].name, name, new InputError(refusal))] });
      return;
    }
    const notices: string[] = [];
    let checkpoints =
      this.revision < 0 ? await this.#restore(assignment.resumes && !plan.settings.control, notices) : undefined;

    const plugins = options.plugins ?? [];
    const usesPlugIn = runsPlugIn(plan.settings.method, documents);
    // A plug-in that the calling program registered itself exists on this thread only.
    if (!this.#hasThread && (usesPlugIn ? plugins.length > 0 : areHeavy(documents))) {
      checkpoints ??= await this.executor.checkpoints();
      this.executor.close();
      this.executor = threadExecutor(this.#output, plugins, (error) => this.#onCrash(error));
      this.#hasThread = true;
    }

    if (this.#hasThread || documents.length > FEW_AGENTS) thawYoungHeap();

    const self = hosts.indexOf(name);
    const reporter = this.#begin(plan.revision);
    if (notices.length > 0) reporter.add({ notices });
    this.peerHosts = peerHostsOf(assignment, self);
    this.#firstAgent = documents[0].name;
    this.plan = plan;
    this.#withholds = assignment.keepX || options.keepX === true;
    this.#keepsAnswers = this.#withholds || assignment.editions !== undefined || plan.parties !== undefined;
    this.#holdsCase = !assignment.parts && documents.some(({ party }) => party?.model);
    this.#own =
      !assignment.parts && (options.onResult || documents.some(({ party }) => party))
        ? ownResult(plan, documents, views, this.#context)
        : undefined;
    this.#heardAt = clock();
    const everyX = this.#keepsAnswers;
    const agents = placement.flatMap((host, agent) => (host === self ? agent : []));
    this.agents = new Map(agents.map((agent) => [plan.agents[agent].name, agent]));
    const setup = { key: this.key, plan, hosts, placement, self, agents, everyX, startedAt, checkpoints };
    this.executor.start({ ...setup, token: options.token }, documents);
    for (const host of this.#lostPeers) if (!this.peerHosts.has(host)) this.#lostPeers.delete(host);
    for (const host of this.peerHosts) {
      if (peers.get(host) || this.#lostPeers.has(host)) this.setPeer(host, peers.get(host) !== undefined);
    }
  }

  setPeer(host: string, up: boolean): void {
    if (!this.peerHosts.has(host)) return;
    if (up) this.#lostPeers.delete(host);
    else this.#lostPeers.add(host);
    this.executor.setPeer(host, up);
  }

  /** `faults` are the host's own, which win over the run's. */
  instruct(faults: readonly LinkFault[], order: Order = this.#order): void {
    const { stop, answered, watched } = order;
    const allowed = this.#context.options.allowFaults ? [...order.faults, ...faults] : [];
    this.#order = { ...order, assignment: undefined };
    this.executor.instruct({ stop, answered, watched, faults: allowed });
  }

  /** Called a few times a second. */
  tick(): void {
    const now = clock();
    const reporter = this.#reporter;
    if (reporter && this.#hasThread && now - this.#heardAt > BUSY_MS) {
      reporter.add({ standing: { ...reporter.standing, busyMs: now - this.#heardAt, waits: [] } });
    }
    if (now >= this.#checkpointAt) void this.#save();
  }

  /** Saves the agents' state, and hands in what shares there are. */
  async drain(): Promise<void> {
    await this.#saving;
    this.#hasUnsaved = true;
    await Promise.all([this.#save(), this.#reporter?.sent()]);
  }

  /** Resolves when no write of its checkpoint is under way. */
  async close(): Promise<void> {
    this.#reporter?.close();
    this.executor.close();
    await this.#saving;
  }

  readonly #output: ExecutorOutput = {
    send: (host, batch) => this.#context.peers.get(host)?.send(batch) ?? false,
    tellCuts: (host, revision, links) =>
      this.#context.peers.get(host)?.tell({ type: "cuts", run: this.key, revision, links }),
    ready: (revision) => {
      this.readyRevision = revision;
      this.#context.onReady(this);
    },
    report: (report) => this.#onReport(report),
  };

  #begin(revision: number): Reporter {
    this.#reporter?.close();
    this.#reporter = new Reporter(this.#context.link, { run: this.id, key: this.key, revision }, this.#context.log);
    this.revision = revision;
    return this.#reporter;
  }

  #onReport({ revision, stats, gauges, shares, ...news }: ExecutorReport): void {
    addStats(this.#context.stats, stats);
    if (revision !== this.revision) return;
    this.#heardAt = clock();
    this.#hasUnsaved ||= stats.rounds + stats.messages > 0;
    // Until the first check of a revision, the last figures stay, so that a dashboard's lines have no gaps.
    const before = gauges.residuals.length === 0 ? this.gauges : undefined;
    this.gauges = before ? { ...gauges, residuals: before.residuals, objective: before.objective } : gauges;
    if (this.#keepsAnswers && this.plan)
      this.#context.answers.record(this.id, this.plan, ...(this.#own?.(shares) ?? ([shares] as const)));
    const standing = { ...news.standing, unreachable: this.#context.peers.unreachable(this.peerHosts) };
    this.#reporter?.add({ ...news, standing, shares: shares.map((share) => this.#told(share)) });
  }

  #told(share: Share): Share {
    const { agent, cause } = share;
    if (cause) this.#context.log.error({ run: this.id, agent, cause }, "an agent here ended a masked run");
    this.#context.site?.ended(this.id, share);
    const { certificate, ...rest } = share;
    // A certificate has a multiplier for each of an agent's rows.
    const offered = this.#keepsAnswers ? rest : share;
    const told = this.plan ? disclosed(this.plan, offered) : offered;
    if (!this.#withholds && !this.#holdsCase) return told;
    return {
      ...told,
      x: [],
      duals: [],
      prices: undefined,
      ...(this.#withholds && this.plan?.hasLines && { figures: undefined }),
    };
  }

  #onCrash(error: Error): void {
    this.#context.log.error({ run: this.id, cause: error.message }, "a run's thread ended");
    this.#hasThread = false;
    this.executor = localExecutor(this.#output);
    this.#reporter?.add({ shares: [this.#told(failedShare(this.#firstAgent, this.#context.name, error, this.plan))] });
  }

  async #restore(resumes: boolean, notices: string[]): Promise<Checkpoints | undefined> {
    const { name, options, log } = this.#context;
    let cause = options.data ? "it has no checkpoint" : "it runs without --data";
    try {
      const checkpoints = options.data ? await readCheckpoints(options.data, this.key) : undefined;
      if (checkpoints) log.info({ run: this.id }, "taking up a run from its checkpoint");
      if (checkpoints || !resumes) return checkpoints;
    } catch (error) {
      cause = `its checkpoint is unreadable (${messageOf(error)})`;
    }
    log.warn({ run: this.id, cause }, "this host's state in a run is lost, so its agents start afresh");
    notices.push(`Host ${name} restarted and ${cause}, so its agents started afresh.`.slice(0, 2000));
    return undefined;
  }

  #save(): Promise<void> {
    // The next step brings a control run's state anew.
    const folder = this.plan?.settings.control ? undefined : this.#context.options.data;
    if (!folder || !this.#hasUnsaved || this.#saving) return this.#saving ?? Promise.resolve();
    this.#hasUnsaved = false;
    this.#saving = this.#write(folder).finally(() => {
      this.#saving = undefined;
    });
    return this.#saving;
  }

  async #write(folder: string): Promise<void> {
    const startedAt = clock();
    try {
      const checkpoints = await this.executor.checkpoints();
      if (checkpoints) await writeCheckpoints(folder, this.key, checkpoints);
      this.#cannotSave = false;
    } catch (error) {
      const { name, log } = this.#context;
      const cause = messageOf(error);
      this.#context.checkpointFailures++;
      if (!this.#cannotSave) {
        log.error({ run: this.id, cause }, "cannot save a checkpoint; the run goes on, and the last one stays");
        this.#reporter?.add({ notices: [`Host ${name} could not save a checkpoint: ${cause}`.slice(0, 2000)] });
      }
      this.#cannotSave = true;
    }
    const now = clock();
    const leastMs = now - this.#createdAt < YOUNG_MS ? 0 : CHECKPOINT_MS;
    this.#checkpointAt =
      now + Math.max(leastMs, Math.min((now - startedAt) * CHECKPOINT_SPACING, LONGEST_CHECKPOINT_MS));
  }
}
