// A conversation with the driver in job/. It does all that touches rows; every decision is made here,
// by the code that makes it for the local engine.
import { once } from "node:events";
import { readdir } from "node:fs/promises";
import { createServer, type Socket } from "node:net";
import { basename, join } from "node:path";
import { createInterface } from "node:readline";
import type { Control } from "../core/control.js";
import { EarmarkError, InputError } from "../core/errors.js";
import { isPostgresAddress } from "../io/postgres/connection.js";
import { withTemporaryFolder } from "../core/temporary.js";
import { type ClusterSettings, isAddress } from "./options.js";
import { findCause, requireMaster, Submission } from "./submit.js";

type DriverMessage = { result?: unknown; failure?: string; progress?: { done: number; total: number } };

const STOP_MS = 30_000;

export class SparkSession {
  private title = "";
  private staging = "";
  private files = 0;
  private readonly messages: AsyncIterator<string, undefined>;

  constructor(
    private readonly socket: Socket,
    private readonly submission: Submission,
    private readonly folder: string,
    readonly control: Control,
  ) {
    const lines = createInterface({ input: socket });
    lines.on("error", () => lines.close());
    this.messages = lines[Symbol.asyncIterator]();
  }

  async stage(parent: string | undefined): Promise<void> {
    this.staging = await this.call<string>("files.stage", parent ?? null, this.folder);
  }

  /** Names what the next steps do, for progress reports. */
  begin(title: string): void {
    this.title = `Spark: ${title}`;
    this.control.onProgress?.({ step: this.title, done: 0, total: 1 });
  }

  /** Runs one method of the driver, such as "recs.fit". */
  async call<Result = void>(step: string, ...args: unknown[]): Promise<Result> {
    this.control.signal?.throwIfAborted();
    this.socket.write(`${JSON.stringify({ step, args })}\n`);
    for (;;) {
      const { value } = await this.messages.next().catch(() => ({ value: undefined }));
      this.control.signal?.throwIfAborted();
      if (value === undefined) return this.submission.death;
      const { result, failure, progress } = JSON.parse(value) as DriverMessage;
      if (failure !== undefined) throw this.submission.failure(findCause(failure));
      if (!progress) return result as Result;
      this.control.onProgress?.({ step: this.title, ...progress });
    }
  }

  /** An unused path on this machine, which goes away with the session. */
  scratch(): string {
    return join(this.folder, String(this.files++));
  }

  /** A path on this machine for a small file that may lie on the cluster's file system. */
  async localCopy(address: string): Promise<string> {
    if (!isAddress(address) || isPostgresAddress(address)) return address;
    const path = join(this.scratch(), basename(address));
    if (await this.call<boolean>("files.copy", address, path)) return path;
    throw new InputError(`Cannot read ${address}: it does not exist. Check the path.`);
  }

  /** The folder, on this machine, of Parquet that the cluster wrote under `name`. */
  async fetch(name: string): Promise<string> {
    const address = `${this.staging}/${name}`;
    const path = address.startsWith("file:") ? address.slice("file:".length) : this.scratch();
    if (!address.startsWith("file:")) await this.call("files.copy", address, path);
    const entries = await readdir(path).catch(() => []);
    if (entries.some((entry) => entry.endsWith(".parquet"))) return path;
    throw noSharedFolderError();
  }
}

export function noSharedFolderError(): EarmarkError {
  return new EarmarkError(
    "What the executors wrote cannot be found from this machine. Pass a folder that both reach as `staging`.",
  );
}

async function runSession<Result>(
  settings: ClusterSettings,
  folder: string,
  control: Control,
  use: (session: SparkSession) => Promise<Result>,
): Promise<Result> {
  // Only this user can enter the folder, so nobody else can reach the socket.
  const address = join(folder, "socket");
  const server = createServer().listen(address);
  let submission: Submission | undefined;
  let socket: Socket | undefined;
  const hangUp = (): void => void socket?.destroy(new Error("Interrupted"));
  let [patience, keepsLog] = [0, false];
  try {
    await once(server, "listening");
    submission = new Submission(settings, address, control);
    control.onProgress?.({ step: "Spark: starting", done: 0, total: 1 });
    [socket] = (await Promise.race([
      once(server, "connection", { signal: control.signal }),
      submission.death,
    ])) as [Socket];
    socket.on("error", () => undefined);
    control.signal?.addEventListener("abort", hangUp);
    const session = new SparkSession(socket, submission, folder, control);
    await session.stage(settings.staging);
    const result = await use(session);
    socket.write(`${JSON.stringify({ step: "stop" })}\n`);
    patience = STOP_MS;
    return result;
  } catch (error) {
    control.signal?.throwIfAborted();
    keepsLog =
      submission !== undefined && error instanceof Error && error.message.endsWith(submission.logPath);
    throw error;
  } finally {
    control.signal?.removeEventListener("abort", hangUp);
    await submission?.end(patience, keepsLog);
    socket?.destroy();
    server.close();
  }
}

/** Lends `use` a Spark application, which is ended however `use` ends. */
export async function withSpark<Result>(
  settings: ClusterSettings,
  control: Control,
  use: (session: SparkSession) => Promise<Result>,
): Promise<Result> {
  control.signal?.throwIfAborted();
  if (process.platform === "win32") {
    throw new EarmarkError("The Spark engine needs Linux or macOS. On Windows, run Earmark inside WSL.");
  }
  await requireMaster(settings.master, control);
  return withTemporaryFolder((folder) => runSession(settings, folder, control, use));
}
