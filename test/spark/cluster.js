// A standalone Spark master and two workers on loopback, for the tests and the benchmark.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { pythonEnvironment } from "../../scripts/python-environment.js";

const LOOPBACK = "127.0.0.1";
// Short jobs spend more on the optimising compiler than it gives back.
const QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC";

const FIND_PYSPARK = 'import importlib.util; print(importlib.util.find_spec("pyspark").origin)';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

export const SETTINGS = [
  `spark.driver.host=${LOOPBACK}`,
  "spark.ui.enabled=false",
  "spark.sql.shuffle.partitions=2",
  `spark.driver.extraJavaOptions=${QUICK_JVM}`,
  `spark.executor.extraJavaOptions=${QUICK_JVM}`,
];

/** What a process needs in its environment to find PySpark 4, or 3.5 if EARMARK_SPARK says so. This installs it if need be. */
export function sparkEnvironment(bin = process.env.EARMARK_SPARK_PYTHON_BIN) {
  const release = process.env.EARMARK_SPARK ?? "4";
  bin ??= pythonEnvironment(pathOf(`.venv/${release}`), pathOf(`requirements-${release}.txt`));
  return {
    PATH: [bin, process.env.PATH].join(delimiter),
    PYSPARK_PYTHON: join(bin, "python"),
    SPARK_HOME: dirname(execFileSync(join(bin, "python"), ["-c", FIND_PYSPARK], { encoding: "utf8" })),
    SPARK_LOCAL_IP: LOOPBACK,
  };
}

/** A loopback port on which nothing listens. */
export async function closedPort() {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

function startDaemon(name, args, env, readyLine) {
  const child = spawn(
    "spark-class",
    [`org.apache.spark.deploy.${name}`, "--host", LOOPBACK, "--webui-port", "0", ...args],
    {
      env: {
        ...process.env,
        ...env,
        SPARK_DAEMON_JAVA_OPTS: `${QUICK_JVM} -Dspark.master.rest.enabled=false`,
      },
      detached: true,
      stdio: ["ignore", "ignore", "pipe"],
    },
  );
  let log = "";
  const ready = new Promise((resolve, reject) => {
    child.stderr.on("data", (text) => readyLine.test((log += text)) && resolve());
    child
      .on("error", reject)
      .on("exit", () => reject(new Error(`Spark's ${name} ended:\n${log.slice(-3000)}`)));
  });
  /** Kills it with the executors that it started, as a machine's failure would. */
  function kill() {
    try {
      process.kill(-child.pid, "SIGKILL");
    } catch {
      // It has gone already.
    }
  }
  return { ready, kill, log: () => log };
}

export async function startCluster(env) {
  const folder = mkdtempSync(join(tmpdir(), "earmark-cluster-"));
  const port = await closedPort();
  const url = `spark://${LOOPBACK}:${port}`;
  const daemons = [];
  const interrupt = () => process.exit(130);
  function stop() {
    for (const daemon of daemons) daemon.kill();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    process.off("exit", stop).off("SIGINT", interrupt).off("SIGTERM", interrupt);
  }
  process.on("exit", stop).on("SIGINT", interrupt).on("SIGTERM", interrupt);
  try {
    daemons.push(startDaemon("master.Master", ["--port", String(port)], env, /New state: ALIVE/));
    await daemons[0].ready;
    for (const name of ["a", "b"]) {
      const args = ["--cores", "1", "--memory", "1g", "--work-dir", join(folder, name), url];
      const own = { ...env, SPARK_LOCAL_DIRS: join(folder, `${name}-scratch`) };
      daemons.push(startDaemon("worker.Worker", args, own, /Successfully registered/));
    }
    await Promise.all(daemons.map(({ ready }) => ready));
  } catch (error) {
    stop();
    throw error;
  }
  return { url, master: daemons[0], workers: daemons.slice(1), stop };
}
