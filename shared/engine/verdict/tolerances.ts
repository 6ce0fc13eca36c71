// The numbers that steer the search for a certificate. A poor one costs time or a verdict, and cannot make a verdict wrong.
// Those that can are the checker's: see shared/checker/rows.ts.

/** Where a row's or a column's own numbers vanish, a size from elsewhere in the network stands in. */
export const FLOOR = {
  /** A tenth of the largest, unless that is an outlier, such as a big-M cost: then ten typical ones, or at least this share. */
  ofLargest: 0.1,
  ofTypical: 10,
  ofOutlier: 1e-5,
  /** It never vanishes, so that a solution of zeros has small residuals too. */
  ofLeast: 1e-3,
  /** Residuals are measured in the last point's floors. They count as small only if the new ones are not lower by more. */
  drift: 1.1,
};
/** A cost whose curvature has fallen to this share of its greatest is flat, as a logistic loss is far from 0. */
export const FLAT = 1e-4;
/** No method is expected to meet its constraints more closely. */
export const LEAST_VIOLATION = 1e-9;
/** A method's point counts as on a bound or a kink within this share of the row's numbers. */
export const TOUCHING = 1e-9;
/** Where a second-order method came this near and proved nothing, a first-order one will not either. */
export const BEYOND_HELP = 1e-4;
/** The growth of the iterates at which a run has diverged. */
export const BLOWN_UP = 1e30;

/** Newton's steps have done their work once the residuals, beyond rounding, are this share of the floors. Rows may stall at the second. */
export const CONVERGED = { fully: 1e-14, stalled: 1e-11 };
/** If the point still cannot be polished, the floors hide some agent's small numbers. That of the rows then falls by this. */
export const DESCENT = 1e-4;
/** The penalties are the natural ones over the softness. It falls for as long as a constraint is violated. */
export const SOFTNESS = { first: 1e-6, fall: 1e-3, least: 1e-15 };
/** Conjugate gradients on their own could not cope with stiff penalties. */
export const ITERATIVE_SOFTNESS = { first: 1e-1, fall: 0.3, least: 1e-4 };
/** A term that does not separate has its derivative taken at the penalty's own step, which must leave it some digits. */
export const LEAST_JOINT_SOFTNESS = { constraint: 1e-11, cost: 1e-3 };
/** Its prox may also be found by iteration, with so many times the rounding. */
export const JOINT_NOISE = 1000;
/** The proximal weight, beside the natural stiffness. It falls while it is what `holds` a whole step back. After a cut
 * step it rises until the next would `reach` about as far, so that many constraints can be met at once. */
export const DAMPING = {
  first: 1e-10,
  withoutCosts: 1e-4,
  holds: 1e-3,
  fall: 1e-4,
  reach: 0.3,
  most: 1,
  least: 1e-30,
  leastIfHidden: 1e-17,
};
/** A step counts as whole if the slope at its end is below this share of that at its start. */
export const WHOLE = 0.1;
/** A violation below this share of a row's numbers is rounding, and is put down to b. */
export const DEAD_ZONE = 1e-15;
/** The share of a step's length that a factorisation gets wrong. */
export const SOLVE_NOISE = 1e-13;
/** Past this many multiply-adds in one factorisation, conjugate gradients take its place. */
export const MOST_WORK = 2e10;

/** A certificate is tried without the entries below each of these shares of its scale, since true zeros arrive as noise. */
export const CUTS = { point: [1e-12, 1e-8, 0], ray: [1e-4, 1e-8, 1e-12, 0] };
/** This far out, the slope of an exponential is exactly 0. */
export const VANISHED = 1000;
/** An entry that a correction shrinks by this much is on its way to 0. */
export const CANCELLED = 1e-3;
/** A correction may leave a miss of the root of this, for each share by which it moves an entry. */
export const LEEWAY = 1e-14;
/** The share of the allowed gap that one column may spend on a multiplier for a bound that it does not touch. */
export const PAYMENT = 1e-3;
/** A ray, or a contradiction, that holds to this share is worth polishing. */
export const ROUGH = 1e-3;
/** A Newton step of this share of the point's size may be running along a ray. */
export const LONG_STRIDE = 1e-2;
/** Rounding at a point this many times as far out as the data could hide a contradiction, so searches start within `start`. */
export const TRAVEL = { most: 1e4, start: 10 };
/** A point this many sizes of the problem out along a guess projects to where that is normal. */
export const FAR = 1e6;
/** Lighter entries of a certificate are not worth naming. */
export const LEAST_WEIGHT = 1e-9;
/** The curvature, beside a typical multiplier, that a local optimum may lack at most. */
export const MOST_BENDING = 1e-6;
/** A violation this much smaller than the worst is not worth naming. */
export const MINOR_VIOLATION = 1e-4;
