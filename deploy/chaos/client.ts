// Reaches a stack's chaos controller, from inside its container or through Compose.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { DocumentReader, openDocument } from "../../formats/documents/reader.ts";
import { decodeText } from "../../formats/text.ts";
import { Caller } from "../../services/common/caller.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { PORT, ROSTER_FILE } from "../container.ts";
import { readToken } from "../tokens.ts";
import type { Rule } from "./rules.ts";
import { type ChaosScenario, parseChaosScenario } from "./scenario.ts";
import type { ChaosStatus } from "./status.ts";

/** With neither key, it asks for the status. */
export interface ChaosRequest {
  readonly rule?: Rule;
  readonly scenario?: ChaosScenario;
}

type Relayed = { readonly status: ChaosStatus } | { readonly refusal: string };

/** The path `-` is standard input. */
export function readScenario(path: string): ChaosScenario {
  const name = "standard input";
  const reader = path === "-" ? new DocumentReader(decodeText(readFileSync(0), name), name) : openDocument(path);
  return reader.checking(() => parseChaosScenario(reader.source.value));
}

function askDirectly({ rule, scenario }: ChaosRequest): Promise<ChaosStatus> {
  const caller = new Caller({ token: readToken("full") });
  const base = `http://127.0.0.1:${PORT}`;
  if (rule) return caller.call(base, "POST", "/v1/chaos/rules", { body: rule });
  if (scenario) return caller.call(base, "PUT", "/v1/chaos/scenario", { body: scenario });
  return caller.call(base, "GET", "/v1/chaos");
}

/** The far end of `askThroughCompose`: takes the request on standard input. */
export async function relay(): Promise<Relayed> {
  try {
    return { status: await askDirectly(JSON.parse(readFileSync(0, "utf8"))) };
  } catch (error) {
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  }
}

function askThroughCompose(request: ChaosRequest): ChaosStatus {
  const [program, ...lead] =
    spawnSync("docker", ["compose", "version"]).status === 0 ? ["docker", "compose"] : ["docker-compose"];
  const { status, stdout, stderr, error } = spawnSync(
    program,
    [...lead, "exec", "-T", "chaos", "proxmesh", "chaos", "relay"],
    { input: JSON.stringify(request), encoding: "utf8", maxBuffer: 2 ** 26 },
  );
  if ((error as NodeJS.ErrnoException | undefined)?.code === "ENOENT") {
    throw new Error("chaos acts on a Docker Compose stack, and Compose is not installed; without it, use --faults");
  }
  if (status !== 0) {
    const said = stderr.trim().replace(/\s+/g, " ");
    throw new Error(`no stack answers; run this in the folder of a stack that is up, or set COMPOSE_FILE (${said})`);
  }
  const relayed: Relayed = JSON.parse(stdout);
  if ("refusal" in relayed) throw new InputError(relayed.refusal);
  return relayed.status;
}

export async function askController(request: ChaosRequest): Promise<ChaosStatus> {
  return existsSync(ROSTER_FILE) ? askDirectly(request) : askThroughCompose(request);
}
