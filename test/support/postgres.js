// Debian's PostgreSQL and PgBouncer, which .ci/install-tools installs. Each runs on loopback, from a folder of its own.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import pg from "pg";

/** Every address has it, so that a test can check that it reaches no output. */
export const PASSWORD = "s3cret-of-the-tests";

const DEBIAN_FOLDER = "/usr/lib/postgresql";

function findProgram(name) {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER).sort((a, b) => b - a) : [];
  const folders = [...versions.map((version) => join(DEBIAN_FOLDER, version, "bin")), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path)) ?? name;
}

/** Both programs refuse to run as root, so root runs them as "nobody". */
const owner = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {};

function createFolder() {
  const folder = mkdtempSync(join(tmpdir(), "earmark-postgres-"));
  if (owner.uid) chownSync(folder, owner.uid, owner.gid);
  return folder;
}

export async function findFreePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Runs one statement, or several if there are no `values`, on a connection of its own. Gives the rows. */
export async function query(url, text, values) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return [await client.query(text, values)].flat().at(-1).rows;
  } finally {
    await client.end();
  }
}

/** Starts a program and waits until `url` answers. Gives the function that ends it with a signal. */
async function launch(name, args, cwd, url) {
  const child = spawn(findProgram(name), args, { ...owner, cwd, stdio: ["ignore", "ignore", "pipe"] });
  let log = "";
  child.stderr.on("data", (text) => (log = (log + text).slice(-4000)));
  const exited = once(child, "exit");
  const endWithProcess = () => child.kill("SIGQUIT");
  process.once("exit", endWithProcess);
  const end = async (signal) => {
    process.off("exit", endWithProcess);
    child.kill(signal);
    await exited;
  };
  for (let tries = 0; tries < 2400 && child.exitCode === null; tries++) {
    if (await query(url, "SELECT 1").catch(() => false)) return end;
    await setTimeout(50);
  }
  await end("SIGKILL");
  throw new Error(`${name} did not start:\n${log}`);
}

/** A new, empty server. Call `stop` when done. `url` names its database "postgres". */
export async function startPostgres() {
  const folder = createFolder();
  const port = await findFreePort();
  const urlOf = (database) => `postgres://earmark:${PASSWORD}@127.0.0.1:${port}/${database}`;
  const url = urlOf("postgres");
  writeFileSync(join(folder, "password"), PASSWORD);
  const setup = "-D data -U earmark --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync";
  const made = spawnSync(findProgram("initdb"), setup.split(" "), { ...owner, cwd: folder });
  if (made.status !== 0)
    throw new Error(`initdb failed; run .ci/install-tools. ${made.error ?? made.stderr}`);

  const args = ["-D", "data", "-h", "127.0.0.1", "-p", String(port), "-k", ""];
  let end = await launch("postgres", args, folder, url);
  let databases = 0;
  return {
    url,
    port,
    /** Gives the address of a new, empty database. */
    async createDatabase() {
      const name = `test${++databases}`;
      await query(url, `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    /** Ends every connection at once and saves nothing, so that the next start recovers as from a crash. */
    crash: () => end("SIGQUIT"),
    async start() {
      end = await launch("postgres", args, folder, url);
    },
    async stop() {
      await end("SIGQUIT");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** PgBouncer in transaction mode, in front of the database at `url`. It resets a session after each transaction. */
export async function startPgBouncer(url) {
  const folder = createFolder();
  const through = Object.assign(new URL(url), { port: await findFreePort() });
  const settings = `[databases]
* = host=127.0.0.1 port=${new URL(url).port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${through.port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users.txt
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
server_reset_query_always = 1
server_login_retry = 1
`;
  writeFileSync(join(folder, "users.txt"), `"earmark" "${PASSWORD}"\n`);
  writeFileSync(join(folder, "pgbouncer.ini"), settings);
  const end = await launch("pgbouncer", ["pgbouncer.ini"], folder, through.href);
  return {
    url: through.href,
    async stop() {
      await end("SIGKILL");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
