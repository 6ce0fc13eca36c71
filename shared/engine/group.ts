import { findMethod, parseOptions } from "../methods/catalogue.ts";
import type { Neighbour } from "../methods/method.ts";
import type { Part } from "../problem/parts/part.ts";
import type { Plan } from "../problem/planning/plan.ts";
import { type Control, emptyFrame, type Frame, type FrameKind, HEADER_BYTES } from "../protocol/frame.ts";
import type { Step, StepReply } from "../protocol/step.ts";
import { Controller } from "./control/controller.ts";
import type { AgentState, Checkpoint, Counters, Driver } from "./driver.ts";
import { Engine, type Peer } from "./engine.ts";
import type { Link } from "./link.ts";
import type { RunContext } from "./owner.ts";
import { topologyOf } from "./topology.ts";

export interface GroupSetup {
  readonly plan: Plan;
  /** The agents that run here, by their position in the plan. */
  readonly parts: ReadonlyMap<number, Part>;
  /** A 32-bit number that no earlier group of these agents had. */
  readonly incarnation: number;
  readonly driver: Driver;
  readonly counters: Counters;
  readonly checkpoints?: ReadonlyMap<string, Checkpoint>;
}

/** An engine and its place in the queue of those that have work. */
interface Task {
  readonly engine: Engine | Controller;
  readonly routes: Map<number, Route>;
  isQueued: boolean;
  next: Task | undefined;
}

class Queue {
  #first: Task | undefined;
  #last: Task | undefined;

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  add(task: Task): void {
    if (task.isQueued) return;
    task.isQueued = true;
    if (this.#last) this.#last.next = task;
    else this.#first = task;
    this.#last = task;
  }

  take(): Task | undefined {
    const task = this.#first;
    if (!task) return undefined;
    this.#first = task.next;
    if (!task.next) this.#last = undefined;
    task.next = undefined;
    task.isQueued = false;
    return task;
  }
}

/** For all the agents of a group: 8 MB in a checkpoint. */
const TRANSCRIPT_NUMBERS = 1_000_000;
const NO_NUMBERS = new Float64Array(0);

/** Carries one agent's frames to one peer: straight to its engine when that is here, else to the driver. */
class Route implements Peer {
  readonly peer: number;
  readonly neighbour: Neighbour | undefined;
  link: Link | undefined;
  downSince = Number.POSITIVE_INFINITY;
  lossless = false;
  task!: Task;
  /** The peer's route back, when the peer is here. */
  reverse: Route | undefined;
  readonly #run: RunContext;
  readonly #queue: Queue;
  readonly #frame: Frame;

  constructor(run: RunContext, queue: Queue, frame: Frame, peer: number, neighbour?: Neighbour) {
    this.#run = run;
    this.#queue = queue;
    this.#frame = frame;
    this.peer = peer;
    this.neighbour = neighbour;
  }

  send(kind: FrameKind, sequence: number, numbers: Float64Array = NO_NUMBERS, control?: Control): void {
    const { engine } = this.task;
    const { counters, driver, incarnation } = this.#run;
    const frame = this.#frame;
    frame.kind = kind;
    frame.from = engine.index;
    frame.to = this.peer;
    frame.generation = engine.generation.number;
    frame.incarnation = incarnation;
    frame.sequence = sequence;
    frame.numbers = numbers;
    frame.length = numbers.length;
    frame.control = control;
    let bytes = HEADER_BYTES + numbers.byteLength;
    if (control) for (const vector of control.vectors) bytes += vector.byteLength;
    engine.traffic.messages++;
    engine.traffic.bytes += bytes;
    counters.messages++;
    counters.bytes += bytes;
    if (this.lossless && this.reverse) this.reverse.deliver(frame);
    else driver.send(frame);
  }

  deliver(frame: Frame): void {
    if (this.task.engine.receive(this, frame)) this.#queue.add(this.task);
  }

  resendMs(): number {
    return this.#run.driver.resendMs(this.peer);
  }

  loss(): number {
    return this.#run.driver.loss(this.task.engine.index, this.peer);
  }
}

/** The engines of one revision of one run on one host. A host and the simulator drive it alike. */
export class Group {
  /** The clock time at which a paced agent next wants `work`. */
  wakeAt = Number.POSITIVE_INFINITY;
  readonly revision: number;
  readonly #driver: Driver;
  readonly #tasks = new Map<number, Task>();
  readonly #queue = new Queue();
  readonly #paced = new Set<Task>();

