import * as z from "zod";
import {
  holdRequestSchema,
  revisionSchema,
  runSchema,
  submissionSchema,
  updateRequestSchema,
} from "../../../shared/protocol/api.ts";
import { resultSchema } from "../../../shared/protocol/result.ts";
import { ServiceError } from "../../common/errors.ts";
import { serviceLimits } from "../../common/limits.ts";
import type { App } from "../../common/service.ts";
import type { Coordinator } from "../coordinator.ts";
import { requireOwner } from "../members.ts";
import { requireFit, requireOpen } from "../runs/revisions.ts";
import { summaryOf } from "../runs/summary.ts";

const FOLLOW_MS = 10_000;

/** Members may call these routes, for their own runs. */
export const config = { access: "member" } as const;
export const params = z.object({ id: z.string() });
export const wholeNumber = z.coerce.number().int().min(0);
const [tags, response, bodyLimit] = [["runs"], { 200: runSchema }, serviceLimits.dataBytes];

function addReadingRoutes(app: App, coordinator: Coordinator): void {
  const { store, live } = coordinator;
  app.get(
    "/v1/runs",
    {
      schema: {
        tags,
        summary: "The runs, newest first",
        querystring: z.object({
          limit: wholeNumber.max(100_000).default(100),
          name: z.string().optional(),
          before: z.string().optional().describe("The id of the last run of the page before."),
        }),
        response: { 200: z.array(runSchema) },
      },
    },
    ({ query }) => store.runs(query).map((record) => live.get(record.id)?.summary ?? summaryOf(record)),
  );
  app.get(
    "/v1/runs/:id",
    {
      schema: {
        ...{ tags, params, response },
        summary: "One run, with its latest result",
        querystring: z.object({
          after: z.string().optional().describe("A tag. The answer waits up to 10 s for the run to have another."),
          result: z.stringbool().default(true),
        }),
      },
    },
    async ({ params: { id }, query, principal: { member } }) => {
      const isRevoked = (): boolean => member !== undefined && !coordinator.members.publicKey(member);
      const isNews = (): boolean =>
        coordinator.isClosing || isRevoked() || !live.has(id) || live.get(id)?.summary.tag !== query.after;
      await coordinator.runsChanged.until(id, isNews, FOLLOW_MS);
      if (isRevoked()) throw new ServiceError(401, "the token has been revoked");
      return { ...coordinator.summary(id), result: query.result ? store.result(id) : undefined };
    },
  );
  app.get(
    "/v1/runs/:id/result",
    {
      schema: {
        ...{ tags, params, response: { 200: resultSchema } },
        summary: "The result of one revision, the latest by default",
        querystring: z.object({
          revision: wholeNumber.optional(),
          from: wholeNumber.optional().describe("The first revision from this one on that has a result."),
        }),
      },
    },
    ({ params: { id }, query: { revision, from } }) => {
      const { failure } = coordinator.summary(id);
      const result = store.result(id, revision ?? from);
      if (result && (revision ?? result.revision) === result.revision) return result;
      const which = revision === undefined ? "" : ` for revision ${revision}`;
      throw new ServiceError(404, `run ${id} has no result${which}${failure ? `: ${failure.message}` : ""}`);
    },
  );
  app.get(
    "/v1/runs/:id/revisions",
    {
      schema: {
        tags,
        params,
        summary: "The revisions whose results are stored",
        response: { 200: z.array(revisionSchema) },
      },
    },
    ({ params: { id } }) => store.revisions(coordinator.summary(id).id),
  );
}

export function addRunRoutes(app: App, coordinator: Coordinator): void {
  addReadingRoutes(app, coordinator);
  app.post(
    "/v1/runs",
    {
      config,
      bodyLimit,
      schema: { tags, summary: "Submit a run", body: submissionSchema, response: { 201: runSchema } },
    },
    ({ body, principal }, reply) => {
      reply.code(201);
      return coordinator.submit(body, undefined, principal);
    },
  );
  app.post(
    "/v1/runs/:id/cancel",
    { config, schema: { tags, params, response, summary: "Stop a run at its best point so far" } },
    ({ params: { id }, principal }) => {
      requireOwner(principal, coordinator.summary(id).owner, `run ${id}`);
      coordinator.audited(principal, "cancel", id, () =>
        coordinator.live.get(id)?.stop({ status: "cancelled", message: "" }),
      );
      return coordinator.summary(id);
    },
  );
  app.post(
    "/v1/runs/:id/updates",
    {
      config,
      bodyLimit,
      schema: { tags, params, response, summary: "Change an open run's problem", body: updateRequestSchema },
    },
    ({ params: { id }, body, principal }) => coordinator.update(id, body, principal),
  );
  app.post(
    "/v1/runs/:id/hold",
    {
      config,
      bodyLimit,
      schema: {
        ...{ tags, params, response, body: holdRequestSchema },
        summary:
          "For clients that do not prepare: start no revision of private parts until the next update, or for 30 s",
        deprecated: true,
      },
    },
    ({ params: { id }, body, principal }) => {
      const run = coordinator.unended(id, principal);
      requireOpen(run);
      if (!run.record.private) throw new ServiceError(409, `run ${id} has no private parts`);
      const coming = body.outlines.map((outline) => ({ outline }));
      requireFit(run, coordinator.directory, coming, body.leave);
      coordinator.hold(run, principal);
      return run.summary;
    },
  );
}
