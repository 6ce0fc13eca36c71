import { it } from "vitest";
import { expectAsR, resultOf, stored } from "./studies.ts";

const [cases, answers] = [stored("cases.json"), stored("answers.json")];

it.each(cases)("gives R's table: $name", async ({ name, study }) => {
  expectAsR(await resultOf(study), answers[name]);
});
