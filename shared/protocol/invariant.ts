export { invariant } from "../linalg/invariant.ts";
