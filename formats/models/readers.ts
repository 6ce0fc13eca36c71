import { gridReader } from "./grid/reader.ts";
import { programReader } from "./program/reader.ts";
import type { Reader } from "./reader.ts";
import { studyReader } from "./study/reader.ts";
import { tableReader } from "./table/reader.ts";

export const readers: readonly Reader[] = [gridReader, programReader, studyReader, tableReader];
