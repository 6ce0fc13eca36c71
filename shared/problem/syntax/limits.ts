/** What one problem may hold. Each is checked before anything of that size is allocated. */
export const limits = {
  agents: 200_000,
  nameLength: 200,
  /** Of one entry or row. LP and MPS files may have 255 characters, to which their reader adds a few words. */
  entryNameLength: 300,
  /** Rows and columns of an LP or MPS file together. */
  programSize: 5_000_000,
  /** Of a MATPOWER case: a million rows, which is what Node's default heap holds as a model. */
  caseBytes: 50 * 2 ** 20,
  graphBytes: 32 * 2 ** 20,
  /** Entries of one agent's vector, and rows of one term. */
  dimension: 20_000_000,
  /** Entries of all vectors and rows of all terms, added up over the agents. */
  totalDimension: 100_000_000,
  links: 2_000_000,
  /** Rows of a full Q that are left once its sparse rows are eliminated. */
  denseQuadratic: 4000,
  formulaLength: 100_000,
  /** Levels of brackets, calls and products in a formula. The addends of a sum are on one level. */
  formulaDepth: 100,
  /** Steps in compiling the formulas of one problem: one for each coefficient that is worked out, and a few for each entry. */
  formulaWork: 200_000_000,
  /** Terms that the formulas of one agent compile to. Each takes up to ten kilobytes. */
  formulaTerms: 50_000,
  /** Levels of lists and maps in a document. */
  nesting: 40,
} as const;

export const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");
