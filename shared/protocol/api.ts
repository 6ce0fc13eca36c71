// The messages of the routes that users, the command line and the live page call.

import * as z from "zod";
import { models } from "../problem/models/catalogue.ts";
import { impairmentsSchema, settingsSchema } from "../problem/parts/settings.ts";
import { outlineSchema } from "../problem/planning/outline.ts";
import { byName, nameSchema } from "../problem/syntax/checking.ts";
import { resultSchema, valuesSchema } from "./result.ts";
import { progressSchema, residualsSchema, shareSchema, statusSchema } from "./share.ts";

const timeSchema = z.number().describe("Milliseconds since 1970, on the registry's clock.");

const idSchema = z
  .string()
  .regex(/^\w[\w.-]{0,99}$/, "an id is 1 to 100 letters, digits, dots, dashes and underscores, and starts with no dot");

export const errorSchema = z.object({
  error: z.string(),
  message: z.string(),
  path: z
    .array(z.union([z.string(), z.number()]))
    .optional()
    .describe("For bad input: the keys that lead to the fault."),
});

export const submissionSchema = z.strictObject({
  id: idSchema.optional().describe("The same submission again gives the same run. Another one with this id gets 409."),
  name: z.string().max(1000).optional().describe("A label. The problem's name by default."),
  problem: z.unknown().optional().describe("As in a problem file, inline. Without it, the parts that hosts hold."),
  partsOf: nameSchema
    .optional()
    .describe("Where hosts hold parts of several problems: one's identity, or one of its agents."),
  model: z.enum(["dc", "ac"]).optional().describe("Where hosts hold their own cases: the model of the run."),
  settings: z.record(z.string(), z.unknown()).optional().describe("They override the problem's `solver` key."),
  open: z.boolean().optional().describe("Stay open for updates until cancelled."),
  keepX: z.boolean().optional().describe("Vectors and multipliers stay at their agents."),
  dropAfterMs: z.number().positive().optional().describe("Shared problems: go on without an agent silent this long."),
  moveAfterMs: z
    .number()
    .positive()
    .optional()
    .describe("Move the agents of a host silent this long. 15 s by default."),
  minHosts: z.int().min(1).optional().describe("Wait for this many hosts before placing the agents."),
});

const failureSchema = z.object({
  kind: z.enum(["refused", "failed"]).describe("Bad input, or a fault of the software or a plug-in."),
  message: z.string(),
});

export const runSchema = z.object({
  id: z.string(),
  name: z.string().optional(),
  owner: z.string().optional().describe("The member that submitted it, unless the network's token did."),
  state: z
    .enum(["waiting", "running", "stopping", "idle", "ended", "failed"])
    .describe("`waiting` is before the start. An open run is `idle` while its latest revision has its answer."),
  open: z.boolean(),
  private: z.boolean().describe("The hosts hold the parts, and the registry has no problem."),
  settings: settingsSchema,
  agents: z.int(),
  hosts: z.array(z.string()),
  revision: z.int(),
  answered: z.int().optional().describe("The latest revision that has a result."),
  status: statusSchema.optional().describe("Of the latest result."),
  caveat: z.string().optional().describe("What qualifies its `solved`, as that the optimum is local."),
  failure: failureSchema.optional().describe("Why the run failed, or why an open run's revision has no result."),
  progress: progressSchema.optional(),
  waitingFor: z.string().optional().describe("In words, what holds the run up."),
  createdAt: timeSchema,
  endedAt: timeSchema.optional(),
  tag: z.string().describe("Changes whenever anything here does."),
  result: resultSchema.optional().describe("The latest. Lists and events leave it out."),
});

export const revisionSchema = resultSchema
  .pick({ revision: true, status: true, objective: true, rounds: true, seconds: true })
  .extend({ at: timeSchema });

const editionsSchema = z
  .array(z.tuple([nameSchema, z.string()]))
  .describe("By private part, a random name for the present state of its data.");

export const updateRequestSchema = z.strictObject({
  id: idSchema.optional().describe("An update that is sent again with the same id is applied once."),
  update: z.unknown().describe("As in an update file."),
  label: z.string().max(1000).optional(),
  editions: editionsSchema.optional().describe("Answer 503 until the hosts have registered these."),
  prepared: editionsSchema
    .min(1)
    .optional()
    .describe("Commit these, which their hosts have prepared under this id. 412 if one has been withdrawn."),
});

export const holdRequestSchema = z.strictObject({
  outlines: z.array(outlineSchema).describe("Those that the coming update will change."),
  leave: z.array(nameSchema).optional(),
});

export const partUpdateRequestSchema = updateRequestSchema
  .omit({ label: true, editions: true, prepared: true })
  .extend({
    run: z.string().optional().describe("Keeps the update's `data` to the parts in this run."),
    dryRun: z.boolean().optional().describe("Only check it."),
    prepare: z
      .boolean()
      .optional()
      .describe("Check and store it, to be applied once the registry has committed its id."),
  });

export const partUpdateReplySchema = z.object({
  outlines: z.array(outlineSchema).describe("Of the parts that changed."),
  editions: editionsSchema,
  data: z.array(z.string()).optional().describe("The names in the update's `data` that those parts use."),
  announced: z.boolean().describe("The registry knows. If not, the host tells it as soon as it can."),
  revisions: z.array(z.object({ run: z.string(), revision: z.int() })).describe("Those that hold the change."),
});

