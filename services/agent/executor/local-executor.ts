import { type Executor, type ExecutorOutput, notStepping } from "./executor.ts";
import { Runner } from "./runner.ts";

/** An executor on the calling thread. */
export function localExecutor(output: ExecutorOutput): Executor {
  let runner: Runner | undefined;
  return {
    start(setup, documents) {
      const checkpoints = runner?.checkpoints() ?? setup.checkpoints;
      runner?.close();
      runner = new Runner({ ...setup, checkpoints }, documents, output);
    },
    instruct: (instructions) => runner?.instruct(instructions),
    deliver(host, batch, _bytes, delayMs) {
      if (batch.revision === runner?.revision) runner.deliver(host, batch, delayMs);
    },
    setPeer: (host, up) => runner?.change((router) => router.setPeer(host, up)),
    setPeerCuts(host, revision, links) {
      if (revision === runner?.revision) runner.change((router) => router.setPeerCuts(host, links));
    },
    step: (step) => runner?.step(step) ?? Promise.reject(notStepping()),
    checkpoints: async () => runner?.checkpoints(),
    close: () => runner?.close(),
  };
}
