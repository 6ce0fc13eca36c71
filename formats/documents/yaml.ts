import { createRequire } from "node:module";
import type * as Yaml from "yaml";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { grouped, limits } from "../../shared/problem/syntax/limits.ts";
import { type Path, shown } from "../../shared/problem/syntax/wording.ts";
import { screenDocument } from "../screens/document.ts";
import { type Abridged, abridge, type NumberRun } from "./number-runs.ts";
import { lineAt, type Source } from "./source.ts";

/** Keys, items and lines outside long lists of numbers. The parser needs up to a kilobyte for each. */
const MOST_MARKS = 1_500_000;
/** Values that aliases may add to those written out. */
const MOST_ALIASED = 20_000_000;
/** Characters from which a text is abridged. */
const LARGE = 100_000;
const TOO_DEEP = `the limit is ${limits.nesting} levels of lists and maps`;
const DEEP = new RegExp(String.raw`(?:[[{]\s*){${limits.nesting + 1}}|(?:[-?] +){${limits.nesting + 1}}[^-\s]`);
/** Keys under which every scalar is a name. */
const NAMES = new Set(["name", "label", "description", "links", "leave", "remove", "add", "file"]);
/** Keys under which the keys are the user's own, and so mean nothing. */
const BY_NAME = new Set(["with", "data"]);

/** Loaded on first use, as most commands and all JSON files do without it. */
export const yamlLibrary = (): typeof Yaml => createRequire(import.meta.url)("yaml");

/** A key as it is written, so that an agent called 007 or null keeps that name. */
const keyOf = (key: Yaml.Scalar): string => (typeof key.value === "string" ? key.value : (key.source ?? ""));
const startOf = (node: unknown): number | undefined => (node as Yaml.Node | null | undefined)?.range?.[0];

interface Conversion {
  readonly value: unknown;
  /** The node of each alias's anchor. */
  readonly targets: Map<unknown, unknown>;
  /** The run that each placeholder stood for. */
  readonly spliced: Map<unknown, NumberRun>;
}

/**
 * The library's own conversion takes quadratic time in the keys of a map and in aliases. Here an alias shares its
 * anchor's value, but counts for all that it stands for.
 */
function convertAll(root: unknown, runs: Abridged["runs"], fail: (node: unknown, cause: string) => Error): Conversion {
  const { isAlias, isMap, isScalar, isSeq } = yamlLibrary();
  const anchors = new Map<string, { node: unknown; value: unknown; count: number }>();
  const [targets, spliced] = [new Map<unknown, unknown>(), new Map<unknown, NumberRun>()];
  let [count, aliased] = [0, 0];

  function mapOf(node: Yaml.YAMLMap, depth: number, under: string): Record<string, unknown> {
    const [entries, merged] = [new Map<string, unknown>(), [] as unknown[]];
    for (const { key, value } of node.items) {
      if (!isScalar(key)) throw fail(key ?? node, "a key must be a plain name");
      const name = keyOf(key);
      if (entries.has(name)) throw fail(key, `the key ${shown(name)} is written twice`);
      if (name === "<<" && key.type === "PLAIN") merged.push(convert(value, depth + 1, under));
      else entries.set(name, convert(value, depth + 1, BY_NAME.has(under) ? "A" : name));
    }
    for (const other of merged.flat()) {
      if (typeof other !== "object" || other === null || Array.isArray(other)) throw fail(node, "<< takes a map");
      for (const [name, value] of Object.entries(other)) if (!entries.has(name)) entries.set(name, value);
    }
    return Object.fromEntries(entries);
  }

  function listOf(node: Yaml.YAMLSeq, depth: number, under: string): unknown[] {
    return node.items.flatMap((item) => {
      const run = isScalar(item) && item.source === "0" && !NAMES.has(under) && runs.get(startOf(item) ?? -1);
      if (!run) return [convert(item, depth + 1, under)];
      spliced.set(item, run);
      count += run.items.reduce((sum: number, row) => sum + (Array.isArray(row) ? row.length : 1), 0);
      return run.items;
    });
  }

  /** `under` is the nearest key above the node. */
  function convert(node: unknown, depth: number, under: string): unknown {
    if (depth > limits.nesting) throw fail(node, TOO_DEEP);
    if (isAlias(node)) {
      const anchor = anchors.get(node.source);
      if (!anchor) throw fail(node, `no anchor &${node.source} is complete before this alias`);
      count += anchor.count;
      aliased += anchor.count;
      if (aliased > MOST_ALIASED) throw fail(node, `the aliases stand for more than ${grouped(MOST_ALIASED)} values`);
      targets.set(node, anchor.node);
      return anchor.value;
    }
    const before = count++;
    let value: unknown = null;
    if (isScalar(node)) value = NAMES.has(under) && node.value !== null ? keyOf(node) : node.value;
    else if (isSeq(node)) value = listOf(node, depth, under);
    else if (isMap(node)) value = mapOf(node, depth, under);
    const anchor = (node as Yaml.Node | null)?.anchor;
    if (anchor) anchors.set(anchor, { node, value, count: count - before });
    return value;
  }
  return { value: convert(root, 0, ""), targets, spliced };
}

