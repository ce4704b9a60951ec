// Which logged plays a retrained model lacks. It may have learnt from all of the log, some of it or none.
//
// Two records settle most plays. A model cannot hold a play that was logged after it was published, and a model
// that read the log itself has noted which rows it saw. For the others there is only the evidence of its histories.
import type { Recommender } from "../../index.js";
import { isLaterThan } from "../../recs/data/play-weights.js";
import { recoverCount, type ValueRule } from "../../recs/data/values.js";
import { getListener } from "../../recs/inference/answers.js";
import { getEngine, getInfo } from "../../recs/recommender.js";
import type { Logged, Play } from "../state/store.js";
import { createWeigher, toSeconds } from "./plays.js";

type LoggedPlay = Logged<Play>;

/** A model, and the last record that it holds or could hold. */
interface ModelAt {
  model: Recommender;
  seq: number;
}

/** Counts are stored in single precision, so a difference below this share of one is rounding. */
const ROUNDING = 1e-5;
const DAY_SECONDS = 86_400;

function groupBy(plays: readonly LoggedPlay[], key: "user" | "item"): Map<string, LoggedPlay[]> {
  const groups = new Map<string, LoggedPlay[]>();
  for (const play of plays) {
    const group = groups.get(play[key]);
    if (group) group.push(play);
    else groups.set(play[key], [play]);
  }
  return groups;
}

const getRule = (model: Recommender): ValueRule => getEngine(model).state.values;

/** Whether taking a play in twice changes the model. A rating replaces the last one, and a binary value stays 1. */
const addsUp = ({ repeats, binary }: ValueRule): boolean => repeats === "add" && !binary;

/** Unlike `userHistory`, this has the songs that were taken down, which may yet be restored. */
function readCounts(model: Recommender, user: string): Map<string, number> {
  const { state, users, catalogue } = getEngine(model);
  const { indices, values } = getListener(state, users.indexOf(user)).history;
  return new Map(
    Array.from(indices, (song, at) => [catalogue.idAt(song), recoverCount(values[at], state.values)]),
  );
}

/** A user's counts that came from elsewhere than this log: from training, or from a log that was moved away. */
function findUnlogged(
  { model, seq }: ModelAt,
  user: string,
  plays: readonly LoggedPlay[],
): Map<string, number> {
  const weigh = createWeigher(model);
  const counts = readCounts(model, user);
  for (const [item, ofItem] of groupBy(plays, "item")) {
    const count = counts.get(item) ?? 0;
    const logged = ofItem.reduce((sum, play) => sum + (play.seq <= seq ? (weigh(play) ?? 0) : 0), 0);
    const isAllLogged = !addsUp(getRule(model)) || Math.abs(count - logged) <= ROUNDING * Math.abs(count);
    counts.set(item, isAllLogged ? 0 : count - logged);
  }
  return counts;
}

/** What a count of the `previous` model is worth in the `retrained` one, whose plays have faded to another date. */
function findFading(previous: Recommender, retrained: Recommender): number {
  const [before, after] = [previous, retrained].map((model) => getRule(model).weights?.decay);
  if (!after) return 1;
  // With another half-life it cannot be told. Taking it for nothing keeps a play from counting twice.
  if (before?.halfLife !== after.halfLife) return 0;
  return Math.min(1 / ROUNDING, 2 ** ((before.latest - after.latest) / DAY_SECONDS / after.halfLife));
}

/** Gives a function that says whether the model holds a play, or undefined if no record tells. */
function consultRecords(
  log: readonly LoggedPlay[],
  { model, seq }: ModelAt,
): (play: LoggedPlay) => boolean | undefined {
  const { logRows } = getInfo(model);
  // Any table may number its rows. It was this log if its last row is here, with the same time.
  const isThisLog = log.some(
    (play) => play.seq === logRows?.last && Math.abs(toSeconds(play) - logRows.time) < 0.002,
  );
  const { decay } = getRule(model).weights ?? {};
  return (play) => {
    if (logRows && isThisLog && play.seq >= logRows.first) return play.seq <= logRows.last;
    return play.seq > seq || (decay && isLaterThan(toSeconds(play), decay.latest)) ? false : undefined;
  };
}

/**
 * Selects the plays to fold into `retrained`, from which `removeUsers` will be removed first. Where no record
 * tells, these are the latest plays that bring a user's count of a song up to the one that the server had.
 */
export function selectMissingPlays(
  log: readonly LoggedPlay[],
  retrained: ModelAt & { removeUsers: readonly string[] },
  previous?: ModelAt,
): LoggedPlay[] {
  const { model } = retrained;
  const removed = new Set(retrained.removeUsers);
  const isHeld = consultRecords(log, retrained);
  const weigh = createWeigher(model);
  const fading = previous ? findFading(previous.model, model) : 0;
  const held = new Set<LoggedPlay>();
  for (const [user, plays] of groupBy(log, "user")) {
    if (removed.has(user)) continue;
    const counts = readCounts(model, user);
    const unlogged = previous && findUnlogged(previous, user, plays);
    for (const [item, ofItem] of groupBy(plays, "item")) {
      const count = counts.get(item);
      if (count === undefined) continue;
      for (const play of ofItem) if (isHeld(play)) held.add(play);
      if (!addsUp(getRule(model))) continue;
      const possible = ofItem.filter((play) => isHeld(play) !== false);
      const logged = possible.reduce((sum, play) => sum + (weigh(play) ?? 0), 0);
      let shortfall = fading * (unlogged?.get(item) ?? 0) + logged - count;
      for (const play of possible.filter((each) => !held.has(each)).reverse()) {
        const weight = weigh(play) ?? 0;
        if (Math.abs(shortfall - weight) < Math.abs(shortfall)) shortfall -= weight;
        else held.add(play);
      }
    }
  }
  return log.filter((play) => !held.has(play));
}

/**
 * The plays that these deleted `users` have made since, and that have left the log. A retrained model loses such a
 * user's whole history, since it may hold their earlier plays. `previous` reflects the deletion, so it has only the later.
 */
export function recoverReturnedUsers(
  log: readonly LoggedPlay[],
  users: readonly string[],
  previous: ModelAt,
): Play[] {
  const wanted = new Set(users);
  const byUser = groupBy(
    log.filter(({ user }) => wanted.has(user)),
    "user",
  );
  const latest = getRule(previous.model).weights?.decay?.latest;
  const time = latest === undefined ? "" : new Date(1000 * latest).toISOString();
  return users.flatMap((user) =>
    [...findUnlogged(previous, user, byUser.get(user) ?? [])]
      .filter(([, value]) => value !== 0)
      .map(([item, value]) => ({ user, item, value, time })),
  );
}
