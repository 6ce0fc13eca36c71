// The package's types reach this file, so it may name none of Node's.
export interface FileOptions {
  /** A WHATWG label such as `shift_jis`, for a file that has no byte-order mark. */
  readonly encoding?: string;
  /** Lowers the limit on a file's size. */
  readonly maxBytes?: number;
  /** Hears of a guess that the user should check. */
  readonly note?: (message: string) => void;
}
