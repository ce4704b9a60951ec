import { pathToFileURL } from "node:url";
import { defineConfig } from "vitest/config";

// The pool's workers run outside vitest and cannot read TypeScript, so a task names its module in dist/.
const [source, built] = ["src/", "dist/"].map((folder) => new URL(folder, import.meta.url).href);
const builtTasks = {
  name: "built-tasks",
  transform(code, path) {
    const { href } = pathToFileURL(path);
    if (!href.startsWith(source) || !code.includes("import.meta.url")) return undefined;
    const url = href.replace(source, built).replace(/\.ts$/, ".js");
    return { code: code.replaceAll("import.meta.url", JSON.stringify(url)), map: null };
  },
};

export default defineConfig({
  plugins: [builtTasks],
  test: {
    include: ["test/**/*.test.js"],
    // Sharing a process between files keeps the thread pool warm.
    isolate: false,
    maxWorkers: 2,
    // Built code needs no transform.
    server: { deps: { external: [/\/dist\//] } },
    setupFiles: ["test/support/setup.js"],
    // A guard against hangs, not a measure of speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
