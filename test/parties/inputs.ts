// Whole problems cut into parties' own files, by code that shares nothing with the readers.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { loadProblem, loadUpload } from "../../formats/load.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";
import { scratch } from "../cli/run.ts";
import { solveGrid } from "../formats/central.ts";
import { tablesOf } from "../grids/ac-check.ts";
import { centralModel } from "../programs/central.ts";
import { readReference, referencePath, relativeError } from "../reference.ts";

const BASES = [50, 100, 1000, 10, 250];
export const AREAS = ["north", "south", "east", "west", "isle"];

/** By bus number, one of `count` regions that grow in turn from buses spread over the table. */
function regionsOf({ bus, branch }, count) {
  const near = new Map(bus.map(([id]) => [id, []]));
  for (const [from, to] of branch) near.get(from).push(to) && near.get(to).push(from);
  const queues = Array.from({ length: count }, (_, k) => [bus[Math.floor(((k + 0.5) * bus.length) / count)][0]]);
  const regions = new Map();
  while (queues.some((queue) => queue.length > 0)) {
    for (const [k, queue] of queues.entries()) {
      while (regions.has(queue[0])) queue.shift();
      const id = queue.shift();
      if (id !== undefined) regions.set(id, k) && queue.push(...near.get(id));
    }
  }
  return regions;
}

/** Each area has its buses numbered from 1, a base of its own and a reference. `places` is by the whole case's bus. */
export function cutCase(text, count = 3, regionOf = undefined) {
  const whole = tablesOf(text);
  const regions = regionOf ? new Map(whole.bus.map(([id]) => [id, regionOf(id)])) : regionsOf(whole, count);
  const [places, files] = [new Map(), {}];
  const onBase = (row, base) => {
    const scale = base / whole.baseMVA;
    return [row[2] * scale, row[3] * scale, row[4] / scale];
  };
  for (const [k, area] of AREAS.slice(0, count).entries()) {
    const isOwn = (id) => regions.get(id) === k;
    const own = whole.bus.filter(([id]) => isOwn(id));
    for (const [row, [id]] of own.entries()) places.set(id, [area, row + 1]);
    const number = (id) => places.get(id)[1];
    const hasReference = own.some((row) => row[1] === 3);
    const tables = {
      bus: own.map(([id, type, ...rest], row) => [number(id), row === 0 && !hasReference ? 3 : type, ...rest]),
      gen: whole.gen.filter(([id]) => isOwn(id)).map(([id, ...rest]) => [number(id), ...rest]),
      gencost: whole.gencost.filter((_, row) => isOwn(whole.gen[row][0])),
      branch: whole.branch
        .filter(([from, to]) => isOwn(from) && isOwn(to))
        .map((row) => [number(row[0]), number(row[1]), ...onBase(row, BASES[k]), ...row.slice(5)]),
    };
    const blocks = Object.entries(tables).map(
      ([name, rows]) => `mpc.${name} = [\n${rows.map((row) => `\t${row.join("\t")};\n`).join("")}];\n`,
    );
    files[`${area}.m`] = `function mpc = ${area}\nmpc.version = '2';\nmpc.baseMVA = ${BASES[k]};\n${blocks.join("")}`;
  }
  const tieRows = [...whole.branch.keys()].filter(
    (row) => new Set(whole.branch[row].slice(0, 2).map((id) => regions.get(id))).size > 1,
  );
  const ties = tieRows.map((k) => {
    const row = whole.branch[k];
    return [...places.get(row[0]), ...places.get(row[1]), ...onBase(row, 100), row[5], ...row.slice(8, 13)].join();
  });
  const header = "from_area,from_bus,to_area,to_bus,r,x,b,rate_mva,ratio,shift,status,angmin,angmax";
  return { files: { ...files, "ties.csv": `${[header, ...ties].join("\n")}\n` }, places, tieRows };
}

/** The rows of a table of ties that name an area. */
export const tiesNaming = (ties, area) =>
  ties
    .split("\n")
    .filter((line, k) => k === 0 || line.split(",").includes(area))
    .join("\n");

const HOURS = [...Array(24).keys()];
const each = (line) => HOURS.map(line);

