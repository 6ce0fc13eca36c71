import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { messageOf } from "./errors.ts";
import { serviceLimits } from "./limits.ts";

const [QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_MAP, CLOSE_MAP] = Buffer.from('"\\[]{}');

function isTooDeep(bytes: Uint8Array): boolean {
  let depth = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
    } else if (byte === CLOSE_LIST || byte === CLOSE_MAP) depth--;
    else if ((byte === OPEN_LIST || byte === OPEN_MAP) && ++depth > serviceLimits.nesting) return true;
  }
  return false;
}

/** Fastify's own parser refuses a key called __proto__, which here may be an agent's name, and sets no depth. */
export function parseJsonBody(bytes: Buffer): unknown {
  if (bytes.length === 0) return undefined;
  if (isTooDeep(bytes)) throw new InputError(`the body is nested more than ${serviceLimits.nesting} levels deep`);
  try {
    return JSON.parse(bytes.toString().replace(/^\uFEFF/, ""));
  } catch (error) {
    throw new InputError(`the body is not JSON: ${messageOf(error)}`);
  }
}
