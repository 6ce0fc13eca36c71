// A host that holds a table, of which it makes a private part for each fit that is asked of it.
import { join } from "node:path";
import * as z from "zod";
import { openSite } from "../../formats/load.ts";
import { loadOptionsSchema } from "../../formats/load-options.ts";
import type { Site } from "../../formats/models/reader.ts";
import { stemOf } from "../../formats/text.ts";
import { type PartDocument, parsePart } from "../../shared/problem/documents/part-document.ts";
import { MEANS_UNMASKED } from "../../shared/problem/planning/cohort.ts";
import { conforming, isMap } from "../../shared/problem/syntax/checking.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { NETWORK } from "../../shared/protocol/api.ts";
import { messageOf, ServiceError } from "../common/errors.ts";
import { ownerRefusal } from "../common/host-terms.ts";
import { serviceLimits } from "../common/limits.ts";
import type { AgentOptions } from "../common/options.ts";
import type { App } from "../common/service.ts";
import { memberKeyOf } from "../common/signatures.ts";
import { TicketChecker } from "../common/tickets.ts";
import type { PrivateParts } from "./disk/private-parts.ts";
import { readSealed, writeSealed } from "./disk/sealed-file.ts";
import { SiteStudies } from "./studies.ts";
import type { Workload } from "./workload.ts";

const FORMAT = "proxmesh-site";

/** The last fit's order is kept, so that a run outlives a restart. */
export async function addSite(
  app: App,
  parts: PrivateParts,
  workload: () => Workload,
  table: string,
  options: AgentOptions,
): Promise<SiteStudies> {
  if (options.parts?.length || options.files?.length)
    throw new InputError("a host holds either a table or parts; start one for each");
  const { log } = app;
  const name = options.name ?? memberKeyOf(options.token)?.name ?? stemOf(table);
  const studies = new SiteStudies(name, table, options, log);
  await studies.open();
  const note = (message: string): void => log.warn(message);
  const site = studies.isRestricted ? undefined : await openSite(table, name, { ...options, note });
  const openFor = (who: string | undefined, what: string): Site => site ?? studies.refuseOther(who, what);
  const path = options.data && join(options.data, "site");
  const order = path && (await readSealed(path, FORMAT, z.unknown(), "Delete it, and ask for the fit again"));
  const lastFit: PartDocument[] = [];
  try {
    const isStudy = isMap(order) && "study" in order;
    if (order) lastFit.push(isStudy ? await studies.part(order) : openFor(undefined, "fit").part(order));
  } catch (error) {
    log.warn({ cause: messageOf(error) }, "this site's last fit cannot be taken up again");
  }
  await parts.load(
    lastFit.map((part) => parsePart(part)),
    log,
  );

  // Whoever may start a run here may ask for a fit. All but the owner show a ticket from the registry, and no token.
  const tickets = new TicketChecker();
  app.guard.guestOf = (request) => {
    const { link, member } = workload().context;
    const { who, call } = tickets.check(request, link.peerIdentity.publicKey, link.issuer);
    const refusal = ownerRefusal({ ...options, name, member }, who === NETWORK ? undefined : who);
    if (refusal) throw new ServiceError(403, refusal);
    if (!call) log.warn({ who }, "this caller's tickets are not bound to its calls; it should upgrade proxmesh");
    log.info({ who, route: request.url?.split("?")[0] }, "a fit was asked of this site");
    return who;
  };
  const route = (what: string, summary: string, answer: (body: unknown, who: string) => unknown): void => {
    const settings = { bodyLimit: serviceLimits.dataBytes, config: { access: "site" } } as const;
    app.post(`/v1/table/${what}`, { ...settings, schema: { summary, body: z.unknown() } }, ({ body, principal }) =>
      answer(body, principal.role === "guest" ? principal.who : (principal.member ?? NETWORK)),
    );
  };
  const adopt = (order: unknown, part: PartDocument): Promise<object> => {
    const { link } = workload().context;
    return link.inTurn(async () => {
      await parts.load([parsePart(part)], log);
      if (path) await writeSealed(path, FORMAT, order);
      return { announced: (await link.announce()) !== undefined };
    });
  };
  route("survey", "The columns, levels and counts of this site's table, for a fit", (body, who) => {
    const fits = openFor(who, "survey");
    const asked = conforming(loadOptionsSchema, body);
    if (options.masked && asked.missing === "mean") throw new InputError(`site ${name}: ${MEANS_UNMASKED}`);
    return fits.survey(asked);
  });
  route("part", "Make this site's private part of a fit, in place of the last", (body, who) =>
    adopt(body, openFor(who, "fit").part(body)),
  );
  route("study", "Make this site's private part of a study, in place of the last", async (body, who) =>
    adopt(body, await studies.part(body, who)),
  );
  return studies;
}
