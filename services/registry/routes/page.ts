// The live page's files, and the two calls that only it makes.
import { createHash } from "node:crypto";
import type { FastifyRequest } from "fastify";
import * as z from "zod";
import { loadOptionsSchema } from "../../../formats/load-options.ts";
import { allMethods } from "../../../shared/methods/catalogue.ts";
import { conforming } from "../../../shared/problem/syntax/checking.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import type { Access } from "../../common/access.ts";
import { messageOf } from "../../common/errors.ts";
import { parseJsonBody } from "../../common/json-body.ts";
import type { RegistryOptions } from "../../common/options.ts";
import type { App } from "../../common/service.ts";
import type { Coordinator } from "../coordinator.ts";
import { BASE_POLICY, pageDocument, readBundle } from "../page/document.ts";
import type { Session, UploadReply } from "../page/messages.ts";

const UPLOAD_BYTES = 128 * 2 ** 20;
const HEADERS = {
  // No other page may frame this one, or it could steer the user's clicks onto Cut and Cancel.
  "content-security-policy": `${BASE_POLICY}; script-src 'self'; style-src 'self'; connect-src 'self'; frame-ancestors 'none'`,
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "cache-control": "no-cache",
};

const uploadQuerySchema = z.object({ name: z.string().min(1).max(255), options: z.string().default("{}") });
const uploadOptionsSchema = loadOptionsSchema.extend({ tol: z.number().optional(), pace: z.string().optional() });

interface PageFile {
  readonly text: string;
  readonly etag: string;
}

const tagged = (text: string): PageFile => ({
  text,
  etag: `"${createHash("sha256").update(text).digest("base64url")}"`,
});

/** They hold nothing of any run, and a browser cannot show a token when it asks for them. */
function addFiles(app: App): void {
  const index = pageDocument('<link rel="stylesheet" href="page/page.css">', '<script src="page/page.js"></script>');
  const files = [
    ["/", "text/html", async () => index],
    ["/page/page.js", "text/javascript", () => readBundle("page.js")],
    ["/page/page.css", "text/css", () => readBundle("page.css")],
  ] as const;
  for (const [path, type, read] of files) {
    let loading: Promise<PageFile> | undefined;
    app.get(path, { config: { access: "public" } }, async (request, reply) => {
      loading ??= read().then(tagged);
      const file = await loading;
      reply.headers({ ...HEADERS, etag: file.etag }).type(`${type}; charset=utf-8`);
      return request.headers["if-none-match"] === file.etag ? reply.code(304).send() : file.text;
    });
  }
}

async function upload(
  coordinator: Coordinator,
  { query, body: bytes, principal }: FastifyRequest,
): Promise<UploadReply> {
  try {
    const { name, options } = conforming(uploadQuerySchema, query, []);
    const { tol, pace, ...reading } = conforming(uploadOptionsSchema, parseJsonBody(Buffer.from(options)), []);
    if (!(bytes instanceof Uint8Array) || bytes.length === 0) throw new InputError(`${name}: is empty`);
    const { loadUpload } = await import("../../../formats/load.ts");
    const guesses: string[] = [];
    const problem = await loadUpload(name, bytes, {
      ...reading,
      foreignFunctions: true,
      note: (guess) => guesses.push(guess),
    });
    const settings = { method: reading.method, tol, pace };
    const { id } = coordinator.submit({ name: problem.name ?? name, problem, settings }, undefined, principal);
    for (const guess of guesses) coordinator.live.get(id)?.remark(guess);
    return { id };
  } catch (error) {
    // A fault in a user's file is an ordinary answer to the form, and no failure for the browser to log.
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  }
}

export function addPageRoutes(app: App, coordinator: Coordinator, options: RegistryOptions): void {
  const refusalOf = async ({ raw }: FastifyRequest, access: Access): Promise<string | undefined> => {
    try {
      return void app.guard.admit(raw, access);
    } catch (error) {
      return messageOf(await app.guard.refusals.slow(raw, error));
    }
  };
  addFiles(app);
  // Guesses made here must not use up the rate limit of their address.
  const config = { access: "public", rateLimit: false } as const;
  app.get("/page/session", { config }, async (request, reply): Promise<Session> => {
    reply.header("cache-control", "no-store");
    const [hasToken, refusal] = [options.token !== undefined, await refusalOf(request, "read")];
    if (refusal) return { access: "none", hasToken, refusal, methods: [] };
    const offered = coordinator.directory.all().flatMap(({ record }) => record.methods.map(({ name }) => name));
    const methods = [...new Set([...allMethods().map(({ name }) => name), ...offered])];
    return { access: (await refusalOf(request, "member")) ? "read" : "full", hasToken, methods };
  });
  app.register(async (scope) => {
    // A page of another origin cannot send this type without asking first, and the guard refuses its origin as well.
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser(
      "application/octet-stream",
      { parseAs: "buffer" },
      async (_: unknown, bytes: Buffer) => bytes,
    );
    scope.post("/page/upload", { bodyLimit: UPLOAD_BYTES, config: { access: "member" } }, (request) =>
      upload(coordinator, request),
    );
  });
}