function offsetOf(root: unknown, path: Path, { targets, spliced }: Conversion, { wholeOffset }: Abridged): number {
  const { isMap, isScalar, isSeq } = yamlLibrary();
  let [node, offset] = [root, startOf(root) ?? 0];
  /** The pair of this key in a map, or in the maps that it merges. */
  const pairIn = (written: unknown, name: string | number): Yaml.Pair | undefined => {
    const map = targets.get(written) ?? written;
    const find = (wanted: string | number): Yaml.Pair | undefined =>
      isMap(map) ? map.items.find(({ key }) => isScalar(key) && keyOf(key) === wanted) : undefined;
    const merged = find("<<")?.value;
    const sources = isSeq(merged) ? merged.items : merged ? [merged] : [];
    return sources.reduce((pair: Yaml.Pair | undefined, source) => pair ?? pairIn(source, name), find(name));
  };
  for (const step of path) {
    const holder = targets.get(node) ?? node;
    const pair = pairIn(holder, step);
    node = pair?.value;
    let index = Number(step);
    for (const item of isSeq(holder) ? holder.items : []) {
      const run = spliced.get(item);
      if (run && index >= 0 && index < run.items.length) return run.starts?.[index] ?? run.from;
      if (index === 0) node = item;
      index -= run?.items.length ?? 1;
    }
    offset = startOf(pair ? pair.key : node) ?? offset;
  }
  return wholeOffset(offset);
}

/** Undefined if something that was lifted out was no list of numbers after all. */
function parsed(whole: string, name: string, abridged: Abridged): Source | undefined {
  const { text, runs, wholeOffset } = abridged;
  const at = (offset: number, cause: string): InputError =>
    new InputError(`${name}:${lineAt(whole, wholeOffset(Math.min(offset, text.trimEnd().length)))}: ${cause}`);
  const marks = /[,[{\n]|[-:?] /g;
  for (let count = 0; marks.test(text); count++) {
    if (count < MOST_MARKS) continue;
    throw at(marks.lastIndex, `the limit for YAML is ${grouped(MOST_MARKS)} keys, items and lines; write JSON instead`);
  }
  const deep = DEEP.exec(text);
  if (deep) throw at(deep.index, TOO_DEEP);
  const options = { uniqueKeys: false, prettyErrors: false, schema: "core", resolveKnownTags: false, merge: false };
  const { contents, errors, warnings } = yamlLibrary().parseDocument(text, { ...options, logLevel: "error" });
  const [error] = [...errors, ...warnings.filter(({ code }) => code === "TAG_RESOLVE_FAILED")];
  if (error?.code === "MULTIPLE_DOCS") throw at(error.pos[0], "a file holds one document, but another starts here");
  const hardSpace = error ? text.search(/[:-]\u00a0|^ *\u00a0/m) : -1;
  if (hardSpace >= 0) throw at(hardSpace, "YAML needs a plain space here, and this is a no-break space");
  if (error) {
    const line = text.slice(text.lastIndexOf("\n", error.pos[0]) + 1).split("\n", 1)[0];
    const hint = /[<>=]=|\b(minimize|maximize|expr):/.test(line) ? "; put the formula in quotes" : "";
    throw at(error.pos[0], `this is not valid YAML: ${error.message.slice(0, 200)}${hint}`);
  }
  const conversion = convertAll(contents, runs, (node, cause) => at(startOf(node) ?? 0, cause));
  if (conversion.spliced.size < runs.size) return undefined;
  return {
    name,
    value: conversion.value,
    lineOf: (path) => lineAt(whole, offsetOf(contents, path, conversion, abridged)),
  };
}

export function yamlSource(text: string, name: string): Source {
  screenDocument([text], name);
  const unabridged: Abridged = { text, runs: new Map(), wholeOffset: (offset) => offset };
  const quick = text.length >= LARGE ? parsed(text, name, abridge(text)) : undefined;
  return quick ?? (parsed(text, name, unabridged) as Source);
}
