import { isSignedBy, newKeyPair, type Statement, signStatement } from "./signatures.ts";

export const ANSWER_HEADER = "proxmesh-answer";
const SCHEME = /^Proxmesh-Peer (\d{1,15})\.([\w-]+)$/;

export const isPeerProof = (header: string | undefined): boolean => SCHEME.test(header ?? "");

/**
 * How two hosts prove their names to each other. Each process makes a key of its own, and the registry tells its peers
 * the public half, so no token passes between hosts. A proof names the key of the one process that it is for, and has a
 * serial number, so it is good once. The registry signs its tickets with such a key.
 */
export class PeerIdentity {
  readonly #keys = newKeyPair();
  readonly publicKey = this.#keys.publicKey;
  /** By a caller's key, the highest serial number that it has shown. */
  readonly #serials = new Map<string, number>();
  #serial = 0;

  sign(statement: Statement): string {
    return signStatement(this.#keys, statement);
  }

  /** The `authorization` of a call, and the test of its answer. */
  dial(from: string, to: string, peerKey: string): { proof: string; isAnswer(answer: string): boolean } {
    const serial = ++this.#serial;
    const proof = `Proxmesh-Peer ${serial}.${this.sign(["dial", from, to, peerKey, serial])}`;
    return { proof, isAnswer: (answer) => isSignedBy(peerKey, ["answer", proof], answer) };
  }

  /** Undefined unless the proof is true and new. */
  answer(proof: string, from: string, to: string, peerKey: string): string | undefined {
    const [, digits, signature] = SCHEME.exec(proof) ?? [];
    const serial = Number(digits);
    const isNew = serial > (this.#serials.get(peerKey) ?? 0);
    if (!isNew || !isSignedBy(peerKey, ["dial", from, to, this.publicKey, serial], signature)) return undefined;
    this.#serials.set(peerKey, serial);
    return this.sign(["answer", proof]);
  }
}
