import { newKeyring } from "../../../formats/keyring.ts";
import type { Keyring } from "../../../shared/engine/masks/network.ts";
import { isSignedBy, memberKeyOf, signStatement } from "../../common/signatures.ts";
import type { RevisionSetup } from "./executor.ts";

/** A member signs the keys of its masks, for this one run. */
export function keyringOf({ key: run, token }: RevisionSetup): Keyring {
  const member = memberKeyOf(token);
  return newKeyring({
    sign: (subject, key) => member && signStatement(member, ["mask", run, subject, key]),
    verify: (identity, subject, key, signature) => isSignedBy(identity, ["mask", run, subject, key], signature),
  });
}