/** A day's dispatch: a plant, a town that maximises what its use is worth, and a battery. `P` goes before each name. */
const DAY = {
  plant: (P) => ({
    objective: each((t) => `+ ${20 + t / 7} ${P}base(${t}) + ${55 + t / 3} ${P}peak(${t})`),
    rows: [
      ...each((t) => `${P}make(${t}): ${P}base(${t}) + ${P}peak(${t}) - ${P}out(${t}) = 0`),
      ...each((t) => `${P}ramp(${t}): ${P}base(${t}) - ${P}base(${(t + 23) % 24}) <= 9.3`),
    ],
    bounds: each((t) => `${P}base(${t}) <= 61\n ${P}peak(${t}) <= 80`),
  }),
  town: (P, gain = "+") => ({
    objective: each((t) => `${gain} ${40 + ((t * 7) % 11) * 2.1} ${P}flex(${t})`),
    rows: each(
      (t) => `${P}need(${t}): ${P}buy(${t}) - ${P}flex(${t}) = ${(52 - 27 * Math.cos((t - 2.3) / 3.82)).toFixed(3)}`,
    ),
    bounds: each((t) => `${P}flex(${t}) <= 7.7`),
  }),
  battery: (P) => ({
    objective: each((t) => `+ ${0.5 + t / 90} ${P}give(${t})`),
    rows: [
      ...each(
        (t) =>
          `${P}keep(${t}): ${P}level(${t}) - 0.995 ${P}level(${(t + 23) % 24}) - 0.93 ${P}take(${t}) + ${P}give(${t}) = 0`,
      ),
      ...each((t) => `${P}sum(${t}): ${P}net(${t}) - ${P}give(${t}) + ${P}take(${t}) = 0`),
    ],
    bounds: each(
      (t) => `3.1 <= ${P}level(${t}) <= 47\n ${P}take(${t}) <= 11.1\n ${P}give(${t}) <= 12.7\n ${P}net(${t}) free`,
    ),
  }),
};

export const lp = (sense, ...pieces) => {
  const all = (key) => pieces.flatMap((piece) => piece[key] ?? []).join("\n ");
  return `${sense}\n obj: ${all("objective")}\nSubject To\n ${all("rows")}\nBounds\n ${all("bounds")}\nEnd\n`;
};

/** `more` joins the ties. `merged` is one program with the same names as the ties have. */
export function dayFiles(more = {}) {
  const ties = { rows: each((t) => `bus(${t}): plant.out(${t}) + battery.net(${t}) - town.buy(${t}) = 0`) };
  const files = {
    "plant.lp": lp("Minimize", DAY.plant("")),
    "town.lp": lp("Maximize", DAY.town("")),
    "battery.lp": lp("Minimize", DAY.battery("")),
    "ties.lp": lp("Minimize", ties, more),
  };
  return {
    files,
    merged: lp("Minimize", DAY.plant("plant."), DAY.town("town.", "-"), DAY.battery("battery."), ties, more),
  };
}

/** The paths of these files in a new folder, and the options that name its ties. */
export function placed(files, options = {}) {
  const folder = scratch(files);
  const paths = Object.keys(files).map((name) => join(folder, name));
  const ties = paths.find((path) => /ties\.\w+$/.test(path));
  return { folder, paths: paths.filter((path) => path !== ties), options: { ties, ...options } };
}

export function loaded(files, options) {
  const place = placed(files, options);
  return loadProblem(place.paths, place.options);
}

export const rehearsed = async (files, options = {}, settings = {}) =>
  simulate(await loaded(files, options), settingsSchema.parse(settings));

/** What HiGHS gives for a program, by name. */
export function central(text) {
  const model = centralModel("lp", text);
  model.run();
  const [objective, { colValue, colDual, rowDual }] = [model.getObjectiveValue(), model.getSolution()];
  const named = (figures, nameOf) => Object.fromEntries(Array.from(figures, (figure, k) => [nameOf(k), figure]));
  const [column, row] = [(k) => model.getColName(k), (k) => model.getRowName(k)];
  const answer = {
    values: named(colValue, column),
    reducedCosts: named(colDual, column),
    shadowPrices: named(rowDual, row),
  };
  model.dispose();
  return { objective, ...answer };
}

/** A party's answer is the merged program's, whose prices have the other sign for a party that maximises. */
export function expectProgram(program, party, merged, sign = 1) {
  for (const key of ["values", "reducedCosts", "shadowPrices"]) {
    const own = Object.entries(merged[key]).filter(([name]) => name.startsWith(`${party}.`));
    expect(Object.keys(program[key])).toHaveLength(own.length);
    for (const [name, figure] of own)
      expect(program[key][name.slice(party.length + 1)], `${key} of ${name}`).toBeCloseTo(
        key === "values" ? figure : sign * figure,
        3,
      );
  }
}

/** A public case, with PGLib's published cost in AC. */
export function pglib(name) {
  const { file, objective } = readReference("data/suites.json").find((each) => each.file.includes(`_${name}.m`));
  const bytes = readFileSync(referencePath(`data/${file}`));
  return { text: String(file.endsWith(".gz") ? gunzipSync(bytes) : bytes), published: objective };
}

/** The uncut case: in DC by HiGHS, and in AC by the solver that ac.test.ts holds to PGLib and the power flow equations. */
export async function wholeAnswer(text, model) {
  const problem = await loadUpload("whole.m", Buffer.from(text), { model, agents: 1 });
  if (model === "ac") return simulate(problem, settingsSchema.parse({}));
  const { objective, ...grid } = solveGrid(problem.grid);
  return { objective, grid };
}

export function expectWhole(objective, grids, whole, places) {
  expect(Math.abs(objective / whole.objective - 1)).toBeLessThan(1e-6);
  const prices = [...places.values()].map(([area, bus]) => grids[area].prices[bus]);
  expect(
    relativeError(
      prices,
      [...places.keys()].map((id) => whole.grid.prices[id]),
    ),
  ).toBeLessThan(1e-5);
}
