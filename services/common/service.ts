import { STATUS_CODES } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import type { Duplex } from "node:stream";
import rateLimit from "@fastify/rate-limit";
import Fastify, {
  type FastifyBaseLogger,
  type FastifyError,
  type FastifyInstance,
  type FastifyRequest,
  type FastifySchemaCompiler,
  type RawReplyDefaultExpression,
  type RawRequestDefaultExpression,
  type RawServerDefault,
  type RouteOptions,
} from "fastify";
import type { ZodTypeProvider } from "fastify-type-provider-zod";
import type * as z from "zod";
import { firstFault } from "../../shared/problem/syntax/checking.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { faultAt } from "../../shared/problem/syntax/wording.ts";
import { type Access, Guard, type Principal, type PublicKeys } from "./access.ts";
import { messageOf, ServiceError } from "./errors.ts";
import { parseJsonBody } from "./json-body.ts";
import { serviceLimits } from "./limits.ts";
import { describeRoutes } from "./openapi.ts";
import type { ServiceOptions } from "./options.ts";
import { CHALLENGE_HEADER, requireSignedBody } from "./signed-requests.ts";
import { readCredentials } from "./tls.ts";

declare module "fastify" {
  interface FastifyContextConfig {
    /** By default a GET needs `read`, and any other method `admin`. */
    access?: Access;
  }
  interface FastifyInstance {
    guard: Guard;
  }
  interface FastifyRequest {
    principal: Principal;
  }
}

export type App = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

/** How long requests under way get to finish once a service closes. */
const DRAIN_MS = 2000;

const validate: FastifySchemaCompiler<z.ZodType> =
  ({ schema }) =>
  (input: unknown) => {
    const parsed = schema.safeParse(input);
    if (parsed.success) return { value: parsed.data };
    const { path = [], cause = "is not valid" } = firstFault(schema, input) ?? {};
    return { error: faultAt(path, path.length > 0 ? cause : `the request: ${cause}`) };
  };

function answerErrors(app: App): void {
  app.setErrorHandler(async (fault: FastifyError, request, reply) => {
    const error = await app.guard.refusals.slow(request.raw, fault);
    if (error !== fault) reply.header("connection", "close");
    const status = error instanceof InputError ? 400 : (error.statusCode ?? 500);
    const isOurs = status >= 500 && !(error instanceof ServiceError);
    if (isOurs) request.log.error({ stack: error.stack }, "a request failed");
    if (status === 401) reply.header("www-authenticate", "Bearer");
    const limit = `the body is over this route's limit of ${request.routeOptions.bodyLimit / 2 ** 20} MiB`;
    return reply.code(status).send({
      error: STATUS_CODES[status],
      message: isOurs ? "an internal error; the service's log has it" : status === 413 ? limit : error.message,
      ...(error instanceof InputError && { path: error.path }),
    });
  });
  app.setNotFoundHandler(() => {
    throw new ServiceError(404, "there is no such route; /openapi.json lists them");
  });
}

/** `whyNotReady` gives the reason for which /readyz should fail, if there is one. */
export async function createService(
  options: ServiceOptions & { readonly advertise?: string },
  title: string,
  whyNotReady: () => string | undefined = () => undefined,
  publicKeys?: PublicKeys,
): Promise<App> {
  const credentials = readCredentials(options.tls);
  const { logLevel = "silent", rateLimit: max = serviceLimits.requestsPerSecond } = options;
  const app: App = Fastify({
    ...(credentials.cert && { https: { ...credentials, requestCert: options.tls?.mutual } }),
    logger: logLevel !== "silent" && { level: logLevel, stream: process.stderr },
    logController: new Fastify.LogController({ disableRequestLogging: true }),
    bodyLimit: serviceLimits.bodyBytes,
    requestTimeout: 600_000,
    // Given these, Fastify never loads its JSON Schema compilers, which would cost each host time and memory.
    schemaController: {
      compilersFactory: {
        buildValidator: (() => validate) as never,
        buildSerializer: () => () => JSON.stringify,
      },
    },
  }).withTypeProvider<ZodTypeProvider>();

  const routes: RouteOptions[] = [];
  app.addHook("onRoute", (route) => {
    if (route.method !== "HEAD" && route.schema) routes.push(route as RouteOptions);
  });
  const guard = new Guard(options, app.log, publicKeys);
  app.decorate("guard", guard).decorateRequest("principal");
  app.addHook("onRequest", async (request, reply) => {
    const byMethod = request.method === "GET" || request.method === "HEAD" ? "read" : "admin";
    reply.header("x-content-type-options", "nosniff").header(CHALLENGE_HEADER, guard.signatures.challenge());
    request.principal = guard.admit(request.raw, request.routeOptions.config.access ?? byMethod);
  });
  app.addHook("preValidation", async ({ raw, body, principal }) => {
    guard.requireCurrent(principal);
    // JSON has been checked by its parser, which a request without a body never meets.
    if (body === undefined || body instanceof Uint8Array) requireSignedBody(raw, body);
  });
  await app.register(rateLimit, {
    max,
    timeWindow: 1000,
    errorResponseBuilder: () => new ServiceError(429, `the limit is ${max} requests a second from one address`),
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    "application/json",
    { parseAs: "buffer" },
    async ({ raw }: FastifyRequest, bytes: Buffer) => {
      requireSignedBody(raw, bytes);
      return parseJsonBody(bytes);
    },
  );
  answerErrors(app);

  const config = { access: "public", rateLimit: false } as const;
  app.get("/healthz", { config, schema: { summary: "The process answers" } }, () => ({ status: "ok" }));
  app.get("/readyz", { config, schema: { summary: "It can take work" } }, () => {
    const reason = whyNotReady();
    if (reason) throw new ServiceError(503, reason);
    return { status: "ok" };
  });
  let description: Promise<unknown> | undefined;
  app.get("/openapi.json", { schema: { summary: "This description" } }, () => {
    description ??= describeRoutes(title, routes);
    return description;
  });
  return app;
}

/** Gives the service's URL. For the wildcard address, that is its loopback one. */
export async function listen(app: App, { host = "127.0.0.1", port = 0, tls }: ServiceOptions): Promise<string> {
  try {
    await app.listen({ host, port });
  } catch (error) {
    const inUse = (error as NodeJS.ErrnoException).code === "EADDRINUSE";
    const cause = inUse ? "it is in use; choose another with --port" : messageOf(error);
    throw new InputError(`cannot listen on ${host} port ${port}: ${cause}`);
  }
  const name = isWildcard(host) ? "127.0.0.1" : isIPv6(host) ? `[${host}]` : host;
  return `${tls?.cert ? "https" : "http"}://${name}:${(app.server.address() as AddressInfo).port}`;
}

/** Answers a request for a WebSocket with an error, as a route would. */
export function refuseUpgrade(stream: Duplex, error: unknown): void {
  const status = error instanceof ServiceError ? error.statusCode : 500;
  const body = JSON.stringify({ error: STATUS_CODES[status], message: messageOf(error) });
  const headers = `content-type: application/json\r\ncontent-length: ${Buffer.byteLength(body)}\r\nconnection: close`;
  stream.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n\r\n${body}`, () => stream.destroy());
}

export function isWildcard(host: string | undefined): boolean {
  return host === "0.0.0.0" || host === "::";
}

export async function drain(app: App): Promise<void> {
  // A connection whose request ends after the close would otherwise stay for its whole keep-alive time.
  const idle = setInterval(() => app.server.closeIdleConnections(), 20);
  const deadline = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
  await app.close();
  clearInterval(idle);
  clearTimeout(deadline);
}
