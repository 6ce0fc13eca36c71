import type { PartDocument } from "../../shared/problem/documents/part-document.ts";
import type { Views } from "../../shared/problem/models/catalogue.ts";
import type { Result } from "../../shared/protocol/result.ts";
import type { StepReply, StepRequest } from "../../shared/protocol/step.ts";

/** Paths of PEM files. */
export interface TlsOptions {
  /** With `key`: a service speaks HTTPS, and a client shows this certificate when asked. */
  readonly cert?: string;
  readonly key?: string;
  /** The authority that signs the others' certificates. The system's by default. */
  readonly ca?: string;
  /** A service admits only clients with a certificate that `ca` signed. */
  readonly mutual?: boolean;
  /** Refuse to call an `http` address. */
  readonly only?: boolean;
}

export interface ServiceOptions {
  /** The address to listen on; 127.0.0.1 by default. Any but a loopback address needs `token` or `insecure`. */
  readonly host?: string;
  /** 0, the default, takes a free port. */
  readonly port?: number;
  /** The folder for what must survive a restart. Without it, everything is in memory. */
  readonly data?: string;
  /** The network's secret. A host may have a member's token instead. */
  readonly token?: string;
  /** A second secret, which can read and change nothing. */
  readonly readToken?: string;
  readonly insecure?: boolean;
  readonly tls?: TlsOptions;
  /** Requests a second from one address; 500 by default. */
  readonly rateLimit?: number;
  /** JSON lines on standard error; silent by default. */
  readonly logLevel?: "silent" | "error" | "warn" | "info" | "debug";
}

export interface RegistryOptions extends ServiceOptions {
  /** Forward the frames of hosts that cannot reach each other. The registry can then read them. */
  readonly relay?: boolean;
  /** Keep only this many ended runs. All are kept by default. */
  readonly keepRuns?: number;
  /** Keep the results of this many revisions of each run; 1,000 by default. */
  readonly keepRevisions?: number;
}

export interface AgentOptions extends ServiceOptions {
  /** The registry's URL. */
  readonly registry: string;
  /** The name of the only part by default, else the member's, else the machine's name and the port. */
  readonly name?: string;
  /** The URL at which others reach this host. */
  readonly advertise?: string;
  /** Private parts: the registry learns only their names, sizes and neighbours. */
  readonly parts?: readonly PartDocument[];
  /** Paths of its owner's files, which become private parts: MATPOWER cases, LP, MPS or QPS files, or parts. */
  readonly files?: readonly string[];
  /** The path of the ties that join those files to other parties'. */
  readonly ties?: string;
  /** The only model in which a case takes part. By default the submitter chooses. */
  readonly model?: "dc" | "ac";
  /** The agents that a case is cut into here. */
  readonly agents?: number;
  /** Let a program's integer variables take any value within their bounds. */
  readonly relax?: boolean;
  /** Hears each answer to `files`, as a result that has only this host's agents. */
  readonly onResult?: (result: Result, views: Views) => void;
  /** The path of a table that stays here, of which the host makes its part of each fit. It names the host by default. */
  readonly table?: string;
  /** The only columns of the table that a fit may use. */
  readonly offer?: readonly string[];
  /** The site declines a fit that would use fewer of its rows; 10 by default. */
  readonly minRows?: number;
  /** Paths of study files. The site answers those studies, and nothing else. */
  readonly approve?: readonly string[];
  /** Raises the `minCell` of every study that the site takes part in. */
  readonly minCell?: number;
  /** How to read the table, where it leaves that in doubt. */
  readonly decimal?: "point" | "comma";
  readonly encoding?: string;
  /** Paths of plug-in modules. */
  readonly plugins?: readonly string[];
  /** Never send a vector or multiplier to the registry, whatever a run asks. */
  readonly keepX?: boolean;
  /** Join only masked runs, in which its numbers leave only as sums under masks. */
  readonly masked?: boolean;
  /** Let `auto` pick interior-point on this host's private data. It discloses more than admm does. */
  readonly allowInteriorPoint?: boolean;
  /** Let holders of the token cut and delay this host's links. */
  readonly allowFaults?: boolean;
  /** Join only the runs of its owner and of these members; `network` stands for the network's token. All by default. */
  readonly acceptFrom?: readonly string[];
  /** The most variables and numbers of data that one submitted problem may put on this host. No limit by default. */
  readonly maxRunSize?: number;
  /** The process does nothing else, so the host may tune its garbage collector to stay small. */
  readonly ownsProcess?: boolean;
}

export interface Service {
  readonly url: string;
  /** Saves what must survive, and stops. */
  close(): Promise<void>;
}

export interface AgentService extends Service {
  readonly name: string;
  /** Resolves when the registry first accepts this host, which keeps trying. Rejects if the registry refuses it. */
  readonly registered: Promise<void>;
  /** `POST /v1/step`, in process. Rejects with an InputError if the step does not fit. */
  step(request: StepRequest): Promise<StepReply>;
}
