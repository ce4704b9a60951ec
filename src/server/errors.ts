// Every failure becomes a status and { error: { code, message } }.
import { UnknownSongError } from "../catalogue/catalogue.js";
import { EarmarkError, errorCode, errorMessage } from "../core/errors.js";
import { LIMITS } from "./options.js";

const statuses = {
  invalid_request: 400,
  unauthorized: 401,
  forbidden_address: 403,
  forbidden_host: 403,
  forbidden_origin: 403,
  read_only: 403,
  not_found: 404,
  no_model: 404,
  method_not_allowed: 405,
  timeout: 408,
  precondition_failed: 412,
  too_large: 413,
  unsupported_media_type: 415,
  range_not_satisfiable: 416,
  unprocessable: 422,
  headers_too_large: 431,
  internal: 500,
  busy: 503,
  unavailable: 503,
  disk_full: 507,
};

export type ErrorCode = keyof typeof statuses;
export const errorCodes = Object.keys(statuses) as ErrorCode[];

export class HttpError extends Error {
  readonly status: number;

  constructor(
    readonly code: ErrorCode,
    message: string,
    /** Those that HTTP asks for with this status, such as Allow. */
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
    this.status = statuses[code];
  }

  get body(): { error: { code: ErrorCode; message: string } } {
    return { error: { code: this.code, message: this.message } };
  }
}

export function isDiskFull(error: unknown): boolean {
  if (["ENOSPC", "EDQUOT", "EFBIG"].includes(errorCode(error) ?? "")) return true;
  return error instanceof Error && error.cause !== undefined && isDiskFull(error.cause);
}

/** The answer to a failed write to the state folder. */
export function toWriteError(error: unknown, outcome: string): HttpError {
  if (isDiskFull(error)) {
    return new HttpError("disk_full", `The server's disk is full. ${outcome} Try again when it has space.`);
  }
  return new HttpError("unavailable", `The server cannot write its state. ${outcome} Its log says why.`);
}

export function toHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof UnknownSongError) return new HttpError("not_found", error.message);
  // The request fits its schema, but the model cannot answer it.
  if (error instanceof EarmarkError) return new HttpError("unprocessable", error.message);
  // Fastify gives a status to the faults that it finds in a request, and so may the hooks of a host app.
  const status = (error as { statusCode?: number } | undefined)?.statusCode ?? 500;
  if (status === 413) {
    const limit = `${LIMITS.jsonBytes / 2 ** 20} MiB`;
    return new HttpError(
      "too_large",
      `The body is over the limit of ${limit} for JSON. Send less at a time.`,
    );
  }
  if (status === 415) return new HttpError("unsupported_media_type", "Send the body as application/json.");
  if (status >= 500) return new HttpError("internal", "Earmark did not expect this. Its log has the trace.");
  const code = errorCodes.find((each) => statuses[each] === status) ?? "invalid_request";
  return Object.assign(new HttpError(code, errorMessage(error)), { status });
}

/** Where an unexpected error was thrown. Its message is left out, since it could quote a request. */
export function formatTrace(error: unknown): string {
  if (!(error instanceof Error)) return typeof error;
  const frames = (error.stack ?? "").replace(error.message, "").split("\n").slice(1);
  return [errorCode(error) ?? error.name, ...frames].join("\n");
}
