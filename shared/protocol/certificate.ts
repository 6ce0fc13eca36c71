// A certificate as a result holds it.
import * as z from "zod";
import type { Certificate } from "../checker/check.ts";
import type { Witness } from "../checker/terms.ts";
import type { LocalModel } from "../problem/parts/local-model.ts";
import { InputError } from "../problem/syntax/input-error.ts";

/** The most numbers that the certificates in one report or result may hold. They come to some 50 MB of JSON. */
export const MOST_CERTIFIED = 2_000_000;

const numbers = z.array(z.number());

/** One agent's share, in the coordinates in which it was solved. Of shared vectors, only the first agent's count. */
export const certificateSchema = z.object({
  x: numbers,
  ray: numbers.optional(),
  /** The witnesses that are not all zeros, each with the place of its term among the agent's. */
  terms: z.array(
    z.object({
      term: z.int().min(0),
      dual: numbers.optional(),
      at: numbers.optional(),
      multiplier: z.number().optional(),
    }),
  ),
});

export type StoredCertificate = z.infer<typeof certificateSchema>;

export function stored({ x, ray, witnesses }: Certificate, hasVectors: boolean): StoredCertificate {
  const listed = (vector: Float64Array): number[] => Array.from(vector, (value) => value + 0);
  const terms = witnesses.flatMap(({ dual, at, multiplier } = {}, term) => {
    const own = {
      ...(dual?.some(Boolean) && { dual: listed(dual) }),
      ...(at && { at: listed(at) }),
      ...(multiplier && { multiplier }),
    };
    return Object.keys(own).length > 0 ? [{ term, ...own }] : [];
  });
  return hasVectors ? { x: listed(x), ...(ray && { ray: listed(ray) }), terms } : { x: [], terms };
}

/** The reverse of `stored`. Throws an InputError, which starts with `place`, unless each vector fits the model. */
export function restored(
  { x, ray, terms }: StoredCertificate,
  { size, blocks }: LocalModel,
  { place, hasVectors, hasRay }: { place: string; hasVectors: boolean; hasRay: boolean },
): Certificate {
  const vector = (key: string, length: number, given: readonly number[] = []): Float64Array => {
    if (given.length === length) return Float64Array.from(given);
    throw new InputError(`${place}.${key} has ${given.length} entries, where the problem has ${length}`);
  };
  const own = (key: string, given?: number[]): Float64Array =>
    hasVectors || given?.length ? vector(key, hasVectors ? size : 0, given) : new Float64Array(size);
  const witnesses = blocks.map((): Witness | undefined => undefined);
  for (const [k, { term, dual, at, multiplier }] of terms.entries()) {
    const { fn } = blocks[term] ?? {};
    if (!fn || witnesses[term]) throw new InputError(`${place}.terms[${k}] is for a term that is not there, or twice`);
    witnesses[term] = {
      dual: dual && vector(`terms[${k}].dual`, fn.nonlinear?.lower.length ?? fn.size, dual),
      at: at && vector(`terms[${k}].at`, fn.size, at),
      multiplier,
    };
  }
  return { x: own("x", x), witnesses, ...(hasRay && { ray: own("ray", ray) }) };
}

/** Without their certificates if those are too many numbers, so that they never cost a run its answer. */
export function lightened<Each extends { certificate?: StoredCertificate }>(shares: readonly Each[]): Each[] {
  const vectors = shares.flatMap(({ certificate }) =>
    certificate ? [certificate.x, certificate.ray, ...certificate.terms.flatMap(({ dual, at }) => [dual, at])] : [],
  );
  const fits = vectors.reduce((count, vector) => count + (vector?.length ?? 0), 0) <= MOST_CERTIFIED;
  return shares.map((share) => (fits ? share : { ...share, certificate: undefined }));
}
