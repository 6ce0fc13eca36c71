// The cryptography of masks, from node:crypto: X25519, HKDF and ChaCha20. docs/wire-protocol.md has the formats.
import { createCipheriv, createPublicKey, diffieHellman, generateKeyPairSync, hkdfSync } from "node:crypto";
import type { Keyring, MaskStream } from "../shared/engine/masks/network.ts";

/** A member's signatures. */
export interface Signer {
  sign(subject: string, key: string): string | undefined;
  verify(identity: string, subject: string, key: string, signature: string): boolean;
}

let zeros = new Uint8Array(0);

function streamOf(secret: Uint8Array, publicKeys: string[]): MaskStream {
  const key = new Uint8Array(hkdfSync("sha256", secret, "", `proxmesh mask ${publicKeys.sort().join(" ")}`, 32));
  // The key serves this one stream, so the nonce need not vary.
  const cipher = createCipheriv("chacha20", key, new Uint8Array(16));
  return (words) => {
    if (zeros.length < 4 * words) zeros = new Uint8Array(4 * words);
    const { buffer, byteOffset } = cipher.update(zeros.subarray(0, 4 * words));
    return new Int32Array(buffer, byteOffset, words);
  };
}

/** Without a signer it signs nothing, and takes no key for signed. */
export function newKeyring(signer?: Signer): Keyring {
  return {
    newKey(subject) {
      const { privateKey, publicKey } = generateKeyPairSync("x25519");
      const key = publicKey.export({ type: "spki", format: "der" }).subarray(-32).toString("base64url");
      const streamWith = (x: string): MaskStream => {
        const theirs = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "X25519", x } });
        return streamOf(diffieHellman({ privateKey, publicKey: theirs }), [key, x]);
      };
      return { key, signature: signer?.sign(subject, key), streamWith };
    },
    isSignedBy: (identity, subject, { key, signature = "" }) =>
      signer?.verify(identity, subject, key, signature) ?? false,
  };
}
