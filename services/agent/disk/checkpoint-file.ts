import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import * as z from "zod";
import type { Transcripts } from "../../../shared/engine/transcript.ts";
import type { Checkpoints } from "../executor/executor.ts";
import { readSealed, writeSealed } from "./sealed-file.ts";

const FORMAT = "proxmesh-checkpoint";

/** Little-endian float64 in base64: exact, and quicker than decimal text. */
const encode = (vector: Float64Array): string =>
  Buffer.from(vector.buffer, vector.byteOffset, vector.byteLength).toString("base64");
const vectorSchema = z
  .string()
  .transform((text) => new Float64Array(new Uint8Array(Buffer.from(text, "base64")).buffer));

/** They only save time, so those that an older Node cannot read are left out. */
function decodeTranscripts(text: string): Transcripts | undefined {
  try {
    return deserialize(Buffer.from(text, "base64"));
  } catch {
    return undefined;
  }
}

const fileSchema = z.array(
  z.object({
    agent: z.string(),
    revision: z.int(),
    generation: z.int(),
    round: z.number(),
    seconds: z.number(),
    x: vectorSchema.optional(),
    setup: vectorSchema.optional(),
    transcripts: z.string().transform(decodeTranscripts).optional(),
    memory: z.array(z.tuple([z.string(), vectorSchema])),
  }),
);

const pathOf = (folder: string, key: number): string => join(folder, `run-${key}.checkpoint`);

export function writeCheckpoints(folder: string, key: number, checkpoints: Checkpoints): Promise<void> {
  const entries = [...checkpoints].map(([agent, { x, setup, transcripts, memory, ...counts }]) => ({
    agent,
    transcripts: transcripts && serialize(transcripts).toString("base64"),
    setup: setup && encode(setup),
    ...counts,
    x: x && encode(x),
    memory: Object.entries(memory).map(([name, vector]) => [name, encode(vector)]),
  }));
  return writeSealed(pathOf(folder, key), FORMAT, entries);
}

export async function readCheckpoints(folder: string, key: number): Promise<Checkpoints | undefined> {
  const entries = await readSealed(pathOf(folder, key), FORMAT, fileSchema, "The run does without it");
  return (
    entries &&
    new Map(
      entries.map(({ agent, x, memory, ...counts }) => [agent, { ...counts, x, memory: Object.fromEntries(memory) }]),
    )
  );
}

/** Removes the checkpoints of the runs that are over. */
export async function pruneCheckpoints(folder: string, isLive: (key: number) => boolean): Promise<void> {
  for (const name of await readdir(folder)) {
    const key = /^run-(\d+)\.checkpoint(\.new)?$/.exec(name)?.[1];
    if (key && !isLive(Number(key))) await rm(join(folder, name), { force: true });
  }
}
