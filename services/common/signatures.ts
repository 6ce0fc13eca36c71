// Ed25519 keys and signatures, and the token that holds a member's key. docs/members.md has the formats.
import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
  sign,
  verify,
} from "node:crypto";
import { InputError } from "../../shared/problem/syntax/input-error.ts";

export interface KeyPair {
  readonly privateKey: KeyObject;
  /** In base64url. */
  readonly publicKey: string;
}

export interface MemberKey extends KeyPair {
  readonly name: string;
}

/** The first entry says what it is for, so that a signature made for one purpose serves no other. */
export type Statement = readonly [purpose: "request" | "dial" | "answer" | "ticket" | "mask", ...(string | number)[]];

const TOKEN_PREFIX = "pxm1.";
/** The fixed start is PKCS #8's header for Ed25519, so no other kind of key reaches a parser or a comparison. */
const TOKEN = /^pxm1\.([\w-]+)\.(MC4CAQAwBQYDK2VwBCIEI[\w-]{43})$/;

const pairOf = (privateKey: KeyObject): KeyPair => ({
  privateKey,
  publicKey: createPublicKey(privateKey).export({ format: "jwk" }).x as string,
});

export function newKeyPair(): KeyPair {
  return pairOf(generateKeyPairSync("ed25519").privateKey);
}

export function signStatement({ privateKey }: KeyPair, statement: Statement): string {
  return sign(null, Buffer.from(JSON.stringify(statement)), privateKey).toString("base64url");
}

export function isSignedBy(publicKey: string, statement: Statement, signature: string): boolean {
  try {
    const key = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x: publicKey } });
    return verify(null, Buffer.from(JSON.stringify(statement)), key, Buffer.from(signature, "base64url"));
  } catch {
    return false;
  }
}

export function digestOfBody(body: Uint8Array = new Uint8Array()): string {
  return createHash("sha256").update(body).digest("base64url");
}

export function newMemberToken(name: string): { token: string; publicKey: string } {
  const { privateKey, publicKey } = newKeyPair();
  const secret = privateKey.export({ format: "der", type: "pkcs8" }).toString("base64url");
  return { token: `${TOKEN_PREFIX}${Buffer.from(name).toString("base64url")}.${secret}`, publicKey };
}

/** Undefined unless this is a well-formed member's token. */
export function parseMemberToken(token: string): MemberKey | undefined {
  const match = TOKEN.exec(token);
  if (!match) return undefined;
  const [, name, key] = match.map((piece) => Buffer.from(piece, "base64url"));
  return { name: name.toString(), ...pairOf(createPrivateKey({ key, format: "der", type: "pkcs8" })) };
}

/** Of one's own token. Undefined for any other kind of token. */
export function memberKeyOf(token: string | undefined): MemberKey | undefined {
  if (!token?.startsWith(TOKEN_PREFIX)) return undefined;
  const key = parseMemberToken(token);
  if (key) return key;
  throw new InputError("the member's token is damaged; copy the whole line that `proxmesh member add` printed");
}
