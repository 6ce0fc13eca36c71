// Who belongs to the network, and who did what.
import * as z from "zod";
import { auditEntrySchema, memberSchema, NETWORK, newMemberSchema } from "../../../shared/protocol/api.ts";
import { ServiceError } from "../../common/errors.ts";
import { ownerRefusal } from "../../common/host-terms.ts";
import type { App } from "../../common/service.ts";
import { issueTicket } from "../../common/tickets.ts";
import type { Coordinator } from "../coordinator.ts";
import { config, wholeNumber } from "./runs.ts";

const tags = ["members"];
const callSchema = z.strictObject({
  method: z.string().max(10),
  path: z.string().max(2000).describe("With its query."),
  digest: z.string().length(43).describe("The SHA-256 of the body, in base64url."),
});

export function addMemberRoutes(app: App, coordinator: Coordinator, hasToken: boolean): void {
  const { members, directory, store } = coordinator;
  app.get("/v1/members", { schema: { tags, summary: "The members", response: { 200: z.array(memberSchema) } } }, () => {
    const hosts = new Map(members.all().map(({ name }): [string | undefined, string[]] => [name, []]));
    for (const { isUp, record } of directory.all()) if (isUp) hosts.get(record.member)?.push(record.name);
    return members.all().map((member) => ({ ...member, hosts: hosts.get(member.name) ?? [] }));
  });
  app.post(
    "/v1/members",
    { schema: { tags, summary: "Add a member by its public key", body: newMemberSchema } },
    ({ body, principal }, reply) => {
      if (!hasToken)
        throw new ServiceError(409, "members need a registry with a token: set PROXMESH_TOKEN or --token-file on it");
      coordinator.audited(principal, "add-member", body.name, () => members.add(body));
      return reply.code(201).send({});
    },
  );
  app.delete(
    "/v1/members/:name",
    { schema: { tags, summary: "Revoke a member", params: z.object({ name: z.string() }) } },
    ({ params, principal }) => {
      coordinator.revoke(params.name, principal);
      return {};
    },
  );
  app.post(
    "/v1/tickets",
    {
      config,
      schema: {
        tags,
        summary: "The authorization for one call to the table of another's site",
        body: z.strictObject({ host: z.string(), call: callSchema.optional() }),
      },
    },
    ({ body: { host, call }, principal: { member } }) => {
      const record = directory.get(host)?.record;
      if (!record?.hasTable || !record.publicKey) throw new ServiceError(404, `there is no site ${host}`);
      const refusal = ownerRefusal(record, member);
      if (refusal) throw new ServiceError(403, refusal);
      const [{ identity }, who] = [coordinator, member ?? NETWORK];
      if (record.ticketVersion === undefined) return { ticket: identity.dial(who, host, record.publicKey).proof };
      return {
        ticket: issueTicket(identity, record.publicKey, { who, issued: app.guard.signatures.challenge(), call }),
      };
    },
  );
  app.get(
    "/v1/audit",
    {
      schema: {
        tags,
        summary: "Who did what, newest first",
        querystring: z.object({
          limit: wholeNumber.max(100_000).default(100),
          who: z.string().optional(),
          before: wholeNumber.optional().describe("The number of the last entry of the page before."),
        }),
        response: { 200: z.array(auditEntrySchema) },
      },
    },
    ({ query }) => store.audit(query),
  );
}
