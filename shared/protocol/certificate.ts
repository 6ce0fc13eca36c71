// A certificate as a result holds it.
import * as z from "zod";
import type { Certificate } from "../checker/check.ts";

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
