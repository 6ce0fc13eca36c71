// The engines' states, as the registry and a scrape want them.
import type { AgentState } from "../../../shared/engine/driver.ts";
import { findMethod } from "../../../shared/methods/catalogue.ts";
import type { AgentDetail } from "../../../shared/protocol/api.ts";
import type { Pair } from "../../../shared/protocol/host-api.ts";
import type { Gauges, RevisionSetup } from "./executor.ts";
import type { FrameRouter } from "./frame-router.ts";

/** Past these, series are summed up, so that a scrape stays small. */
const MOST_AGENT_SERIES = 64;
const MOST_LINK_SERIES = 256;
const MOST_DOWN_SERIES = 32;
export const LONG_WAIT_MS = 2000;
const MOST_WAITS = 64;

type LinkGauge = Gauges["links"][number];

function linkGauges(
  { plan, hosts, placement }: RevisionSetup,
  states: readonly AgentState[],
  router: FrameRouter,
): LinkGauge[] {
  const named = (agent: number, peer: number, staleness: number): LinkGauge => ({
    agent: plan.agents[agent].name,
    peer: plan.agents[peer].name,
    up: !router.isDown(agent, peer),
    staleness,
  });
  const count = states.reduce((sum, { links }) => sum + links.length, 0);
  if (states.length <= MOST_AGENT_SERIES && count <= MOST_LINK_SERIES) {
    return states.flatMap(({ agent, links }) => links.map(({ peer, staleness }) => named(agent, peer, staleness)));
  }
  const stalest = new Int32Array(hosts.length).fill(-1);
  for (const { links } of states) {
    for (const { peer, staleness } of links) stalest[placement[peer]] = Math.max(stalest[placement[peer]], staleness);
  }
  const broken = new Set(router.down.map(([, peer]) => placement[peer]));
  const byHost = hosts.map((peer, host) => ({ agent: "*", peer, up: !broken.has(host), staleness: stalest[host] }));
  return [
    ...byHost.filter(({ staleness }) => staleness >= 0).slice(0, MOST_LINK_SERIES),
    ...router.down.slice(0, MOST_DOWN_SERIES).map(([agent, peer]) => named(agent, peer, 0)),
  ];
}

function residualGauges({ plan }: RevisionSetup, states: readonly AgentState[]): Gauges["residuals"] {
  const checked = states.flatMap(({ agent, residuals }) =>
    residuals ? { agent: plan.agents[agent].name, primal: residuals.primal, dual: residuals.dual } : [],
  );
  if (states.length <= MOST_AGENT_SERIES || checked.length === 0) return checked;
  const worst = (kind: "primal" | "dual"): number => checked.reduce((most, own) => Math.max(most, own[kind]), 0);
  return [{ agent: "*", primal: worst("primal"), dual: worst("dual") }];
}

export function gaugesOf(setup: RevisionSetup, states: readonly AgentState[], router: FrameRouter | undefined): Gauges {
  const { settings } = setup.plan;
  const agents = setup.agents.length;
  return {
    agents,
    solving: agents - states.filter(({ phase }) => phase === "ended").length,
    objective: states[0]?.progress?.objective ?? null,
    tolerance: settings.tol,
    parties: settings.masked ? (setup.plan.parties ?? setup.plan.agents).length : 0,
    stalenessBound: router && findMethod(settings.method).delivery === "bounded" ? settings.staleness : undefined,
    residuals: residualGauges(setup, states),
    links: router ? linkGauges(setup, states, router) : [],
  };
}

/** Waits for other hosts come first: those within this one mostly follow from them. */
export function waitsOf({ placement, self }: RevisionSetup, states: readonly AgentState[]): Pair[] {
  const [far, near]: Pair[][] = [[], []];
  for (const { agent, links } of states) {
    for (const { peer, waitingMs } of links) {
      if (waitingMs >= LONG_WAIT_MS) (placement[peer] === self ? near : far).push([agent, peer]);
    }
  }
  return [...far, ...near].slice(0, MOST_WAITS);
}

export function detailsOf(states: readonly AgentState[], router: FrameRouter): AgentDetail[] {
  const brief = (value: number | undefined): number | null =>
    Number.isFinite(value) ? Number(value?.toPrecision(3)) : null;
  return states.map(({ agent, phase, round, residuals, links }) => ({
    agent,
    phase,
    round,
    residuals: { primal: brief(residuals?.primal), dual: brief(residuals?.dual) },
    links: links.map(({ peer, staleness, waitingMs }) => ({
      peer,
      up: !router.isDown(agent, peer),
      delayMs: Math.round(100 * router.delayMs(agent, peer)) / 100,
      staleness,
      waitingMs: Math.round(waitingMs),
    })),
  }));
}
