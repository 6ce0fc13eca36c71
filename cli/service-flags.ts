// The flags of the services and of their clients. Each is also a variable: --token-file is PROXMESH_TOKEN_FILE.
import { readFileSync } from "node:fs";
import { delimiter } from "node:path";
import { type Command, Option } from "commander";
import { recordInput } from "../formats/file-ledger.ts";
import type { ServiceOptions, TlsOptions } from "../services/common/options.ts";
import type { ClientOptions, RegistryClient } from "../services/common/registry-client.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { addGroup, repeatedFlag, wholeFlag } from "./flags.ts";

export const REGISTRY_PORT = 7400;

export interface CredentialFlags {
  readonly tokenFile?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsCa?: string;
  readonly tlsOnly?: boolean;
}

export interface ClientFlags extends CredentialFlags {
  readonly registry: string;
}

export interface ServiceFlags extends CredentialFlags, Omit<ServiceOptions, "token" | "readToken" | "tls"> {
  readonly readTokenFile?: string;
  readonly tlsMutual?: boolean;
}

function variableOf(option: Option): string {
  return `PROXMESH_${option.name().toUpperCase().replaceAll("-", "_")}`;
}

/**
 * Adds options that fall back on their variables. Commander's own fallback is not used, because it takes any value of
 * a switch for true, PROXMESH_INSECURE=false among them, and an empty variable for a value.
 */
export function addSettings(command: Command, heading: string, options: readonly Option[]): Command {
  return addGroup(command, heading, options).hook("preAction", () => {
    for (const option of options) {
      const text = process.env[variableOf(option)];
      if (!text || command.getOptionValueSource(option.attributeName()) === "cli") continue;
      command.setOptionValueWithSource(option.attributeName(), parseVariable(option, text), "env");
    }
  });
}

function parseVariable(option: Option, text: string): unknown {
  const refuse = (cause: string): InputError => new InputError(`${variableOf(option)}=${text} is invalid. ${cause}`);
  if (option.isBoolean()) {
    if (!/^(true|false|1|0|yes|no|on|off)$/i.test(text)) throw refuse("It must be true or false.");
    return /^(true|1|yes|on)$/i.test(text);
  }
  if (option.parseArg === repeatedFlag) return text.split(delimiter).filter(Boolean);
  try {
    return option.parseArg ? option.parseArg<unknown>(text, undefined) : text;
  } catch (error) {
    throw refuse((error as Error).message);
  }
}

export function registryOption(): Option {
  return new Option("--registry <url>", "the registry").default(`http://127.0.0.1:${REGISTRY_PORT}`);
}

function tokenOption(): Option {
  return new Option("--token-file <file>", "holds the network's token or a member's; PROXMESH_TOKEN gives it directly");
}

function tlsOptions(certificate: string): Option[] {
  return [
    new Option("--tls-cert <file>", certificate),
    new Option("--tls-key <file>", "its private key"),
    new Option("--tls-ca <file>", "the authority that signs the others' certificates (default: the system's)"),
    new Option("--tls-only", "refuse to call a host or registry that has no TLS"),
  ];
}

export function addClientFlags(command: Command): Command {
  const tls = tlsOptions("the certificate to show under mutual TLS");
  return addSettings(command, "Reaching the registry (also as PROXMESH_REGISTRY and so on):", [
    registryOption(),
    tokenOption(),
    ...tls,
  ]);
}

export function addServiceFlags(command: Command, port: number): Command {
  addSettings(command, "Serving:", [
    new Option("--host <address>", "where to listen; beyond loopback it needs a token or --insecure").default(
      "127.0.0.1",
    ),
    new Option("--port <n>", "0 takes a free one").argParser(wholeFlag(0, 65_535)).default(port),
    new Option("--data <dir>", "keeps what must survive a restart (default: memory only)"),
    new Option("--log-level <level>", "JSON lines on standard error")
      .choices(["silent", "error", "warn", "info", "debug"])
      .default("info"),
  ]);
  addSettings(command, "Security:", [
    tokenOption(),
    new Option("--read-token-file <file>", "holds a second secret that can only read; or PROXMESH_READ_TOKEN"),
    new Option("--insecure", "listen beyond loopback with no token"),
    ...tlsOptions("speak HTTPS with this PEM certificate"),
    new Option("--tls-mutual", "admit only clients with a certificate that --tls-ca signed"),
    new Option("--rate-limit <n>", "requests a second from one address (default: 500)").argParser(wholeFlag(1)),
  ]);
  return command.addHelpText("after", "\nEvery flag is also a variable: --token-file is PROXMESH_TOKEN_FILE.");
}

/** A secret is never a flag's value, which any user of the machine could read. */
function secret(flag: string, file: string | undefined, variable: string): string | undefined {
  if (file === undefined) return process.env[variable]?.trim() || undefined;
  let text: string;
  try {
    const bytes = readFileSync(file);
    // Windows PowerShell's `>` writes UTF-16.
    text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf16le" : "utf8").trim();
  } catch (error) {
    throw new InputError(`${flag} ${file}: cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
  if (text === "") throw new InputError(`${flag} ${file}: the file is empty`);
  return text;
}

function credentials(flags: CredentialFlags & { tlsMutual?: boolean }): { token?: string; tls?: TlsOptions } {
  for (const file of [flags.tokenFile, flags.tlsCert, flags.tlsKey, flags.tlsCa]) if (file) recordInput(file);
  const tls = { cert: flags.tlsCert, key: flags.tlsKey, ca: flags.tlsCa, mutual: flags.tlsMutual, only: flags.tlsOnly };
  return {
    token: secret("--token-file", flags.tokenFile, "PROXMESH_TOKEN"),
    tls: Object.values(tls).some(Boolean) ? tls : undefined,
  };
}

export function serviceOptions(flags: ServiceFlags): ServiceOptions {
  const { host, port, data, insecure, rateLimit, logLevel } = flags;
  const readToken = secret("--read-token-file", flags.readTokenFile, "PROXMESH_READ_TOKEN");
  return { host, port, data, insecure, rateLimit, logLevel, readToken, ...credentials(flags) };
}

export async function clientFor(flags: ClientFlags, options: ClientOptions = {}): Promise<RegistryClient> {
  const { RegistryClient } = await import("../services/common/registry-client.ts");
  return new RegistryClient(flags.registry, { ...credentials(flags), ...options });
}