export const answerSchema = shareSchema.omit({ duals: true, point: true, remarks: true, certificate: true }).extend({
  run: z.string(),
  revision: z.int(),
  at: z.number().optional().describe("Milliseconds since 1970, and later for each answer than for those before."),
  values: valuesSchema.optional(),
  duals: byName("duals", z.array(z.number())),
  party: z
    .string()
    .optional()
    .describe("On the first agent of a party's own file, with its answer in that file's terms."),
  ...resultSchema.pick({ grid: true, program: true, ties: true, conflict: true, ray: true }).shape,
});

export const linkFaultSchema = impairmentsSchema.extend({
  agent: nameSchema.optional().describe("Any agent, if left out."),
  peer: nameSchema.optional().describe("Any of its neighbours, if left out."),
  cut: z.boolean().default(false),
});

export const linkFaultsSchema = z.strictObject({
  links: z.array(linkFaultSchema).max(10_000).describe("The whole set. Of those that match a link, the last counts."),
});

export const hostSchema = z.object({
  name: z.string(),
  url: z.string(),
  member: z.string().optional().describe("Its owner, unless it has the network's token."),
  up: z.boolean().describe("Its lease holds."),
  allowsFaults: z.boolean(),
  prepares: z.boolean().optional().describe("It can prepare an update. A host of an older release cannot."),
  hasTable: z.boolean().optional().describe("It is a site, which makes its part of a fit from a table of its own."),
  parts: z.array(
    z.object({ name: z.string(), problem: z.string().optional(), size: z.int(), neighbours: z.array(z.string()) }),
  ),
  runs: z.array(z.string()),
  agents: z.array(z.string()).describe("Those that it runs in them."),
});

/** Stands for the network's token where a member's name would. */
export const NETWORK = "network";

export const newMemberSchema = z.strictObject({
  name: z
    .string()
    .regex(
      /^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,63}$/u,
      "a member's name is 1 to 64 letters, digits, dots, dashes and underscores",
    )
    .refine((name) => name !== NETWORK, `${NETWORK} stands for the network's token`),
  agents: z
    .array(nameSchema)
    .max(100_000)
    .default([])
    .describe("Names of hosts and parts that it may use beside its own."),
  publicKey: z.string().regex(/^[\w-]{43}$/, "must be an Ed25519 key in base64url"),
});

export const memberSchema = z.object({
  name: z.string(),
  agents: z.array(z.string()),
  addedAt: timeSchema,
  publicKey: z.string().optional().describe("By which a study may pin it."),
  hosts: z.array(z.string()).describe("Those that are up."),
});

export const auditEntrySchema = z.object({
  number: z.int(),
  at: timeSchema,
  who: z.string().describe(`A member, or ${NETWORK}.`),
  action: z.enum(["submit", "update", "cancel", "faults", "register", "takeover", "add-member", "revoke-member"]),
  subject: z.string().describe("The run, host or member."),
});

export const topologySchema = z.object({
  run: z.string().optional(),
  revision: z.int().optional(),
  agents: z.array(z.object({ name: z.string(), size: z.int(), host: z.string() })),
  links: z.array(z.tuple([z.string(), z.string()])),
});

export const annotationSchema = z.strictObject({
  kind: z.enum(["fault", "heal"]).default("fault"),
  text: z.string().min(1).max(200),
});

export const eventSchema = z.object({
  at: timeSchema,
  kind: z.enum(["revision", "result", "fault", "heal", "host", "stop", "notice"]),
  text: z.string(),
});

const sampleSchema = progressSchema.extend({
  at: timeSchema,
  revision: z.int(),
  messages: z.number().describe("Sent so far in this revision."),
  bytes: z.number(),
});

export const agentDetailSchema = z.object({
  agent: z.int().describe("Its position in the topology's list."),
  phase: z.enum(["connecting", "starting", "iterating", "ended"]),
  round: z.number(),
  residuals: residualsSchema,
  links: z.array(
    z.object({
      peer: z.int(),
      up: z.boolean(),
      delayMs: z.number().describe("From the peer to this agent."),
      staleness: z.number(),
      waitingMs: z.number(),
    }),
  ),
});

export const snapshotSchema = z.object({
  run: runSchema,
  topology: topologySchema.optional().describe("Left out if the caller has that of this revision."),
  views: z
    .object(
      Object.fromEntries([...models.map(({ key }) => key), "display"].map((key) => [key, z.unknown().optional()])),
    )
    .optional()
    .describe("The problem's keys of these names. Sent with the topology."),
  details: z.array(agentDetailSchema).describe("Hosts send these only while somebody asks, so the first may be empty."),
  history: z.array(sampleSchema),
  events: z.array(eventSchema),
  faults: z.array(linkFaultSchema),
  allowsFaults: z.boolean(),
});

export type Submission = z.infer<typeof submissionSchema>;
export type UpdateRequest = z.infer<typeof updateRequestSchema>;
export type Failure = z.infer<typeof failureSchema>;
export type Run = z.infer<typeof runSchema>;
export type Revision = z.infer<typeof revisionSchema>;
export type PartUpdateReply = z.infer<typeof partUpdateReplySchema>;
export type Answer = z.infer<typeof answerSchema>;
export type LinkFault = z.infer<typeof linkFaultSchema>;
export type LinkFaultInput = z.input<typeof linkFaultSchema>;
export type Host = z.infer<typeof hostSchema>;
export type NewMember = z.infer<typeof newMemberSchema>;
export type Member = z.infer<typeof memberSchema>;
export type AuditEntry = z.infer<typeof auditEntrySchema>;
export type Topology = z.infer<typeof topologySchema>;
export type Annotation = z.input<typeof annotationSchema>;
export type RunEvent = z.infer<typeof eventSchema>;
export type Sample = z.infer<typeof sampleSchema>;
export type AgentDetail = z.infer<typeof agentDetailSchema>;
export type Snapshot = z.infer<typeof snapshotSchema>;
