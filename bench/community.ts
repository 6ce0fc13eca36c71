// Homes with batteries under one feeder's limit, over 96 quarter-hours: beside Clarabel, under masks, and as they grow in number.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { normal, seededRandom } from "../shared/linalg/random.ts";
import { alternate, type Finding, type Setup } from "./contest.ts";
import { PYTHON, type Solved, solve, start } from "./processes.ts";

const SCRIPT = fileURLToPath(new URL("../../bench/peers/clarabel_community.py", import.meta.url));
const [FEW, MANY] = [200, 2000];
const HOURS = Array.from({ length: 96 }, (_, k) => k / 4);

const bump = (hour: number, peak: number, width: number): number => Math.exp(-((hour - peak) ** 2) / width);

function writeCommunity(folder: string, homes: number): string {
  const random = seededRandom(1);
  const between = (least: number, most: number): number => least + (most - least) * random();
  const power = { size: 96, lower: 0, upper: "rate" };
  const home = (): object => {
    const [evening, peak, sun] = [between(0.5, 1.5), 19 + normal(random), between(0, 4)];
    const load = HOURS.map((hour) => between(0.3, 0.6) + evening * bump(hour, peak, 5) - sun * bump(hour, 13, 8));
    return {
      data: { load, capacity: between(4, 14), rate: between(2, 5) },
      variables: {
        ...{ charge: power, release: power },
        ...{ level: { size: 97, lower: 0, upper: "capacity" }, bought: { size: 96, lower: 0 } },
      },
      minimize: "0.25 * price @ bought + 0.0005 * sum_squares(release)",
      constraints: [
        "level[1:] == level[:-1] + 0.25 * (0.95 * charge - release / 0.95)",
        ...["level[0] == capacity / 2", "level[96] == capacity / 2", "bought >= load + charge - release"],
      ],
    };
  };
  const price = HOURS.map((hour) => 0.2 + 0.1 * Math.sin((Math.PI * (hour - 12)) / 12) + 0.12 * bump(hour, 19, 4));
  const agents = Object.fromEntries(Array.from({ length: homes }, (_, k) => [`home${k + 1}`, home()]));
  const constraints = [{ name: "feeder", expr: "total(load + charge - release) <= limit" }];
  const file = join(folder, `community-${homes}.json`);
  writeFileSync(file, JSON.stringify({ data: { price, limit: 0.35 * homes }, agents, constraints }));
  return file;
}

/** Clarabel, and then proxmesh with each list of flags, whose objective must be the same. */
async function contest(file: string, repeats: number, ...flags: string[][]): Promise<[number[], Solved[][]]> {
  let optimum = 0;
  const central = async (): Promise<number> => {
    const { objective, seconds } = JSON.parse(await start(PYTHON, [SCRIPT, file]).line);
    optimum = objective;
    return seconds;
  };
  const runs = flags.map((): Solved[] => []);
  const ours = flags.map((given, k) => async (): Promise<number> => {
    const run = await solve(file, ...given);
    const { status, objective } = run.result;
    if (status === "solved" && Math.abs((objective ?? 0) / optimum - 1) <= 1e-6) return runs[k].push(run);
    throw new Error(`${file} ${given.join(" ")} ended ${status} at ${objective}, not ${optimum}`);
  });
  const [theirs] = await alternate(repeats, central, ...ours);
  return [theirs, runs];
}

export async function* community({ folder, repeats }: Setup): AsyncGenerator<Finding> {
  const seconds = (runs: Solved[]): number[] => runs.map((run) => run.seconds);
  const [theirs, [plain, masked]] = await contest(writeCommunity(folder, FEW), repeats, [], ["--masked"]);
  yield { measure: "s for 200 homes; inside Clarabel", ours: seconds(plain), theirs, target: { most: 3 } };
  yield { measure: "s with masks; without", ours: seconds(masked), theirs: seconds(plain), target: { most: 1.5 } };
  const [, [many, manyMasked]] = await contest(writeCommunity(folder, MANY), 1, [], ["--masked"]);
  const measures: Record<string, (run: Solved) => number> = {
    s: (run) => run.seconds,
    "MB of memory": (run) => run.megabytes,
    "MB of traffic": (run) => run.result.traffic.bytes / 1e6,
  };
  for (const [unit, of] of Object.entries(measures))
    yield {
      measure: `${unit} for 2,000 homes; for 200`,
      ours: many.map(of),
      theirs: plain.map(of),
      target: { most: 15 },
    };
  const measure = "s for 2,000 homes under masks; for 200";
  yield { measure, ours: seconds(manyMasked), theirs: seconds(masked), target: { most: 15 } };
}
