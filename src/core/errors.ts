import { hidePasswordsIn } from "./passwords.js";

/** Any failure that Earmark can explain. The message names the cause and the remedy. */
export class EarmarkError extends Error {
  override name = "EarmarkError";

  constructor(message = "", options?: { cause?: unknown }) {
    // An address may be given wherever a path is. If the message held its password, so does the cause.
    const shown = hidePasswordsIn(message);
    super(shown, shown === message ? options : undefined);
  }
}

/** A file, table or saved model cannot be used. The command line exits with 1. */
export class InputError extends EarmarkError {
  override name = "InputError";
}

/** The call itself is wrong: an unknown option, or a value out of range. The command line exits with 2. */
export class UsageError extends EarmarkError {
  override name = "UsageError";
}

/** A {@link UsageError} about one option. */
export class OptionError extends UsageError {
  constructor(
    /** The option's name, such as "maxDepth". */
    readonly option: string,
    /** The rest of the message, such as "must be at least 1, but is 0." */
    readonly fault: string,
  ) {
    super(`The option ${option} ${fault}`);
  }
}

/** The code of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const fileFaults: Record<string, string> = {
  ENOENT: "it does not exist. Check the path.",
  ENOTDIR: "part of that path is a file, not a folder. Check the path.",
  EEXIST: "a file is in the way. Choose another path.",
  EISDIR: "it is a folder. Name a file.",
  EACCES: "permission is denied. Change its permissions or choose another path.",
  EPERM: "permission is denied. Change its permissions or choose another path.",
  EROFS: "the disk is read-only. Choose another path.",
  ENOSPC: "the disk is full. Free some space or choose another disk.",
  EDQUOT: "the disk is full, or your quota on it is. Free some space or choose another disk.",
  EFBIG: "the file is larger than this disk or your limits allow. Choose another disk.",
  ENAMETOOLONG: "the name is too long. Check the path.",
};

/** Turns a file system error into one that names the remedy. Any other error is returned unchanged. */
export function explainFileError(error: unknown, action: "read" | "write", path: string): unknown {
  const fault = fileFaults[errorCode(error) ?? ""];
  return fault ? new InputError(`Cannot ${action} ${path}: ${fault}`, { cause: error }) : error;
}

/** Words a full disk for the user, wherever it was met. Anything else comes back unchanged. */
export function explainFullDisk(error: unknown, place = "a file"): unknown {
  if (!["ENOSPC", "EDQUOT"].includes(errorCode(error) ?? "")) return error;
  return explainFileError(error, "write", (error as NodeJS.ErrnoException).path ?? place);
}
