// Three members' hosts and a registry as real processes, with a tap on every connection to any of them.
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { startRelay } from "../../../bench/tcp-relay.ts";
import { RegistryClient } from "../../../services/common/registry-client.ts";
import { scratch, until } from "../../cli/run.ts";
import { serve } from "./processes.ts";

const token = "a-long-secret-of-this-test";

/** `members` maps each name to `{ agents, flags }`: the names that it may use, and its host's flags. */
export async function tappedNetwork(members) {
  const streams = new Map();
  const tap = async (target) => {
    const relay = await startRelay(
      target,
      (bytes, from) => streams.get(from)?.push(bytes) ?? streams.set(from, [bytes]),
    );
    onTestFinished(() => relay.close());
    return relay;
  };
  const registry = await tap((await serve(["registry", "--port", "0"], { env: { PROXMESH_TOKEN: token } })).url);
  const client = new RegistryClient(registry.url, { token });
  const folder = scratch();
  const starting = Object.entries(members).map(async ([name, { agents = [], flags }]) => {
    const [own, relay] = [await client.addMember(name, agents), await tap("")];
    const where = ["--registry", registry.url, "--advertise", relay.url, "--data", join(folder, name)];
    const host = {
      service: undefined,
      async start() {
        host.service = await serve(["agent", "--name", name, ...where, ...flags], { env: { PROXMESH_TOKEN: own } });
        relay.target = host.service.url;
        await until(() => host.service.output.stdout.includes("Registered"), `${name} to register`);
        return host;
      },
      get: (url, path) => fetch(url + path, { headers: { authorization: `Bearer ${own}` } }),
      /** Its operator's, which do not pass the tap. */
      answers: async () => (await host.get(host.service.url, "/v1/answers")).json(),
      /** Through the tap, as Prometheus would. */
      metrics: async () => (await host.get(relay.url, "/metrics")).text(),
    };
    return host.start();
  });
  return {
    client,
    hosts: await Promise.all(starting),
    env: { PROXMESH_TOKEN: token, PROXMESH_REGISTRY: registry.url },
    /** Each direction of each connection. */
    recorded: () => [...streams.values()].map((chunks) => Buffer.concat(chunks)),
  };
}

/** The payloads of masked sums on their way up the tree, each with the header that names its frame. */
export function maskedFrames(streams) {
  return streams.flatMap((bytes) =>
    [...bytes.toString("latin1").matchAll(/\{"type":"up","lengths":\[(\d+)\]\}/g)].flatMap((match) => {
      const start = match.index + 8 * Math.ceil(match[0].length / 8);
      const [header, end] = [bytes.subarray(match.index - 40, match.index - 8), start + 8 * Number(match[1])];
      const [generation, name] = [header.readUInt32LE(12), header.subarray(4).toString("hex")];
      // A killed host may have left its last frame unfinished.
      return end > bytes.length ? [] : { name, generation, payload: bytes.subarray(start, end) };
    }),
  );
}

/** Every number that the bytes could hold: as a double at any offset, as text, or in fixed point without a mask. */
export function numbersIn(streams) {
  const [doubles, written] = [new Set(), new Set()];
  for (const bytes of streams) {
    for (let at = 0; at + 8 <= bytes.length; at++) {
      const size = Math.abs(bytes.readDoubleLE(at));
      if (size > 1e-40 && size < 1e40) doubles.add(size);
    }
    for (const text of bytes.toString("latin1").match(/\d+\.\d+(e[-+]?\d+)?/g) ?? []) written.add(Number(text));
  }
  for (const { payload } of maskedFrames(streams)) {
    for (let at = 0; at < payload.length; at += 32) {
      const whole = BigInt.asIntN(
        256,
        BigInt(
          `0x${Buffer.from(payload.subarray(at, at + 32))
            .reverse()
            .toString("hex")}`,
        ),
      );
      doubles.add(Math.abs(Number(whole)) / 2 ** 128);
    }
  }
  return Float64Array.from([...doubles, ...written]).sort();
}

/** Those of the values that are among the sorted numbers, whatever their sign, to twelve digits. */
export function foundIn(numbers, values) {
  return values.filter((value) => {
    let [low, high] = [0, numbers.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (numbers[middle] < Math.abs(value) * (1 - 1e-12)) low = middle + 1;
      else high = middle;
    }
    return numbers[low] <= Math.abs(value) * (1 + 1e-12);
  });
}
