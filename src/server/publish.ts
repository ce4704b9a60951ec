// What is done to a database's state from outside a server: publishing a model, and moving a folder's state in.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Control } from "../core/control.js";
import { errorMessage, InputError, OptionError } from "../core/errors.js";
import { parseOptions, requirePath, splitControl, splitOptions } from "../core/options.js";
import type { LoadOptions, Recommender } from "../index.js";
import { importOptions } from "../spark/options.js";
import { runUpdate, takeTurn } from "./models/update.js";
import { identifyTraining, openModel, type OpenedModel } from "./models/watch.js";
import { type DatabaseOptions, databaseOptions, readDatabaseVariable } from "./options.js";
import { CHECKPOINT_FILE } from "./state/folder/layout.js";
import { FolderStore } from "./state/folder/store.js";
import { PostgresStore } from "./state/postgres/store.js";

/** The JSON of `earmark publish`. */
export interface PublishSummary {
  /** The database's address, without its password. */
  database: string;
  /** The version that lists from this model carry. */
  version: string;
  /** How many logged plays the model lacked, and was given. */
  plays: number;
  users: number;
  items: number;
}

/** The JSON of `earmark move-state`. */
export interface MoveSummary {
  /** The database's address, without its password. */
  database: string;
  /** The version of the model that was moved. */
  version: string;
  plays: number;
  songChanges: number;
  deletions: number;
}

function parseDatabaseOptions(options: DatabaseOptions): [address: string, control: Control] {
  const [control, given] = splitControl(options);
  const { database = readDatabaseVariable() } = parseOptions(databaseOptions, given);
  if (database !== undefined) return [database, control];
  throw new OptionError("database", "is needed, unless EARMARK_DATABASE_URL is set.");
}

/**
 * Makes a trained recommender the one that every server on a database answers with, as `earmark publish` does. The
 * model first gets the logged plays that it lacks, and every deletion and change to songs.
 *
 * @param folder - A saved recommender, which is not altered.
 * @param options - The `database`, unless `EARMARK_DATABASE_URL` names it, and what a Spark model does not record.
 * @throws {@link InputError} if the model cannot be opened or the database cannot be used. Nothing changes then.
 * @example
 * const { version } = await publishModel("models/recs", { database: "postgres://earmark@localhost/music" });
 */
export async function publishModel(
  folder: string,
  options: DatabaseOptions & LoadOptions = {},
): Promise<PublishSummary> {
  const [loading, others] = splitOptions(importOptions, options);
  const [address, control] = parseDatabaseOptions(others);
  requirePath(folder);
  const opened = await openModel(folder, { ...loading, ...control });
  if (opened.model.kind !== "recs") {
    throw new InputError(
      `${folder} holds a genre classifier, and a database holds only a recommender. Name it in "earmark serve".`,
    );
  }
  const source = opened as OpenedModel<Recommender>;
  const store = await PostgresStore.open(address);
  try {
    const { model, plays } = await takeTurn(
      store,
      async () => {
        const previous = await store.loadModel().catch((error: unknown) => {
          // The database's own errors have a code, and a damaged model's has none.
          if (!(error instanceof InputError) || "code" in error) throw error;
          control.onNotice?.(`Replacing a model that cannot be read. ${errorMessage(error)}`);
          return undefined;
        });
        return runUpdate(store, { previous, source }, control);
      },
      control,
    );
    const { version } = source.training;
    return { database: store.name, version, plays, users: model.userCount, items: model.itemCount };
  } finally {
    await store.close();
  }
}

/**
 * Copies a server's state from a folder into an empty database, whole or not at all, as `earmark move-state` does.
 * The folder stays, for you to remove.
 *
 * @param folder - A state folder that no server is writing to.
 * @param options - The `database`, unless `EARMARK_DATABASE_URL` names it.
 * @throws {@link InputError} if the folder is in use or is not a state, or the database already holds one.
 * @example
 * const { plays } = await moveState("models/recs.state", { database: "postgres://earmark@localhost/music" });
 */
export async function moveState(folder: string, options: DatabaseOptions = {}): Promise<MoveSummary> {
  const [address, control] = parseDatabaseOptions(options);
  requirePath(folder);
  if (!existsSync(join(folder, CHECKPOINT_FILE))) {
    throw new InputError(
      `${folder} is not a server's state: it has no ${CHECKPOINT_FILE}. Name the folder that the server wrote ` +
        "to, which by default is the model's folder with .state added.",
    );
  }
  const from = await FolderStore.open(folder, control);
  try {
    const published = await from.loadModel().catch(() => undefined);
    if (!published) {
      throw new InputError(
        `The model in ${folder} is missing or damaged. Serve that state once, which rebuilds it.`,
      );
    }
    await from.whileUpdating(() => from.erase(control));
    const to = await PostgresStore.open(address);
    const { version } = identifyTraining(published.model, published.publication.source.checksum);
    const summary = { database: to.name, version, plays: 0, songChanges: 0, deletions: 0 };
    const copying = to.copyFrom(from, published, ({ plays, songs, deletions }) => {
      control.signal?.throwIfAborted();
      summary.plays += plays.length;
      summary.songChanges += songs.length;
      summary.deletions += deletions.length;
    });
    await copying.finally(() => to.close());
    return summary;
  } finally {
    await from.close();
  }
}
