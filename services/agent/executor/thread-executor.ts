import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import type { Step, StepReply } from "../../../shared/protocol/step.ts";
import { serviceLimits } from "../../common/limits.ts";
import { buffersOf } from "../../common/packed-orders.ts";
import { type Checkpoints, type Executor, type ExecutorOutput, notStepping } from "./executor.ts";

type CallTo<Target, Name extends keyof Target> = {
  [Key in Name]: Target[Key] extends (...parameters: infer Parameters) => unknown ? [Key, ...Parameters] : never;
}[Name];

export type ToThread =
  | CallTo<Executor, "start" | "instruct" | "setPeer" | "setPeerCuts" | "checkpoints" | "close">
  | ["deliver", host: string, bytes: Uint8Array, delayMs: number]
  | ["step", id: number, step: Step];

export type FromThread =
  | CallTo<ExecutorOutput, keyof ExecutorOutput>
  | ["checkpoints", Checkpoints | undefined]
  | ["step", id: number, outcome: StepOutcome];

/** An answer, bad input, or neither. An error would lose its class between threads. */
type StepOutcome = { reply?: StepReply; fault?: Pick<InputError, "message" | "path"> };

export interface ThreadData {
  readonly plugins: readonly string[];
  /** One shared number: the bytes of the batches that the thread has yet to read. */
  readonly unread: Int32Array;
}

/** How long a thread has to send its last report. One that is in a long step is ended in the middle of it. */
const CLOSE_GRACE_MS = 500;

/** An executor on a thread of its own, so that however long its steps take, the host answers pings and health checks. */
export function threadExecutor(
  output: ExecutorOutput,
  plugins: readonly string[],
  onCrash: (error: Error) => void,
): Executor {
  const unread = new Int32Array(new SharedArrayBuffer(4));
  const entry = createRequire(import.meta.url).resolve("#agent-thread");
  const worker = new Worker(entry, { workerData: { plugins, unread } satisfies ThreadData, execArgv: [] });
  const asked: ((checkpoints: Checkpoints | undefined) => void)[] = [];
  const stepping = new Map<number, (outcome: StepOutcome) => void>();
  let steps = 0;
  let state: "open" | "closed" | "gone" = "open";
  const post = (...message: ToThread): void => worker.postMessage(message);

  worker.on("message", (message: FromThread) => {
    if (message[0] === "send") output.send(message[1], message[2]);
    else if (message[0] === "report") output.report(message[1]);
    else if (message[0] === "ready") output.ready(message[1]);
    else if (message[0] === "tellCuts") output.tellCuts(message[1], message[2], message[3]);
    else if (message[0] === "step") stepping.get(message[1])?.(message[2]);
    else asked.shift()?.(message[1]);
  });
  let cause = new Error("its thread ended");
  worker.on("error", (error) => {
    cause = error;
  });
  worker.on("exit", () => {
    if (state === "open") onCrash(cause);
    state = "gone";
    for (const answer of asked.splice(0)) answer(undefined);
    for (const answer of stepping.values()) answer({});
  });

  return {
    start: (setup, documents) =>
      worker.postMessage(["start", setup, documents] satisfies ToThread, buffersOf(documents)),
    instruct: (instructions) => post("instruct", instructions),
    deliver(host, _batch, bytes, delayMs) {
      if (Atomics.load(unread, 0) > 8 * serviceLimits.backlogBytes) return;
      const copy = new Uint8Array(bytes);
      Atomics.add(unread, 0, copy.length);
      worker.postMessage(["deliver", host, copy, delayMs] satisfies ToThread, [copy.buffer]);
    },
    setPeer: (host, up) => post("setPeer", host, up),
    setPeerCuts: (host, revision, links) => post("setPeerCuts", host, revision, links),
    async step(step) {
      if (state !== "open") throw notStepping();
      const id = steps++;
      post("step", id, step);
      const { reply, fault } = await new Promise<StepOutcome>((resolve) => stepping.set(id, resolve));
      stepping.delete(id);
      if (reply) return reply;
      throw fault ? new InputError(fault.message, fault.path) : notStepping();
    },
    checkpoints: () =>
      new Promise((resolve) => {
        if (state === "gone") return resolve(undefined);
        asked.push(resolve);
        post("checkpoints");
      }),
    close() {
      if (state !== "open") return;
      state = "closed";
      post("close");
      worker.unref();
      setTimeout(() => worker.terminate(), CLOSE_GRACE_MS).unref();
    },
  };
}
