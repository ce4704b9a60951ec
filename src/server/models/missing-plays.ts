// A retrained model may have learnt from all of the log, some of it or none. Its histories tell which.
import type { Recommender } from "../../index.js";
import type { LoggedPlay } from "../state/log-file.js";

/** A model, and the last sequence number of a play that it holds or could hold. */
interface ModelAt {
  model: Pick<Recommender, "explicit" | "userHistory">;
  seq: number;
}

function groupBy(plays: readonly LoggedPlay[], key: "user" | "item"): Map<string, LoggedPlay[]> {
  const groups = new Map<string, LoggedPlay[]>();
  for (const play of plays) {
    const group = groups.get(play[key]);
    if (group) group.push(play);
    else groups.set(play[key], [play]);
  }
  return groups;
}

const readValues = (at: ModelAt | undefined, user: string): Map<string, number> =>
  new Map(at?.model.userHistory(user).map(({ item, value }) => [item, value]));

const sumValues = (plays: LoggedPlay[]): number => plays.reduce((sum, { value }) => sum + value, 0);

/** The latest plays whose values come nearest to adding up to `shortfall`. */
function selectLatest(plays: LoggedPlay[], shortfall: number): LoggedPlay[] {
  return plays.toReversed().filter(({ value }) => {
    const isNeeded = Math.abs(shortfall - value) < Math.abs(shortfall);
    if (isNeeded) shortfall -= value;
    return isNeeded;
  });
}

/**
 * Selects the logged plays that `retrained` lacks, in order. For each user and song, these bring its count up
 * to the one that the server had: the count in the `previous` model, plus the plays logged since.
 */
export function selectMissingPlays(
  log: readonly LoggedPlay[],
  retrained: ModelAt & { removeUsers: readonly string[] },
  previous?: ModelAt,
): LoggedPlay[] {
  const removed = new Set(retrained.removeUsers);
  const mayBeHeld = ({ seq, user }: LoggedPlay): boolean => seq <= retrained.seq && !removed.has(user);
  const missing = new Set(log.filter((play) => !mayBeHeld(play)));
  for (const [user, playsOfUser] of groupBy(log.filter(mayBeHeld), "user")) {
    const [before, after] = [readValues(previous, user), readValues(retrained, user)];
    for (const [item, plays] of groupBy(playsOfUser, "item")) {
      const held = after.get(item);
      const expected =
        (before.get(item) ?? 0) + sumValues(plays.filter(({ seq }) => seq > (previous?.seq ?? 0)));
      // A rating replaces the one before it, so taking it in twice does no harm.
      const isAllNeeded = held === undefined || retrained.model.explicit;
      for (const play of isAllNeeded ? plays : selectLatest(plays, expected - held)) missing.add(play);
    }
  }
  return log.filter((play) => missing.has(play));
}
