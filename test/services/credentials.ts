// Credentials that no service may admit, and ways to show them.
import { createPrivateKey, ECDH, generateKeyPairSync } from "node:crypto";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { request } from "node:http";
import { Caller } from "../../services/common/caller.ts";
import { PeerIdentity } from "../../services/common/peer-identity.ts";
import { memberKeyOf, newMemberToken } from "../../services/common/signatures.ts";

const encoded = (value) => Buffer.from(value).toString("base64url");
const tokenOf = (name, key) => `pxm1.${encoded(name)}.${encoded(key.export({ format: "der", type: "pkcs8" }))}`;

const FOREIGN_KEYS = Object.entries({
  rsa: { modulusLength: 1024 },
  "rsa-pss": { modulusLength: 1024 },
  ec: { namedCurve: "P-256" },
  ed448: {},
  x25519: {},
}).map(([type, options]) => [type, generateKeyPairSync(type, options).privateKey]);

/**
 * A member, and a token made from its public key alone. A P-256 key states its own public point, which nothing checks, so
 * any public key that is the x of a point will do.
 */
export function memberWithForgery(name) {
  for (;;) {
    const member = newMemberToken(name);
    const compressed = Buffer.concat([Buffer.of(2), Buffer.from(member.publicKey, "base64url")]);
    let point: Buffer;
    try {
      point = ECDH.convertKey(compressed, "prime256v1");
    } catch {
      continue;
    }
    const der = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ format: "der", type: "pkcs8" });
    point.copy(der, der.length - point.length);
    return { ...member, forgery: tokenOf(name, createPrivateKey({ key: der, format: "der", type: "pkcs8" })) };
  }
}

/** By label, a function that gives the `authorization` for a call. */
export function wrongCredentials({ known, revoked, secret }) {
  const [name, revokedName] = [known.token, revoked].map((token) => memberKeyOf(token).name);
  const tokens = {
    unknown: newMemberToken("stranger").token,
    "another key": newMemberToken(name).token,
    "called network": newMemberToken("network").token,
    revoked,
  };
  const foreign = FOREIGN_KEYS.flatMap(([type, key]) =>
    (type === "rsa" ? ["stranger", "", "network", name, revokedName] : ["stranger"]).map((who) => [
      `${type} as ${who}`,
      tokenOf(who, key),
    ]),
  );
  const shown = [...Object.entries(tokens), ...foreign, ["forged from the public key", known.forgery]];
  const malformed = [
    ...["", "Bearer", "Bearer undefined", "Bearer pxm1.", "Bearer pxm1..", `Bearer pxm1.${encoded(name)}`],
    ...[`Bearer ${known.token.slice(0, -4)}`, `Bearer ${secret}x`, `Bearer ${secret.slice(0, -1)}`, `Basic ${secret}`],
    ...["Proxmesh ....", `Proxmesh ${encoded(name)}.a-0.a.a.a`, "Proxmesh A.a.a.a.a"],
    ...["Proxmesh-Peer", "Proxmesh-Peer 1.a", "Proxmesh-Ticket a.a", `Proxmesh-Ticket ${encoded("{}")}.a`],
  ];
  const signedBy = (token) => {
    const caller = new Caller({ token });
    return async (url, call, audience) => (await caller.authorize(url, call, { audience })).authorization;
  };
  return [
    ["none", () => undefined],
    ...malformed.map((header) => [header, () => header]),
    ...shown.map(([label, token]) => [`shown: ${label}`, () => `Bearer ${token}`]),
    ...Object.entries(tokens).map(([label, token]) => [`signed: ${label}`, signedBy(token)]),
    ["a stranger's proof", () => new PeerIdentity().dial("south", name, "").proof],
  ];
}

/** Starts a service, and adds every route that its server was given, in its description or not. */
export async function withRoutes(start) {
  const routes = [];
  const watch = ({ fastify }) =>
    fastify.addHook("onRoute", ({ method, url }) => {
      for (const each of [method].flat()) routes.push([each, url]);
    });
  subscribe("fastify.initialization", watch);
  try {
    return { ...(await start()), routes };
  } finally {
    unsubscribe("fastify.initialization", watch);
  }
}

export const UPGRADE = {
  connection: "upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": Buffer.alloc(16).toString("base64"),
};

export function statusOf(url, method, authorization, more = {}) {
  return new Promise((resolve, reject) => {
    const headers = { ...more, ...(authorization !== undefined && { authorization }) };
    const onAnswer = (response) => {
      resolve(response.statusCode);
      if (response.statusCode < 400) response.socket.destroy();
      else response.resume();
    };
    request(url, { method, headers }, onAnswer).on("upgrade", onAnswer).on("error", reject).end();
  });
}
