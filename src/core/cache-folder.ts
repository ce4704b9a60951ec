import { homedir } from "node:os";
import { join } from "node:path";

/** `EARMARK_CACHE`, or Earmark's folder in the user's cache folder. */
export function findCacheFolder(env = process.env, platform = process.platform): string {
  if (env.EARMARK_CACHE) return env.EARMARK_CACHE;
  if (platform === "win32")
    return join(env.LOCALAPPDATA || join(homedir(), "AppData", "Local"), "earmark", "Cache");
  if (platform === "darwin") return join(homedir(), "Library", "Caches", "earmark");
  return join(env.XDG_CACHE_HOME || join(homedir(), ".cache"), "earmark");
}
