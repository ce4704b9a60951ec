import { execFile } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { pythonEnvironment } from "../../../scripts/python-environment.js";
import { scratchFolder } from "../../support/files.js";
import { spawnServer, toneFolder, trainGenre, trainRecs } from "../support.js";

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

test("schemathesis finds no answer that breaks the OpenAPI document", async () => {
  const bin =
    process.env.EARMARK_PYTHON_BIN ?? pythonEnvironment(pathOf(".venv"), pathOf("requirements.txt"));
  const env = { EARMARK_API_KEY: "secret", EARMARK_CACHE: scratchFolder() };
  const server = await spawnServer([await trainRecs(), await trainGenre(), "--audio", toneFolder()], { env });
  const args = ["--config-file", pathOf("schemathesis.toml"), "run", `${server.url}/openapi.json`];
  const options = {
    cwd: scratchFolder(),
    env: { ...process.env, NO_PROXY: "127.0.0.1" },
    maxBuffer: 2 ** 26,
  };
  const { code = 0, stdout } = await promisify(execFile)(join(bin, "schemathesis"), args, options).catch(
    (failure) => failure,
  );
  console.log(stdout.slice(stdout.indexOf("SUMMARY")));
  expect(code, stdout).toBe(0);
  expect(server.log()).not.toMatch(/failed|Cannot/);
});