  constructor({ plan, parts, incarnation, driver, counters, checkpoints }: GroupSetup) {
    const method = findMethod(plan.settings.method);
    const { neighbours, bridges, depth } = topologyOf(plan);
    const options = parseOptions(method, plan.settings);
    const [[writer, { name }]] = parts;
    const saved = checkpoints?.get(name);
    const setupLog = { writer, totals: (saved?.revision === plan.revision && saved.setup) || NO_NUMBERS };
    const run: RunContext = {
      plan,
      method,
      options,
      depth,
      incarnation,
      driver,
      counters,
      setupLog,
      transcriptNumbers: TRANSCRIPT_NUMBERS / parts.size,
    };
    const frame = emptyFrame();
    this.revision = plan.revision;
    this.#driver = driver;
    for (const [index, part] of parts) {
      const routes = [
        ...neighbours[index].map((neighbour) => new Route(run, this.#queue, frame, neighbour.index, neighbour)),
        ...bridges[index].map((peer) => new Route(run, this.#queue, frame, peer)),
      ];
      const engine = new (plan.settings.control ? Controller : Engine)(
        run,
        index,
        part,
        routes,
        checkpoints?.get(part.name),
      );
      const task: Task = {
        engine,
        routes: new Map(routes.map((route) => [route.peer, route])),
        isQueued: false,
        next: undefined,
      };
      for (const route of routes) route.task = task;
      this.#tasks.set(index, task);
      this.#queue.add(task);
    }
    for (const route of this.#routes()) {
      route.reverse = this.#tasks.get(route.peer)?.routes.get(route.task.engine.index);
      route.lossless = route.reverse !== undefined;
    }
  }

  /** A frame of another revision, as from a host whose agents have moved, or for no link of this group is ignored. */
  receive(frame: Frame, revision: number = this.revision): void {
    if (revision !== this.revision) return;
    this.#tasks.get(frame.to)?.routes.get(frame.from)?.deliver(frame);
  }

  /** Gives at most `steps` turns to the agents that have work, and returns whether any still has. */
  work(steps: number): boolean {
    if (this.#paced.size > 0) this.#wake();
    for (let turn = 0; turn < steps; turn++) {
      const task = this.#queue.take();
      if (!task) break;
      const { engine } = task;
      if (engine.advance()) this.#queue.add(task);
      else if (engine.isPaced) {
        this.#paced.add(task);
        this.wakeAt = Math.min(this.wakeAt, engine.notBefore);
      }
    }
    return !this.#queue.isEmpty;
  }

  /** In a control run. Throws an InputError if the step does not fit, and otherwise replies within a later `work`. */
  step(step: Step, reply: (reply: StepReply) => void): void {
    const task = this.#tasks.get(step.agent);
    if (!(task?.engine instanceof Controller)) throw new Error("only an agent of a control run takes a step");
    task.engine.step(step, reply);
    this.#queue.add(task);
  }

  /** Runs the timers. Call `work` afterwards, as after every other event. */
  tick(): void {
    const now = this.#driver.clock();
    for (const task of this.#tasks.values()) if (task.engine.tick(now)) this.#queue.add(task);
  }

  setLink(agent: number, peer: number, up: boolean): void {
    const route = this.#tasks.get(agent)?.routes.get(peer);
    if (route?.task.engine.setLink(route, up)) this.#queue.add(route.task);
  }

  /** From now on, frames between local agents go through the driver too, which may impair them. */
  sendThroughDriver(): void {
    for (const route of this.#routes()) route.lossless = false;
  }

  /** The agents end together at the best point checked; any that cannot reach the others soon ends alone. */
  stop(status: "cancelled" | "limit" | "disconnected", message = ""): void {
    for (const task of this.#tasks.values()) {
      task.engine.stop({ status, message, abrupt: false });
      this.#queue.add(task);
    }
  }

  checkpoints(): Map<string, Checkpoint> {
    return new Map([...this.#tasks.values()].map(({ engine }) => [engine.part.name, engine.checkpoint()]));
  }

  states(): AgentState[] {
    const now = this.#driver.clock();
    return [...this.#tasks.values()].map(({ engine }) => engine.state(now));
  }

  /** The agents elsewhere with which those here exchange frames. */
  remotePeers(): number[] {
    return [...new Set([...this.#routes()].flatMap((route) => (route.reverse ? [] : route.peer)))];
  }

  *#routes(): Generator<Route> {
    for (const task of this.#tasks.values()) yield* task.routes.values();
  }

  #wake(): void {
    const now = this.#driver.clock();
    if (now < this.wakeAt) return;
    this.wakeAt = Number.POSITIVE_INFINITY;
    for (const task of this.#paced) {
      if (task.engine.notBefore > now) this.wakeAt = Math.min(this.wakeAt, task.engine.notBefore);
      else {
        this.#paced.delete(task);
        this.#queue.add(task);
      }
    }
  }
}
