import * as z from "zod";
import { checkedBy, expected } from "../syntax/checking.ts";
import { faultAt, type Path } from "../syntax/wording.ts";

/** Text such as "20ms", "1.5s" or "1m30s". */
export type Duration = string | number;

const MS: Readonly<Record<string, number>> = { us: 1e-3, ms: 1, s: 1e3, sec: 1e3, m: 6e4, min: 6e4, h: 36e5, d: 864e5 };
const NUMBER = String.raw`(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?`;
const BARE = new RegExp(`^${NUMBER}$`);
const PIECE = new RegExp(`(${NUMBER}) ?(us|ms|sec|min|[smhd]) ?`, "gy");
const FORM = "a time with its unit, such as 20ms, 30s or 5m";

function millisecondsOf(written: unknown, bareMs?: number): number | undefined {
  if (typeof written !== "string" && typeof written !== "number") return undefined;
  const text = String(written).trim().toLowerCase();
  if (text.length === 0 || text.length > 100) return undefined;
  let total = 0;
  if (BARE.test(text)) total = Number(text) === 0 ? 0 : Number(text) * (bareMs ?? Number.NaN);
  else {
    const rest = text.replace(PIECE, (_, count: string, unit: string) => {
      total += Number(count) * MS[unit];
      return "";
    });
    if (rest !== "") return undefined;
  }
  return Number.isFinite(total) ? total : undefined;
}

/** Milliseconds. A number with no unit is seconds, unless `needsUnit` refuses it. `path` places a fault. */
export function parseDuration(written: Duration, path: Path = [], needsUnit: boolean = false): number {
  const milliseconds = millisecondsOf(written, needsUnit ? undefined : 1000);
  if (milliseconds === undefined) throw faultAt(path, expected(FORM, written).cause);
  return milliseconds;
}

export const durationSchema = checkedBy<Duration>(
  "duration",
  () => z.union([z.string(), z.number().min(0)]).describe("Such as 20ms, 30s or 5m."),
  (written) => (millisecondsOf(written, 1000) === undefined ? expected(FORM, written) : undefined),
);
