// Joins zod to Fastify: one schema checks a request, types its handler and describes it in the OpenAPI document.
import type { Server } from "node:http";
import swagger from "@fastify/swagger";
import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifySchema,
  FastifyTypeProvider,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
} from "fastify";
import { z } from "zod";
import { formatCount } from "../core/text.js";
import { version } from "../core/version.js";
import { HttpError } from "./errors.js";
import { LIMITS } from "./options.js";
import { answers } from "./schemas.js";

interface ZodTypes extends FastifyTypeProvider {
  validator: this["schema"] extends z.ZodType ? z.output<this["schema"]> : unknown;
  serializer: this["schema"] extends z.ZodType ? z.input<this["schema"]> : unknown;
}

export type App = FastifyInstance<
  Server,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypes
>;

/** What a route declares in Fastify's `config`. */
export interface RouteTraits {
  /** It needs no API key. */
  isPublic?: boolean;
  /** Its body may be an audio file. */
  takesAudio?: boolean;
}

export const getTraits = (config: unknown): RouteTraits => config ?? {};

/** The audio routes check the bytes themselves, by decoding them. */
export const audioBody = z.instanceof(Buffer, { error: "must be an audio file" });

const toJsonSchema = (schema: unknown): z.core.JSONSchema.BaseSchema => {
  if (!(schema instanceof z.ZodType)) return schema as z.core.JSONSchema.BaseSchema;
  const { $schema, ...json } = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
  return json;
};

/** A query string holds only text. This converts each value to the type that the schema asks for. */
function createQueryReader(schema: z.ZodType): (query: unknown) => unknown {
  const { properties = {} } = toJsonSchema(schema);
  const types = new Map(
    Object.entries(properties).map(([name, shape]) => [name, shape && shape !== true && shape.type]),
  );
  const convert = (name: string, text: unknown): unknown => {
    const type = types.get(name);
    if (type === "array") return [text].flat();
    if (type === "boolean") return text === "true" || (text === "false" ? false : text);
    const isNumber = typeof text === "string" && /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text);
    return isNumber && (type === "integer" || type === "number") ? Number(text) : text;
  };
  return (query) =>
    Object.fromEntries(Object.entries(query as object).map(([name, text]) => [name, convert(name, text)]));
}

function describeIssue(issue: z.core.$ZodIssue, parent: PropertyKey[] = []): string {
  const path = [...parent, ...issue.path];
  if (issue.code !== "invalid_union" || issue.errors.length === 0) {
    return `${z.core.toDotPath(path)}: ${issue.message.slice(0, 200)}`;
  }
  // The alternative of the right type has the useful complaint.
  const firsts = issue.errors.map(([first]) => first);
  const nearest = firsts.find((first) => first.code !== "invalid_type" || first.path.length > 0);
  return describeIssue(nearest ?? firsts[0], path);
}

/** Counts no further than `most`. */
function countValues(data: unknown, most: number): number {
  const values = [data];
  for (const value of values) {
    if (typeof value !== "object" || value === null) continue;
    for (const inner of Array.isArray(value) ? (value as unknown[]) : Object.values(value))
      if (values.push(inner) > most) return values.length;
  }
  return values.length;
}

export function useZodSchemas(app: FastifyInstance): App {
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart = "body" }) => {
    const read = httpPart === "querystring" ? createQueryReader(schema) : (data: unknown): unknown => data;
    const part = { querystring: "query", params: "path" }[httpPart] ?? httpPart;
    return (data) => {
      // Only the routes that take audio are given bytes. zod would go through them one by one.
      if (Buffer.isBuffer(data)) return { value: data };
      if (httpPart === "body" && countValues(data, LIMITS.jsonValues) > LIMITS.jsonValues) {
        const message = `The body holds over ${formatCount(LIMITS.jsonValues)} values. Send less at a time.`;
        return { error: new HttpError("too_large", message) };
      }
      const result = schema.safeParse(read(data));
      if (result.success) return { value: result.data };
      const message = `${describeIssue(result.error.issues[0], [part])}. See openapi.json for what is allowed.`;
      return { error: new HttpError("invalid_request", message) };
    };
  });
  app.setSerializerCompiler(() => (answer) => JSON.stringify(answer));
  return app.withTypeProvider<ZodTypes>();
}

function describeBody(body: unknown, { takesAudio }: RouteTraits): unknown {
  if (!takesAudio) return toJsonSchema(body);
  const file = { schema: { type: "string", format: "binary" } };
  const json = body instanceof z.ZodUnion && {
    "application/json": { schema: toJsonSchema(body.options[0]) },
  };
  return { content: { ...json, "application/octet-stream": file } };
}

function describeRoute(schema: FastifySchema, traits: RouteTraits): FastifySchema {
  const { params, querystring, body, response = {} } = schema;
  const error = toJsonSchema(answers.error);
  const successes = Object.entries(response as object).map(
    ([status, shape]) => [status, { description: "Success.", ...toJsonSchema(shape) }] as const,
  );
  return {
    ...schema,
    ...(traits.isPublic && { security: [] }),
    params: params && toJsonSchema(params),
    querystring: querystring && toJsonSchema(querystring),
    body: body && describeBody(body, traits),
    response: {
      ...Object.fromEntries(successes),
      "4xx": { ...error, description: "The request was refused. The message says why." },
      "5xx": { ...error, description: "The server is busy or stopping (503), or its disk is full (507)." },
    },
  };
}

/** Describes the routes that are added after it. `app.swagger()` then gives the document. */
export async function registerOpenApi(app: App, hasKey: boolean): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "Earmark", version, description: "Song recommendations, genres and tags." },
      ...(hasKey && {
        components: { securitySchemes: { apiKey: { type: "http", scheme: "bearer" } } },
        security: [{ apiKey: [] }],
      }),
    },
    transform: ({ schema, url, route }) => ({ url, schema: describeRoute(schema, getTraits(route.config)) }),
  });
}
