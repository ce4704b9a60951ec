// Reaching PostgreSQL, for the table reader and the server's store alike. An address may hold a password, so it is
// never shown or stored as given: use `hidePassword`, and pass the client's errors through `explainDatabaseError`.
import type pg from "pg";
import { EarmarkError, errorCode, errorMessage, InputError, UsageError } from "../../core/errors.js";
import { hidePassword } from "../../core/passwords.js";

const CONNECT_TIMEOUT_MS = 10_000;

export const isPostgresAddress = (source: unknown): boolean =>
  (typeof source === "string" || source instanceof URL) && /^postgres(ql)?:\/\//i.test(String(source));

/** Parses an address, and refuses one in which the end of the password is in doubt. */
export function parseAddress(address: string | URL): URL {
  const text = String(address);
  const isAmbiguous = /#|:\/\/[^/?]*[/?].*@|%(?![\da-f]{2})/is.test(text);
  if (isPostgresAddress(text) && !isAmbiguous && URL.canParse(text)) return new URL(text);
  // Not even part of it is shown, since there is no telling which part is the password.
  throw new UsageError(
    "The address of the database is not of the form postgres://USER@HOST:PORT/DATABASE. " +
      "In a password or a name, write @ as %40, / as %2F, ? as %3F, # as %23 and % as %25.",
  );
}

/** Loads the client library, which only the commands that use a database should wait for. */
export const loadPg = async (): Promise<typeof pg> => (await import("pg")).default;

/** The settings for a `Client` or a `Pool`. What the address leaves out comes from `PGPASSWORD` and its like. */
export function createClientConfig(address: string | URL): pg.ClientConfig {
  const url = parseAddress(address);
  // With this, `sslmode` means what it means to psql.
  url.searchParams.set("uselibpqcompat", "true");
  return {
    connectionString: url.href,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    fallback_application_name: "earmark",
    keepAlive: true,
  };
}

const GIVE_PASSWORD = "Check the user's name, and put the password in PGPASSWORD or in the address.";

/** Each pattern is tried on the error's code and message. The five-character codes are PostgreSQL's SQLSTATE. */
const faults: [pattern: RegExp, remedy: string, cause?: string][] = [
  [/^ECONNREFUSED/, "Check the host and the port, and that the server runs.", "the connection was refused"],
  [/^(ENOTFOUND|EAI_AGAIN)/, "Check its spelling.", "the host is not known"],
  [
    /^(ETIMEDOUT|E(HOST|NET)UNREACH)|timeout (expired|exceeded)|connection timeout/,
    "Check the host and the port, and any firewall on the way.",
    "the server did not answer",
  ],
  [/^(ECONNRESET|EPIPE|57P0)|Connection terminated/, "Check that the server is up, and try again."],
  [/^28P01/, GIVE_PASSWORD, "the user or the password was refused"],
  [/password must be a/, GIVE_PASSWORD, "the server asks for a password"],
  [
    /^28000.*(no encryption|SSL off)|SSL.* required/,
    "If it takes only TLS, add ?sslmode=require to the address.",
  ],
  [/^28000/, "Check the user's name, and the server's pg_hba.conf."],
  [/does not support SSL/, "Leave `sslmode` out of the address."],
  [/certificate/i, "Name the certificate of its authority in the address, with sslrootcert=FILE."],
  [/^3D000/, "Check the name of the database."],
  [/^42501/, "Grant the user that right, or connect as another user."],
  [/^53300/, "Close other connections, or raise the server's max_connections."],
  [/^57014/, "If the server's statement_timeout stopped it, raise that for this user."],
];

/** Words an error of the client for the user. `action` completes "Cannot … ADDRESS", such as "connect to". */
export function explainDatabaseError(error: unknown, action: string, address: string | URL): EarmarkError {
  if (error instanceof EarmarkError) return error;
  const code = errorCode(error);
  const message = errorMessage(error).replace(/\.$/, "");
  const [, remedy = "The server's log may say more.", cause = message] =
    faults.find(([pattern]) => pattern.test(`${code ?? ""} ${message}`)) ?? [];
  // The client's error is not kept as the cause, since it can hold the connection's settings.
  const explained = new InputError(`Cannot ${action} ${hidePassword(String(address))}: ${cause}. ${remedy}`);
  return Object.assign(explained, { code });
}

/** Opens one connection, which the caller must end. An abort cuts it, and so fails any query under way. */
export async function connect(address: string | URL, signal?: AbortSignal): Promise<pg.Client> {
  const config = createClientConfig(address);
  const { Client } = await loadPg();
  signal?.throwIfAborted();
  let cut = (): void => {};
  try {
    const client = new Client(config);
    cut = () => void client.connection.stream.destroy();
    signal?.addEventListener("abort", cut);
    // A lost connection also fails the query that meets it. With no listener it would end the process.
    client.on("error", () => {}).once("end", () => signal?.removeEventListener("abort", cut));
    await client.connect();
    return client;
  } catch (error) {
    cut();
    signal?.throwIfAborted();
    throw explainDatabaseError(error, "connect to", address);
  }
}
