// A network's own certificate authority, and certificates that serve both ends of mutual TLS.
import "reflect-metadata";
import { createPrivateKey, KeyObject, webcrypto, X509Certificate } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { isIP } from "node:net";
import { join } from "node:path";
import * as x509 from "@peculiar/x509";
import { messageOf } from "../services/common/errors.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const DAY_MS = 86_400_000;
const AUTHORITY_DAYS = 3660;
const AUTHORITY = "ca";
const DNS_NAME = /^(\*\.)?[a-z\d_]([\w-]*[a-z\d])?(\.[a-z\d_]([\w-]*[a-z\d])?)*$/i;

interface Signer {
  readonly certificate: x509.X509Certificate;
  readonly privateKey: webcrypto.CryptoKey;
}

function parseHolder(written: string): { name: string; addresses: string[] } {
  const [, name, given] = /^([^=]*)=?(.*)$/s.exec(written) as string[];
  if (!/^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,63}$/u.test(name) || name.toLowerCase() === AUTHORITY) {
    throw new InputError(
      `${written}: a name is 1 to 64 letters, digits, dots, dashes and underscores, and not ${AUTHORITY}`,
    );
  }
  const addresses = given.split(",").filter(Boolean);
  const bad = addresses.find((address) => !isIP(address) && !DNS_NAME.test(address));
  if (bad)
    throw new InputError(
      `${written}: ${bad} is neither a machine's name nor an IP address; leave out any scheme or port`,
    );
  const own = isIP(name) || DNS_NAME.test(name) ? [name] : [];
  return { name, addresses: [...new Set([...addresses, ...own, "localhost", "127.0.0.1", "::1"])] };
}

/** Without `issuer` it signs itself. It is valid from a day ago, for clocks that are behind. */
async function issue(
  path: string,
  name: string,
  days: number,
  extensions: x509.Extension[],
  issuer?: Signer,
): Promise<Signer> {
  const { publicKey, privateKey } = await webcrypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
  const subject = [{ CN: [name] }];
  const certificate = await x509.X509CertificateGenerator.create({
    ...{ subject, publicKey, issuer: issuer?.certificate.subjectName ?? subject },
    ...{ notBefore: new Date(Date.now() - DAY_MS), notAfter: new Date(Date.now() + days * DAY_MS) },
    ...{ signingAlgorithm: ALGORITHM, signingKey: issuer?.privateKey ?? privateKey },
    extensions: [
      ...extensions,
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(issuer?.certificate.publicKey ?? publicKey),
    ],
  });
  writeFileSync(`${path}.key`, KeyObject.from(privateKey).export({ format: "pem", type: "pkcs8" }), {
    mode: 0o600,
    flag: "wx",
  });
  writeFileSync(`${path}.crt`, `${certificate.toString("pem")}\n`, { flag: "wx" });
  return { certificate, privateKey };
}

async function authorityAt(path: string): Promise<Signer> {
  if (!existsSync(`${path}.crt`) && !existsSync(`${path}.key`)) {
    const usage = new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true);
    return issue(path, "proxmesh authority", AUTHORITY_DAYS, [
      new x509.BasicConstraintsExtension(true, 0, true),
      usage,
    ]);
  }
  const [text, key] = [readFileSync(`${path}.crt`, "utf8"), createPrivateKey(readFileSync(`${path}.key`))];
  if (!new X509Certificate(text).checkPrivateKey(key)) throw new Error(`${path}.key is not the key of ${path}.crt`);
  const bytes = key.export({ format: "der", type: "pkcs8" });
  const privateKey = await webcrypto.subtle.importKey("pkcs8", bytes, ALGORITHM, false, ["sign"]);
  return { certificate: new x509.X509Certificate(text), privateKey };
}

/** It overwrites nothing. Each `path` lacks its extension. */
export async function writeCertificates(
  folder: string,
  written: readonly string[],
  days: number,
): Promise<{ name: string; path: string; authority: string }[]> {
  const holders = written.map(parseHolder).map((holder) => ({ ...holder, path: join(folder, holder.name) }));
  for (const [k, { name, path }] of holders.entries()) {
    if (holders.findIndex((other) => other.name === name) < k) throw new InputError(`${name} is named twice`);
    const taken = [`${path}.crt`, `${path}.key`].find(existsSync);
    if (taken) throw new InputError(`${taken} exists; remove ${name}'s two files to issue new ones`);
  }
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const authority = await authorityAt(join(folder, AUTHORITY));
    for (const { name, addresses, path } of holders) {
      const extensions = [
        new x509.BasicConstraintsExtension(false, undefined, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth]),
        new x509.SubjectAlternativeNameExtension(
          addresses.map((value) => ({ type: isIP(value) ? "ip" : "dns", value })),
        ),
      ];
      await issue(path, name, days, extensions, authority);
    }
  } catch (error) {
    throw new InputError(`--out ${folder}: ${messageOf(error)}`);
  }
  return holders.map(({ name, path }) => ({ name, path, authority: join(folder, `${AUTHORITY}.crt`) }));
}
