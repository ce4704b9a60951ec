// Saves one file so that it appears whole or not at all.
import { chmod, chown, copyFile, realpath, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { errorCode, explainFileError } from "../core/errors.js";
import { ignoreMissing, renameDurably, requireWritable, withDraft } from "./drafts.js";

const followLinks = (file: string): Promise<string> => realpath(file).catch(() => resolve(file));

/** Checks that `file` can be written. Long jobs call it before they start. */
export async function requireWritableFile(file: string): Promise<void> {
  try {
    const found = await stat(file).catch(ignoreMissing);
    if (found?.isDirectory()) await writeFile(file, "");
    if (!found || found.isFile()) await requireWritable(dirname(await followLinks(file)));
  } catch (error) {
    throw explainFileError(error, "write", file);
  }
}

type Contents = Parameters<typeof writeFile>[1];

/**
 * Replaces `file`, keeping its owner and permissions. Give the contents, or a function that writes them at the path that it
 * is handed. If that function throws, `file` is left as it was.
 */
export async function replaceFile(
  file: string,
  contents: Contents | ((path: string) => Promise<void>),
): Promise<void> {
  const write = typeof contents === "function" ? contents : (path: string) => writeFile(path, contents);
  try {
    const previous = await stat(file).catch(ignoreMissing);
    // A rename would put a plain file in the place of a pipe or a device.
    if (previous && !previous.isFile()) return await write(file);
    const target = await followLinks(file);
    await withDraft(dirname(target), async (draft) => {
      const written = join(draft, basename(target));
      await write(written);
      if (previous) {
        // Only root may give a file away. For anyone else, the new file is their own.
        await chown(written, previous.uid, previous.gid).catch(() => undefined);
        await chmod(written, previous.mode);
      }
      await renameDurably(written, target).catch((error: unknown) => {
        // A file that is mounted into a container can only be written over.
        if (errorCode(error) !== "EBUSY") throw error;
        return copyFile(written, target);
      });
    });
  } catch (error) {
    throw explainFileError(error, "write", file);
  }
}
