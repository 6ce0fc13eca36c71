// Any answer, as numbers: the agents' vectors and their constraints' multipliers.
import { namedVectors } from "../../../../formats/named-vectors.ts";
import type { Result } from "../../../../shared/protocol/result.ts";
import { type Child, h } from "../dom.ts";
import { count, significant } from "../figures.ts";
import { createTable } from "../table.ts";
import type { Presentation } from "./presentation.ts";

interface Vector {
  readonly agent: string;
  /** The variable or the constraint. */
  readonly name: string;
  readonly values: readonly number[];
  /** Of a matrix, its columns. */
  readonly width?: number;
}

const MOST_ENTRIES = 48;

function entries({ values, width }: Vector): Child {
  if (values.length === 0) return h("span", { class: "muted" }, "stays with the agent");
  const place = (k: number): string => (width ? `[${Math.floor(k / width)}, ${k % width}]` : String(k));
  const text = (value: number, k: number): string =>
    `${significant(value, 5)}${width && k % width === width - 1 ? ";" : ""}`;
  const shown = values
    .slice(0, MOST_ENTRIES)
    .map((value, k) => h("span", { title: `Entry ${place(k)}: ${value}` }, text(value, k)));
  const rest = values.length - MOST_ENTRIES;
  return [
    h("div", { class: "entries" }, shown),
    rest > 0 && h("span", { class: "muted" }, `and ${count(rest)} more in the download`),
  ];
}

function vectorsOf(result: Result): Vector[] {
  return namedVectors(result).map(({ agent = "all", name, entries: values, width }) => ({
    agent,
    name,
    values,
    width,
  }));
}

export function presentVectors(): Presentation {
  const agent = { title: "Agent", cell: (row: Vector) => row.agent };
  const vectors = createTable<Vector>("Vectors", [
    agent,
    { title: "Variable", cell: ({ name }) => name },
    { title: "Value", isWide: true, cell: entries },
  ]);
  const multipliers = createTable<Vector>("Multipliers", [
    agent,
    { title: "Constraint", cell: ({ name }) => name },
    { title: "Multiplier", isWide: true, cell: entries },
  ]);
  return {
    main: vectors.element,
    more: [multipliers.element],
    show({ result }) {
      vectors.show(vectorsOf(result));
      multipliers.show(
        Object.entries(result.agents).flatMap(([agent, { x, duals, prices }]) =>
          // Of an agent that kept its answer, as in a masked run, the prices are all there is.
          Object.entries(x.length === 0 && prices ? prices : duals).map(([name, values]) => ({ agent, name, values })),
        ),
      );
    },
  };
}
