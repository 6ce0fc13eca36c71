import type { Result } from "../../shared/protocol/result.ts";
import type { Frontend } from "./frontend.ts";
import { gridFrontend } from "./grid/frontend.ts";
import { programFrontend } from "./program/frontend.ts";
import { studyFrontend } from "./study/frontend.ts";
import { tableFrontend } from "./table/frontend.ts";

export const catalogue = [gridFrontend, programFrontend, studyFrontend, tableFrontend] as const;

export const frontends: readonly Frontend[] = catalogue;

export const variants = catalogue.flatMap((frontend) => [...frontend.variants]);

export function frontendOf(result: Result): Frontend | undefined {
  return frontends.find((frontend) => frontend.shows(result));
}
