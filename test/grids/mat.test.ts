import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { loadProblem, loadUpload } from "../../formats/load.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";

// Both are SciPy's, from write-mat.py.
const files = ["test/grids/ieee14-compressed.mat", "test/grids/ieee14-variables.mat"];

it.each(files)("%s is the problem of its .m", async (file) => {
  for (const model of ["dc", "ac"]) {
    const [ours, theirs] = await Promise.all([file, "examples/ieee14.m"].map((name) => loadProblem([name], { model })));
    expect(ours.agents).toEqual(theirs.agents);
    expect(ours.grid.buses[1].name).toBe("Zürich's 2");
  }
  expect((await loadUpload("case.mat.gz", gzipSync(readFileSync(file)))).grid.buses).toHaveLength(14);
});

it.each([
  ["version 7.3", "MATLAB 7.3 MAT-file, Platform: GLNXA64"],
  ["version 4", "\0\0\0\0\x01\0\0\0\x01\0\0\0"],
  ["Octave's text", "# Created by Octave 7.3.0\n# name: mpc\n"],
])("refuses %s with the remedy", (_, head) =>
  expect(loadUpload("case.mat", Buffer.from(head.padEnd(600)))).rejects.toThrow(/-v7/),
);

it("does not choose between two cases", () =>
  expect(loadUpload("two.m", Buffer.from("a.bus = 1;\nb.bus = 1;\n"))).rejects.toThrow("several cases, a, b"));

it.each(files)("%s, cut short or with a byte changed, is read or refused as bad input", async (file) => {
  const bytes = readFileSync(file);
  await expect(loadUpload("case.mat", bytes.subarray(0, 700))).rejects.toThrow("case.mat: is a damaged MAT-file");
  for (let at = 120; at < bytes.length; at += at < 400 ? 3 : 61) {
    const changed = Buffer.from(bytes).fill(0xfe, at, at + 1);
    await loadUpload("case.mat", changed, { agents: 1 }).catch((error) => expect(error).toBeInstanceOf(InputError));
  }
});
