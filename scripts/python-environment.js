import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Makes a virtual environment in `folder` with the pinned packages, unless it has them. Returns its bin folder. */
export function pythonEnvironment(folder, requirementsFile) {
  const requirements = readFileSync(requirementsFile, "utf8");
  const stamp = join(folder, "installed.txt");
  const bin = join(folder, "bin");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === requirements) return bin;
  const toStandardError = { stdio: ["ignore", 2, 2] };
  execFileSync("python3", ["-m", "venv", folder], toStandardError);
  execFileSync(
    join(bin, "python"),
    ["-m", "pip", "install", "--quiet", "-r", requirementsFile],
    toStandardError,
  );
  writeFileSync(stamp, requirements);
  return bin;
}
