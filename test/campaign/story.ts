// What happens to one run: a method, a problem, a bad network, and agents that freeze, crash, lose their disks and move.
import { seededRandom } from "../../shared/linalg/random.ts";
import { allMethods, applicability } from "../../shared/methods/catalogue.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { plantedProblems } from "./planted.ts";

/** Longer than any outage that ends by itself. */
const MOVE_AFTER_MS = 5000;

export const methods = [...allMethods().map(({ name }) => name), "auto"];

export function storyOf(seed) {
  const random = seededRandom(seed, 0xca);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const between = (least, most) => least * (most / least) ** random();
  const span = (fromMs) => ({ fromMs, untilMs: fromMs + between(5, 4000) });

  const method = methods[seed % methods.length];
  const count = pick([2, 3, 4, 5, 6]);
  const { problem, answer } = pick(
    plantedProblems(random, count).filter(({ problem }) => {
      const { plan, parts } = prepareRun(problem, settingsSchema.parse({}));
      return !applicability(parts, plan.shared, plan.settings).find((entry) => entry.method === method)?.reason;
    }),
  );
  const { plan } = prepareRun(problem, settingsSchema.parse({ method, seed }));
  const named = (link) => link.map((agent) => plan.agents[agent].name);

  // A partition cuts every link between the first few agents and the rest. One story in ten never heals it.
  const staysApart = random() < 0.1;
  const border = 1 + Math.floor(random() * (count - 1));
  const partition = staysApart ? { fromMs: between(1, 60) } : span(between(1, 2000));
  const crossing = staysApart || random() < 0.6 ? plan.links.filter(([a, b]) => a < border !== b < border) : [];
  const cuts = [
    ...crossing.map((link) => ({ between: named(link), ...partition })),
    ...Array.from({ length: pick([0, 1, 2]) }, () => ({ between: named(pick(plan.links)), ...span(between(1, 2000)) })),
  ];

  const outages = [];
  const freeAt = new Array(count).fill(0);
  for (let left = pick([1, 2, 3, 5]); left > 0; left--) {
    const agent = Math.floor(random() * count);
    const outage = {
      agent,
      kind: pick(["freeze", "crash", "crash-and-lose-disk"]),
      ...span(freeAt[agent] + between(10, 2000)),
    };
    freeAt[agent] = outage.untilMs;
    outages.push(outage);
  }

  const delayMs = between(3, 10);
  const faults = {
    delayMs,
    jitterMs: 0.8 * delayMs * random(),
    loss: pick([0, 0.05, 0.3]),
    repeat: pick([0, 0.2]),
    reorder: pick([0, 0.2]),
    cuts,
    slow: random() < 0.3 ? [{ agent: pick(plan.agents).name, paceMs: between(5, 30) }] : [],
  };
  // In one story of three a host is away for long: for good, or until after its agent has moved. A private part cannot.
  const absence = staysApart ? undefined : pick([...new Array(6), "for good", "until after the move", "private"]);
  if (absence) {
    const agent = Math.floor(random() * count);
    const fromMs = absence === "private" ? between(1, 60) : between(10, 2000);
    const untilMs = absence === "until after the move" ? fromMs + MOVE_AFTER_MS + between(1, 3000) : Infinity;
    const others = outages.filter((outage) => outage.agent !== agent || outage.untilMs < fromMs);
    outages.splice(0, outages.length, ...others, { agent, kind: pick(["freeze", "freeze", "crash"]), fromMs, untilMs });
  }
  // The time limit only turns a deadlock into a failure.
  const settings = settingsSchema.parse({
    method,
    seed,
    faults,
    staleness: pick([0, 1, 2, 3]),
    disconnectAfterMs: 40_000,
    timeoutMs: 3_600_000,
  });
  const moveAfterMs = absence === "private" ? undefined : MOVE_AFTER_MS;
  return { problem, answer, settings, outages, moveAfterMs, staysApart: staysApart || absence === "private" };
}
