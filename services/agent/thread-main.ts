// The program of an executor's own thread. Its other end is executor/thread-executor.ts.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { BatchReader } from "../../shared/protocol/codec.ts";
import { ServiceError } from "../common/errors.ts";
import { localExecutor } from "./executor/local-executor.ts";
import type { FromThread, ThreadData, ToThread } from "./executor/thread-executor.ts";

const port = parentPort as MessagePort;
const { plugins, unread } = workerData as ThreadData;
if (plugins.length > 0) await (await import("../../formats/plugins.ts")).loadPlugins(plugins);

const post = (...message: FromThread): void => port.postMessage(message);
const reader = new BatchReader();
const executor = localExecutor({
  send(host, batch) {
    const copy = batch.slice();
    port.postMessage(["send", host, copy] satisfies FromThread, [copy.buffer]);
    return false;
  },
  tellCuts: (host, revision, links) => post("tellCuts", host, revision, links),
  ready: (revision) => post("ready", revision),
  report: (report) => post("report", report),
});

port.on("message", (message: ToThread) => {
  switch (message[0]) {
    case "deliver":
      Atomics.sub(unread, 0, message[2].length);
      reader.load(message[2]);
      return executor.deliver(message[1], reader, message[2], message[3]);
    case "start":
      return executor.start(message[1], message[2]);
    case "instruct":
      return executor.instruct(message[1]);
    case "setPeer":
      return executor.setPeer(message[1], message[2]);
    case "setPeerCuts":
      return executor.setPeerCuts(message[1], message[2], message[3]);
    case "step":
      return executor.step(message[2]).then(
        (reply) => post("step", message[1], { reply }),
        (error) => {
          if (!(error instanceof InputError || error instanceof ServiceError)) throw error;
          post(
            "step",
            message[1],
            error instanceof InputError ? { fault: { message: error.message, path: error.path } } : {},
          );
        },
      );
    case "checkpoints":
      return executor.checkpoints().then((checkpoints) => post("checkpoints", checkpoints));
    case "close":
      executor.close();
      port.close();
  }
});
