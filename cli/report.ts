import type { RegistryClient } from "../services/common/registry-client.ts";
import type { Report } from "../services/registry/page/messages.ts";
import type { Result } from "../shared/protocol/result.ts";
import { writeOutput } from "./output-files.ts";

export async function reportOfRun(client: RegistryClient, id: string, result: Result): Promise<Report> {
  const [snapshot, revisions] = await Promise.all([client.snapshot(id), client.revisions(id)]);
  return { snapshot, result, revisions };
}

export async function saveReport(path: string, report: Report): Promise<void> {
  const { reportHtml } = await import("../services/registry/page/report.ts");
  writeOutput("--report", path, await reportHtml(report));
}
