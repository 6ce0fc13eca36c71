// What hosts say to the registry and, beside their batches, to each other.

import * as z from "zod";
import { modelKeys } from "../problem/models/catalogue.ts";
import { settingsSchema } from "../problem/parts/settings.ts";
import { outlineSchema } from "../problem/planning/outline.ts";
import type { Plan } from "../problem/planning/plan.ts";
import { nameSchema } from "../problem/syntax/checking.ts";
import { layoutSchema } from "../problem/syntax/formulas.ts";
import { partySchema } from "../problem/syntax/party.ts";
import { plannedTotalSchema } from "../problem/syntax/totals.ts";
import { agentDetailSchema, linkFaultSchema } from "./api.ts";
import { progressSchema, shareSchema } from "./share.ts";

/** Rises when agents change what they say to each other, though the frames keep their form. */
export const ENGINE_VERSION = 3;

export const PEER_PATH = "/v1/peer";
export const RELAY_PATH = "/v1/relay";

const pairSchema = z.tuple([z.int().min(0), z.int().min(0)]);

export const identitySchema = z.object({
  name: nameSchema,
  instance: z.string().max(100).describe("New at each start of the process."),
});

const heldPartSchema = z.object({
  outline: outlineSchema,
  edition: z.string().max(100).describe("Random, and new whenever the part's data change."),
});

export const registrationSchema = identitySchema.extend({
  wireVersion: z.int(),
  url: z.url({ protocol: /^https?$/ }).max(2000),
  allowsFaults: z.boolean(),
  hasTable: z.boolean().optional(),
  ticketVersion: z.int().optional().describe("Of the tickets that it takes. The first had none."),
  methods: z.array(z.object({ name: z.string(), needsCliques: z.boolean() })),
  parts: z.array(heldPartSchema),
  updateIds: z.array(z.string().max(100)).max(100).optional().describe("The latest updates that those parts have had."),
  prepared: z
    .object({ id: z.string().max(100), parts: z.array(heldPartSchema) })
    .optional()
    .describe("An update that is on the host's disk, with the parts as it would leave them."),
  turn: z.int().optional().describe("Counts this process's registrations, so that a late one undoes nothing."),
  engineVersion: z.int().optional().describe("Hosts work together only with those of the same. The first had none."),
  publicKey: z.string().max(100).optional().describe("Of this process, by which its peers know it."),
  acceptFrom: z.array(z.string()).optional().describe("Whose runs it joins beside its owner's, if not all."),
  masked: z.boolean().optional().describe("It joins only masked runs. Absent if it cannot mask."),
  maxRunSize: z.int().min(1).optional().describe("The most numbers of one run's agents that it takes."),
  reason: z
    .enum(["start", "return", "update", "prepare", "withdraw", "apply"])
    .describe(
      "Only `start` takes a name from a living host. Parts of an `update` must fit their open runs. " +
        "After `withdraw`, the prepared update is either committed or never will be.",
    ),
});

const committedSchema = z.string().optional().describe("The id of the host's prepared update, if it must apply it.");

export const registeredSchema = z.object({
  committed: committedSchema,
  revisions: z.array(z.object({ run: z.string(), revision: z.int() })),
  registryKey: z.string().optional(),
});

export const pollSchema = identitySchema.extend({
  after: z.string().describe("The tag of the last orders. The answer waits for others, for a second or two."),
  have: z.array(pairSchema).describe("The key and revision of each run whose assignment the host has."),
});

const planSchema = z.object({
  revision: z.int().min(0),
  agents: z.array(
    z.object({
      name: z.string(),
      size: z.int(),
      variables: layoutSchema.optional(),
      helpersAt: z.int().optional(),
      party: partySchema.optional(),
    }),
  ),
  maximize: z.boolean().optional(),
  hasLines: z.boolean().optional(),
  links: z.array(pairSchema),
  shared: z.boolean(),
  totals: z.array(plannedTotalSchema).optional(),
  whyLinked: z.string().optional(),
  settings: settingsSchema,
  parties: z.array(z.object({ name: z.string(), key: z.string().optional(), agents: z.array(z.int()) })).optional(),
  ...modelKeys("part"),
});

