import { readFileSync } from "node:fs";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { messageOf } from "./errors.ts";
import type { TlsOptions } from "./options.ts";

export interface Credentials {
  readonly cert?: string;
  readonly key?: string;
  readonly ca?: string;
}

export function readCredentials(tls: TlsOptions = {}): Credentials {
  if ((tls.cert === undefined) !== (tls.key === undefined)) {
    throw new InputError("--tls-cert and --tls-key go together");
  }
  if (tls.mutual && !(tls.cert && tls.ca))
    throw new InputError("--tls-mutual needs --tls-cert, --tls-key and --tls-ca");
  const read = (kind: keyof Credentials): string | undefined => {
    const path = tls[kind];
    if (path === undefined) return undefined;
    let text: string;
    try {
      text = readFileSync(path, "utf8");
    } catch (error) {
      throw new InputError(`--tls-${kind}: ${messageOf(error)}`);
    }
    if (!text.includes("-----BEGIN ")) throw new InputError(`--tls-${kind}: ${path} is not a PEM file`);
    return text;
  };
  return { cert: read("cert"), key: read("key"), ca: read("ca") };
}

/** Whether a process that was given certificates will call this address without them. */
export function forgoesTls(tls: TlsOptions | undefined, url: string): boolean {
  return Boolean(tls?.cert ?? tls?.ca) && !tls?.only && !url.startsWith("https:");
}

export function requireTls(tls: TlsOptions | undefined, url: string): void {
  if (tls?.only && !url.startsWith("https:")) throw new InputError(`--tls-only refuses ${url}, which has no TLS`);
}
