/** For what no input can break. A broken one fails the run, where the campaign sees it. */
export function invariant(holds: boolean, what: string): void {
  if (!holds) throw new Error(`a broken invariant: ${what}`);
}