const planSliceSchema = z.object({
  count: z.int().describe("Of all agents."),
  depth: z.int(),
  linkEnds: z.int(),
  hosts: z.array(z.tuple([z.int(), z.string()])).describe("Position and name."),
  agents: z
    .array(z.tuple([z.int(), planSchema.shape.agents.element as z.ZodType<Plan["agents"][number]>, z.int(), z.int()]))
    .describe("The host's own and their peers: position, entry in the plan, host, and parent in the tree of sums."),
  links: z
    .array(z.tuple([z.int(), z.array(z.tuple([z.int(), z.boolean(), z.boolean()])), z.array(z.int())]))
    .describe("By own agent: its neighbours, each with whether the link goes out and comes in, and its bridges."),
});

const assignmentSchema = z.object({
  plan: planSchema as z.ZodType<Plan>,
  slice: planSliceSchema.optional().describe("Stands for the plan's agents and links, `hosts` and `placement`."),
  hosts: z.array(z.string()),
  placement: z.array(z.int()).describe("By agent, its host's position in `hosts`."),
  parts: z.array(z.unknown()).optional().describe("This host's, in the plan's order, if the registry has the problem."),
  editions: z.array(z.string()).optional().describe("Otherwise the editions of its private parts, in that order."),
  keepX: z.boolean(),
  elapsedMs: z.number().describe("Since the start of the run."),
  resumes: z.boolean().describe("An earlier process of this name worked on the run."),
});

const stopSchema = z.object({ status: z.enum(["cancelled", "limit", "disconnected"]), message: z.string() });

const orderSchema = z.object({
  id: z.string(),
  key: z.int().describe("Names the run on the wire."),
  revision: z.int(),
  owner: z.string().optional(),
  stop: stopSchema.optional(),
  answered: z.boolean(),
  watched: z.boolean().describe("Somebody wants the agents' details."),
  faults: z.array(linkFaultSchema),
  assignment: assignmentSchema.optional(),
});

export const ordersSchema = z.object({
  tag: z.string(),
  committed: committedSchema,
  runs: z.array(orderSchema).describe("All that this host has a part in. Any other is over."),
  addresses: z
    .array(
      z.tuple([z.string(), z.string(), z.object({ publicKey: z.string().optional(), member: z.string().optional() })]),
    )
    .describe("The names, URLs and identities of its peers in those runs."),
  registryKey: z.string().optional().describe("The public key that signs its tickets."),
  relay: z.boolean().optional().describe("The registry forwards frames between hosts that cannot reach each other."),
});

const hostStatusSchema = z.object({
  ended: z.boolean().describe("Every agent here has given its share."),
  working: z.boolean().describe("Some agent here has lately done a round, or had work to do."),
  busyMs: z.number().describe("How long one local step has been under way."),
  messages: z.number(),
  bytes: z.number(),
  down: z.array(pairSchema).describe("Links that are down: the agent here, then its peer."),
  waits: z.array(pairSchema).describe("Agents here that have long waited, each with for whom. The first few."),
  unreachable: z
    .array(z.object({ host: z.string(), url: z.string(), cause: z.string().max(500) }))
    .optional()
    .describe("Peers that it has dialled in vain. The first few."),
});

export const reportSchema = identitySchema.extend({
  run: z.string(),
  key: z.int().describe("An id may be used again once its run is forgotten. A key is not."),
  revision: z.int(),
  standing: hostStatusSchema,
  progress: z.array(progressSchema),
  shares: z.array(shareSchema),
  notices: z.array(z.string().max(2000)),
  details: z.array(agentDetailSchema).optional(),
});

/** The text messages on a socket between hosts. Times are milliseconds on the clock of the host that read them. */
export const peerMessageSchema = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("ping"), at: z.number() }),
  z.strictObject({ type: z.literal("pong"), at: z.number(), answeredAt: z.number() }),
  z.strictObject({ type: z.literal("cuts"), run: z.int(), revision: z.int(), links: z.array(pairSchema) }),
]);

export type Identity = z.infer<typeof identitySchema>;
export type HeldPart = z.infer<typeof heldPartSchema>;
export type Registration = z.infer<typeof registrationSchema>;
export type Registered = z.infer<typeof registeredSchema>;
export type Poll = z.infer<typeof pollSchema>;
export type PlanSlice = z.infer<typeof planSliceSchema>;
export type Assignment = z.infer<typeof assignmentSchema>;
export type Stop = z.infer<typeof stopSchema>;
export type Order = z.infer<typeof orderSchema>;
export type Orders = z.infer<typeof ordersSchema>;
export type HostStatus = z.infer<typeof hostStatusSchema>;
export type HostReport = z.infer<typeof reportSchema>;
export type PeerMessage = z.infer<typeof peerMessageSchema>;
export type Pair = z.infer<typeof pairSchema>;
