// A host's files: one line that names the format and holds a checksum, then JSON. A file is whole or absent.
import { createHash } from "node:crypto";
import { open, readFile, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import * as z from "zod";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { keepDamaged } from "../../common/data-folder.ts";

const VERSION = 1;
const headSchema = z.object({ format: z.string(), version: z.int().min(1), sha256: z.string() });

export const checksum = (text: string): string => createHash("sha256").update(text).digest("hex");

async function sync(path: string, flags: string, text?: string): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    if (text !== undefined) await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** If it throws, as on a full disk, the file is as it was. Two writes of one path must not overlap. */
export async function writeSealed(path: string, format: string, content: unknown): Promise<void> {
  const body = JSON.stringify(content);
  const draft = `${path}.new`;
  try {
    await sync(draft, "w", `${JSON.stringify({ format, version: VERSION, sha256: checksum(body) })}\n${body}`);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
  // Makes the new name survive a power cut, on the systems that can open a folder.
  await sync(dirname(path), "r").catch(() => {});
}

/** Undefined if there is no such file. Throws an InputError if it is unreadable, newer, or damaged: then with `remedy`. */
export async function readSealed<Content>(
  path: string,
  format: string,
  schema: z.ZodType<Content>,
  remedy: string = "Put back a backup, or delete it to start without it",
): Promise<Content | undefined> {
  const text = await readFile(path, "utf8").catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw new InputError(`${path} cannot be read: ${error.message}`);
  });
  if (text === undefined) return undefined;
  const parse = <Value>(json: string, form: z.ZodType<Value>): Value => {
    try {
      return form.parse(JSON.parse(json));
    } catch {
      throw keepDamaged(path, text ? `it is not a whole ${format} file` : "it is empty", remedy);
    }
  };
  const headEnd = Math.max(0, text.indexOf("\n"));
  const [head, body] = [parse(text.slice(0, headEnd), headSchema), text.slice(headEnd + 1)];
  if (head.version > VERSION) throw new InputError(`${path} has version ${head.version}, from a newer proxmesh`);
  if (head.format !== format || head.sha256 !== checksum(body))
    throw keepDamaged(path, "its content does not match its first line", remedy);
  return parse(body, schema);
}
