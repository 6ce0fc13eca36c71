import * as z from "zod";
import { parseDuration } from "../../shared/problem/documents/duration.ts";
import { inTerms, parseUpdate } from "../../shared/problem/documents/update.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import {
  answerSchema,
  linkFaultsSchema,
  type PartUpdateReply,
  partUpdateReplySchema,
  partUpdateRequestSchema,
} from "../../shared/protocol/api.ts";
import type { Registered } from "../../shared/protocol/host-api.ts";
import { stepReplySchema, stepRequestSchema } from "../../shared/protocol/step.ts";
import { ServiceError } from "../common/errors.ts";
import { serviceLimits } from "../common/limits.ts";
import { serveMetrics } from "../common/metrics.ts";
import { requireTaken } from "../common/private-update.ts";
import type { App } from "../common/service.ts";
import { heldOf, type PartsState, type PrivateParts } from "./disk/private-parts.ts";
import { hostFamilies } from "./metrics.ts";
import type { RegistryLink } from "./registry-link.ts";
import type { Workload } from "./workload.ts";

const LONGEST_WAIT_MS = 3_600_000;

/** Must run in the registry link's turn. */
async function updateParts(
  { id, update: written, run, dryRun, prepare }: z.infer<typeof partUpdateRequestSchema>,
  parts: PrivateParts,
  { context: { answers, link }, runs }: Workload,
): Promise<PartUpdateReply> {
  const { update } = inTerms(parseUpdate(written));
  const plan = runs.find((each) => each.id === run)?.plan;
  const among = plan && new Set(plan.agents.map(({ name }) => name));
  if (prepare && id === undefined) throw new InputError("an update that is to be prepared needs an id", ["id"]);
  if (!dryRun && !(prepare && parts.state.prepared?.id === id)) await link.withdraw();
  const names = parts.concerned(update, among);
  const data = [...new Set([...parts.takers(update, among).values()].flat())];
  // Otherwise the reply tells the sender who takes what.
  if (!dryRun && !prepare) requireTaken(update, data);
  const before = parts.state;
  const isRepeat = id !== undefined && before.updateIds.includes(id);
  const earlier = isRepeat ? new Map([...before.entries].filter(([name]) => names.includes(name))) : undefined;
  const stored = before.prepared?.id === id ? before.prepared?.entries : undefined;
  const changed = earlier ?? stored ?? parts.changed(update, names, (agent) => answers.lastX(agent));
  const reply = (registered?: Registered): PartUpdateReply => ({
    outlines: heldOf(changed).map(({ outline }) => outline),
    editions: [...changed].map(([name, { edition }]) => [name, edition]),
    ...(update.data && { data }),
    announced: registered !== undefined,
    revisions: registered?.revisions ?? [],
  });
  if (dryRun || (prepare && (isRepeat || changed.size === 0))) return reply();
  if (prepare && id) {
    await parts.adopt({ ...before, prepared: { id, entries: changed } });
    return reply({ ...(await link.tell("prepare")), revisions: [] });
  }
  if (!isRepeat) await parts.adopt(parts.after(changed, id));
  return reply(await announced(link, parts, before));
}

/** Goes back to the parts as they were `before`, if the registry refuses the new ones. */
async function announced(link: RegistryLink, parts: PrivateParts, before: PartsState): Promise<Registered | undefined> {
  try {
    return await link.announce();
  } catch (error) {
    await parts.adopt(before);
    throw error;
  }
}

/** `workload` gives the host's runs, which exist once it listens. */
export function addHostRoutes(app: App, parts: PrivateParts, workload: () => Workload): void {
  const injectable = (): Workload => {
    if (workload().context.options.allowFaults) return workload();
    throw new ServiceError(403, "this host was started without --allow-faults");
  };
  serveMetrics(app, () => hostFamilies(workload()));

  app.post(
    "/v1/updates",
    {
      bodyLimit: serviceLimits.dataBytes,
      schema: {
        summary: "Change private parts that this host holds. Their runs go on in a new revision",
        body: partUpdateRequestSchema,
        response: { 200: partUpdateReplySchema },
      },
    },
    ({ body }) => workload().context.link.inTurn(() => updateParts(body, parts, workload())),
  );
  app.post(
    "/v1/step",
    {
      config: { access: "admin" },
      schema: {
        summary: "In a control run: set an agent's data, and get its plan by the deadline",
        body: stepRequestSchema,
        response: { 200: stepReplySchema },
      },
    },
    ({ body }) => workload().steps.take(body),
  );
  app.get(
    "/v1/answers",
    {
      config: { access: "admin" },
      schema: {
        summary: "The latest answers of this host's agents, in runs whose parts or vectors stay here",
        querystring: z.object({
          run: z.string().optional(),
          after: z.coerce
            .number()
            .optional()
            .describe("Only those whose `at` is later. With `wait`, the latest by default."),
          wait: z
            .string()
            .optional()
            .describe("Such as 30s: the time to wait for one, up to an hour. Then the list is empty."),
        }),
        response: { 200: z.array(answerSchema) },
      },
    },
    ({ query: { run, after, wait } }) => {
      const { answers } = workload().context;
      const waitMs = wait === undefined ? 0 : Math.min(parseDuration(wait, ["wait"]), LONGEST_WAIT_MS);
      return (after ?? wait) === undefined ? answers.list(run) : answers.next(run, after, waitMs);
    },
  );
  app.post(
    "/v1/reload",
    {
      schema: {
        summary: "Read this host's files and ties again. Their open runs go on in a new revision",
        response: { 200: partUpdateReplySchema.pick({ announced: true, revisions: true }) },
      },
    },
    () => {
      const { link, options, log } = workload().context;
      if (!options.files) throw new ServiceError(409, "this host was started without --part");
      return link.inTurn(async () => {
        await link.withdraw();
        const before = parts.state;
        await parts.read(options, log);
        const registered = await announced(link, parts, before);
        return { announced: registered !== undefined, revisions: registered?.revisions ?? [] };
      });
    },
  );
  app.get(
    "/v1/faults",
    { schema: { summary: "The faults injected on this host", response: { 200: linkFaultsSchema } } },
    () => ({ links: [...injectable().faults] }),
  );
  app.put(
    "/v1/faults",
    {
      schema: {
        summary: "Impair what this host's agents send, in every run",
        body: linkFaultsSchema,
        response: { 200: linkFaultsSchema },
      },
    },
    ({ body }) => {
      injectable().setFaults(body.links);
      return body;
    },
  );
}
