import { invariant } from "../../linalg/invariant.ts";
import type { Dialogue } from "../../methods/network.ts";
import { touchedCoordinates } from "../../problem/parts/local-model.ts";
import type { Part } from "../../problem/parts/part.ts";
import type { Plan } from "../../problem/planning/plan.ts";
import type { Control } from "../../protocol/frame.ts";
import { type Formulation, formulate } from "../formulation.ts";
import { SpanningTree } from "../spanning-tree.ts";
import { topologyOf } from "../topology.ts";
import type { Setting } from "../verdict/setting.ts";

export type Seat = Formulation & Omit<Setting, "scales">;

/** Runs one dialogue of all agents in memory. Its sums take the tree that a run's take, so they round as those did. */
export function together<T>(plan: Plan, parts: readonly Part[], talk: (seat: Seat) => Dialogue<T>): T[] {
  const { neighbours, bridges, parents } = topologyOf(plan);
  const peers = neighbours.map((own, agent) => [...own.map(({ index }) => index), ...bridges[agent]]);
  const inboxes = peers.map((own) => new Map(own.map((peer): [number, Control[]] => [peer, []])));
  const due = new Set(parts.keys());
  const answers: T[] = [];
  const dialogues = parts.map(function* (part, index) {
    const links = [...inboxes[index]].map(([peer, inbox]) => ({
      port: { peer },
      inbox,
      sendControl(control: Control): void {
        inboxes[peer].get(index)?.push(control);
        due.add(peer);
      },
    }));
    const names = neighbours[index].map(({ name }) => name);
    const network = new SpanningTree(links, names.length);
    const lent = yield* network.greet(touchedCoordinates(part, names).map((columns) => Float64Array.from(columns)));
    yield* network.grow(index === 0);
    network.follow(parents, index);
    const formulation = yield* formulate(network, part, plan, names, lent);
    answers[index] = yield* talk({
      ...formulation,
      network,
      index,
      agents: parts.length,
      neighbours: neighbours[index],
    });
  });
  for (const agent of due) {
    due.delete(agent);
    dialogues[agent].next();
  }
  invariant(Object.keys(answers).length === parts.length, "all agents make the same network calls");
  return answers;
}
