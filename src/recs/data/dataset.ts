// From a table of plays to the cleaned matrix that models learn from.
import type { SparseMatrix } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import type { IdIndex } from "../../core/id-index.js";
import { gather } from "../../core/memory.js";
import { formatCount, formatList } from "../../core/text.js";
import { readMismatches } from "../../io/sources/msd/mismatches.js";
import { mergeSkipped, type Plays, type Skipped } from "../../io/tables.js";
import { fingerprint } from "../../store/fingerprint.js";
import type { Feedback } from "../models/kind.js";
import { type Activity, computeActivity } from "./activity.js";
import { summariseTimes } from "./play-times.js";
import { filterActivity } from "./filter.js";
import { assembleMatrix, buildPlaysMatrix, type MatrixLayout } from "./matrix.js";
import { invertOrder } from "./numbering.js";
import type { DataSettings } from "./options.js";
import { fitPlayWeights, weighPlays } from "./play-weights.js";
import { firstRows, select } from "./select.js";
import { type PlaysSummary, buildPlaysProfile } from "./summary.js";
import { requireRatings, chooseRepeatRule, applyValueRule, type ValueRule, fitValueRule } from "./values.js";

export interface PlaysDataset {
  /** The users of `feedback`, followed by those whom the activity filter removed. */
  users: IdIndex;
  items: IdIndex;
  /** A row for each of `users`. The matrix of `feedback` is its first rows. */
  histories: SparseMatrix;
  feedback: Feedback;
  values: ValueRule;
  columnNames?: Plays["columnNames"];
  logRows?: Plays["logRows"];
  summary: PlaysSummary;
}

type Cleaned = Pick<PlaysDataset, "users" | "items" | "histories"> & { keptUsers: number; skipped: Skipped };

async function loadMismatchFilter(
  plays: Plays,
  { mismatches, acceptedMatches }: DataSettings,
): Promise<((item: number) => boolean) | undefined> {
  if (mismatches === undefined) return undefined;
  const places = plays.items.positionsIn(await readMismatches(mismatches, acceptedMatches));
  return (item) => places[item] >= 0;
}

async function clean(
  plays: Plays,
  { matrix, itemOrder, activity }: { matrix: SparseMatrix; itemOrder: Int32Array; activity: Activity },
  settings: DataSettings,
  control: Control,
): Promise<Cleaned> {
  const { minSongs, maxSongs, minPlays, maxPlays, minListeners, maxListeners, dropOutliers } = settings;
  const limits = { minSongs, maxSongs, minPlays, maxPlays, minListeners, maxListeners, dropOutliers };
  if (
    !Object.values(limits).some(Boolean) &&
    !activity.songs.includes(0) &&
    !activity.listeners.includes(0)
  ) {
    const items = plays.items.select(itemOrder);
    return { users: plays.users, items, histories: matrix, keptUsers: matrix.rows, skipped: {} };
  }
  const job = {
    plays: { user: plays.user, item: plays.item },
    matrix,
    columnOfItem: invertOrder(itemOrder, plays.items.size),
    activity,
    limits,
    songsFirst: settings.split === "liang",
  };
  const { users, keptUsers, columns, skipped } = await filterActivity(job, control);
  return {
    users: plays.users.select(users),
    items: plays.items.select(gather(itemOrder, columns)),
    histories: await select(matrix, { rows: users, columns }, control),
    keptUsers,
    skipped,
  };
}

function requirePositiveFeedback({ matrix, explicit }: Feedback, source: string, removed: Skipped): void {
  if (matrix.indices.length === 0) {
    const reasons = Object.entries(removed).map(([reason, count]) => `${formatCount(count)} (${reason})`);
    throw new InputError(
      reasons.length === 0
        ? `${source} has no plays to learn from. Pass a table with a user and a song in each row.`
        : `Cleaning left no row of ${source}: it removed ${formatList(reasons)}. ` +
            `Loosen the limits, such as \`minSongs\` and \`minListeners\`.`,
    );
  }
  if (!explicit && !matrix.values.some((count) => count > 0)) {
    throw new InputError(
      `No play count in ${source} is above 0, so it shows no liking to learn from. ` +
        `Name the column of counts with \`valueColumn\`, or pass \`explicit\` if these are ratings.`,
    );
  }
}

export async function buildPlaysDataset(
  plays: Plays,
  settings: DataSettings,
  control: Control,
): Promise<PlaysDataset> {
  const repeats = chooseRepeatRule(settings);
  const whole = await buildPlaysMatrix(
    plays,
    { repeats, without: await loadMismatchFilter(plays, settings) },
    control,
  );
  const activity = await computeActivity(whole.matrix, control);
  if (repeats === "last") {
    // A sum of ratings says nothing about activity, so each one counts as a play.
    activity.userPlays.set(activity.songs);
    activity.songPlays.set(activity.listeners);
  }
  const { keptUsers, skipped, ...cleaned } = await clean(plays, { ...whole, activity }, settings, control);
  // The limits count plays as they are, so the weights come after them.
  const weights = fitPlayWeights(plays, settings, control);
  if (weights) {
    const { rows, columns } = cleaned.histories;
    const layout = {
      rowOfUser: plays.users.positionsIn(cleaned.users),
      columnOfItem: plays.items.positionsIn(cleaned.items),
      rows,
      columns,
    };
    cleaned.histories = (await assembleMatrix(weighPlays(plays, weights), layout, repeats, control)).matrix;
  }
  const matrix = firstRows(cleaned.histories, keptUsers);
  const feedback = { matrix, explicit: settings.explicit || settings.scaleTo !== undefined };
  const removed = mergeSkipped({ "mismatched song": plays.user.length - whole.rowCount }, skipped);
  requirePositiveFeedback(feedback, plays.source, removed);
  const values = {
    ...fitValueRule(matrix.values, settings),
    ...(weights && { weights }),
    shortestPlay: settings.shortestPlay,
  };
  applyValueRule(cleaned.histories.values, values);
  if (feedback.explicit) requireRatings(cleaned.histories.values, plays.source);

  const ids = [cleaned.users.pack().bytes, cleaned.items.pack().bytes];
  const itemAt = (column: number): string => plays.items.idAt(whole.itemOrder[column]);
  const summary = {
    source: plays.source,
    format: plays.format,
    fingerprint: await fingerprint([...ids, matrix.offsets, matrix.indices, matrix.values], control),
    explicit: feedback.explicit,
    rows: Object.values(skipped).reduce((rows, count) => rows - count, whole.rowCount),
    skipped: mergeSkipped(plays.skipped, removed),
    users: matrix.rows,
    items: matrix.columns,
    pairs: matrix.indices.length,
    beforeFilter: buildPlaysProfile(activity, { rows: whole.rowCount, users: plays.users, itemAt }),
    ...(plays.time && { times: await summariseTimes(plays.time, "UTC", control) }),
  };
  return { ...cleaned, feedback, values, summary, columnNames: plays.columnNames, logRows: plays.logRows };
}

/** Where the table's users and songs are in the matrix that models learn from. */
export function locatePlays({ users, items, feedback }: PlaysDataset, plays: Plays): MatrixLayout {
  const { rows, columns } = feedback.matrix;
  const rowOfUser = plays.users.positionsIn(users).map((row) => (row < rows ? row : -1));
  return { rowOfUser, columnOfItem: plays.items.positionsIn(items), rows, columns };
}
