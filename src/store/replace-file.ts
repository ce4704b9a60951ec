// Saves one file so that it appears whole or not at all.
import { chmod, copyFile, realpath, rename, stat, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { errorCode, explainFileError } from "../core/errors.js";
import { ignoreMissing, requireWritable, withDraft, writeDurably } from "./drafts.js";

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

/** Writes `contents` to `file`, keeping the permissions of the file that it replaces. */
export async function replaceFile(file: string, contents: Parameters<typeof writeFile>[1]): Promise<void> {
  try {
    const previous = await stat(file).catch(ignoreMissing);
    // A rename would put a plain file in the place of a pipe or a device.
    if (previous && !previous.isFile()) return await writeFile(file, contents);
    const target = await followLinks(file);
    await withDraft(dirname(target), async (draft) => {
      const written = join(draft, "file");
      await writeDurably(written, contents);
      if (previous) await chmod(written, previous.mode);
      await rename(written, target).catch((error: unknown) => {
        // A file that is mounted into a container can only be written over.
        if (errorCode(error) !== "EBUSY") throw error;
        return copyFile(written, target);
      });
    });
  } catch (error) {
    throw explainFileError(error, "write", file);
  }
}
