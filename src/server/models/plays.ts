// What a posted play must be, and what it is worth to a model.
import { IdIndex } from "../../core/id-index.js";
import { sharedFrom } from "../../core/memory.js";
import type { Recommender } from "../../index.js";
import { isMissing, MSD_ID } from "../../io/columns/names.js";
import { SHORTEST_PLAY_MS } from "../../io/limits.js";
import type { Plays } from "../../io/tables.js";
import { isInFuture, weighPlay } from "../../recs/data/play-weights.js";
import { getEngine } from "../../recs/recommender.js";
import { findRatingRange, findScaleFault } from "../../recs/state.js";
import { HttpError } from "../errors.js";
import type { PostedPlay } from "../schemas.js";
import type { Play } from "../state/store.js";

/** Smaller Unix times are seconds. As milliseconds they would lie before 1974. */
const FIRST_MILLISECONDS = 1e11;

export const toSeconds = ({ time }: Play): number => Date.parse(time) / 1000;

/** The log is read as a table in retraining, so an id must be one that a table's reader leaves as it is. */
function findIdFault(id: string): string | undefined {
  if (isMissing(id)) return `is "${id}", which in a table means a missing value`;
  if (/^'.*'$/.test(id) && MSD_ID.test(id)) return "is in the quotes that training takes off such an id";
  return /\p{Surrogate}/u.test(id) ? "is not valid Unicode" : undefined;
}

/** Fills in a posted play's defaults, and refuses one that would be altered or would harm other users' lists. */
export function completePlay(posted: PostedPlay, at: number, model: Recommender): Play {
  const { state } = getEngine(model);
  const { user, item, time = Date.now(), id, event, msPlayed, list } = posted;
  // To a model of ratings, a song that is played and not rated is one that its listener likes.
  const { value = state.values.repeats === "last" ? findRatingRange(state)[1] : 1 } = posted;
  const date = new Date(typeof time === "number" && time < FIRST_MILLISECONDS ? 1000 * time : time);
  const play = { user, item, value, time: date.toISOString(), id, event, msPlayed, list };
  const faults = {
    user: findIdFault(user),
    item: findIdFault(item),
    time: isInFuture(date.getTime() / 1000) ? `is ${play.time}, which is in the future` : undefined,
    value: findScaleFault(state, weighPlay(value, event, NaN, state.values.weights)),
  };
  for (const [field, fault] of Object.entries(faults)) {
    if (fault)
      throw new HttpError("unprocessable", `body[${at}].${field} ${fault}. None of these plays was kept.`);
  }
  return play;
}

/**
 * Gives a function that weighs a play as the model's training did. It gives undefined for a play that the model
 * leaves out: one that is too short, or a rating off its scale, which an earlier model may have accepted.
 */
export function createWeigher(model: Recommender): (play: Play) => number | undefined {
  const { state } = getEngine(model);
  const { weights, shortestPlay = SHORTEST_PLAY_MS / 1000 } = state.values;
  return (play) => {
    const { value, event, msPlayed = Infinity } = play;
    if (msPlayed < 1000 * shortestPlay || findScaleFault(state, weighPlay(value, event, NaN, weights)))
      return undefined;
    return weighPlay(value, event, weights?.decay ? toSeconds(play) : NaN, weights);
  };
}

/** The plays as a table that has been read, so that no reader guesses at columns or alters an id. */
export function toTable(plays: readonly Play[]): Plays {
  const users = new IdIndex();
  const items = new IdIndex();
  const events = new IdIndex();
  const toCodes = (findCode: (play: Play) => number): Int32Array =>
    sharedFrom(Int32Array, plays.map(findCode));
  // An older release logged times in the future. Such a play counts as one with no time.
  const times = plays.map(toSeconds).map((time) => (isInFuture(time) ? NaN : time));
  return {
    source: "the server's log",
    format: "log",
    skipped: {},
    users,
    items,
    user: toCodes(({ user }) => users.add(user)),
    item: toCodes(({ item }) => items.add(item)),
    value: sharedFrom(
      Float32Array,
      plays.map(({ value }) => value),
    ),
    time: sharedFrom(Float64Array, times),
    events: { names: events, codes: toCodes(({ event }) => (event === undefined ? -1 : events.add(event))) },
  };
}
