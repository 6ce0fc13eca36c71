// What the database holds as JSON. A change to one of these types needs a migration, unless it adds an optional key.

import type { PlacedPlan } from "../../../shared/engine/plan-slice.ts";
import type { Problem } from "../../../shared/problem/documents/schema.ts";
import type { Settings } from "../../../shared/problem/parts/settings.ts";
import type {
  AgentDetail,
  Failure,
  LinkFault,
  NewMember,
  Revision,
  RunEvent,
  Sample,
  Snapshot,
} from "../../../shared/protocol/api.ts";
import type { Registration, Stop } from "../../../shared/protocol/host-api.ts";
import type { Result } from "../../../shared/protocol/result.ts";
import type { Progress, Status } from "../../../shared/protocol/share.ts";

export interface HostRecord extends Omit<Registration, "reason"> {
  /** Its owner, unless it has the network's token. */
  readonly member?: string;
  readonly memberKey?: string;
  /** It called from an address that is not loopback. */
  readonly isRemote?: boolean;
}

export interface MemberRecord extends NewMember {
  readonly addedAt: number;
}

/** Who does what in one revision. */
export interface Layout extends PlacedPlan {
  /** By agent, in a run of private parts. */
  readonly editions?: string[];
}

/** Times are milliseconds since 1970. */
export interface RunRecord {
  readonly id: string;
  readonly key: number;
  readonly name?: string;
  /** The member that submitted it, unless the network's token did. */
  readonly owner?: string;
  /** Of the submission, if that named the id. Without it, no second submission can be told to be the same. */
  readonly digest?: string;
  readonly createdAt: number;
  readonly open: boolean;
  readonly private: boolean;
  readonly partsOf?: string;
  /** In which operators' own cases take part. */
  readonly model?: string;
  readonly keepX: boolean;
  /** One user has all the data and all the hosts, so under masks each agent is a party. */
  readonly isRehearsal?: boolean;
  readonly dropAfterMs?: number;
  readonly moveAfterMs?: number;
  readonly minHosts: number;
  readonly settings: Settings;
  readonly revision: number;
  readonly agents: number;
  /** These two are of the layout; the run has not started without them. */
  readonly hosts: string[];
  readonly startedAt?: number;
  readonly revisedAt: number;
  /** Private parts that have left, each with the process of its host at the time. A later process brings it back. */
  readonly gone: readonly (readonly [agent: string, instance: string])[];
  readonly dropped: readonly (readonly [agent: string, host: string])[];
  readonly updateIds: readonly string[];
  /** Who is in the middle of an update to private parts on several hosts. */
  readonly heldBy?: string;
  readonly faults: LinkFault[];
  /** These three are of the current revision. */
  readonly stop?: Stop;
  readonly failure?: Failure;
  readonly notices: readonly string[];
  /** These four are of the latest result. */
  readonly answered?: number;
  readonly status?: Status;
  readonly caveat?: string;
  readonly progress?: Progress;
  readonly endedAt?: number;
}

export interface TimelineRecord {
  readonly history: Sample[];
  readonly events: RunEvent[];
  /** Of an ended run: its agents as they were last heard of. */
  readonly details?: AgentDetail[];
}

export type Views = NonNullable<Snapshot["views"]>;

/** The large pieces of a run, each written only when it changes. */
export interface Attachments {
  readonly problem?: Problem;
  readonly layout?: Layout;
  readonly views?: Views;
  readonly timeline?: TimelineRecord;
}

export interface RunChanges extends Attachments {
  /** Those whose prepared parts the run's update commits. */
  readonly hosts?: readonly HostRecord[];
}

export const KEPT_REVISIONS = 1000;
/** For each member, so that none can push out the entries of another. */
export const KEPT_AUDIT_ENTRIES = 100_000;
export const AUDIT_PRUNE_EVERY = 1000;

export function summaryOf({ revision, status, objective, rounds, seconds }: Result): Revision {
  return { revision, status, objective, rounds, seconds, at: Date.now() };
}
