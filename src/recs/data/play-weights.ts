// Weights on single plays: by the type of their event, and by their age.
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { sharedFrom } from "../../core/memory.js";
import { formatList, pluralize, quote } from "../../core/text.js";
import type { Plays } from "../../io/tables.js";

/** Saved with a model, so that an update weighs its plays as training did. */
export type PlayWeights = {
  /** By event type, in lower case. */
  events?: [type: string, weight: number][];
  /** A play at `latest`, in seconds since 1970, has its full weight. `halfLife` is in days. */
  decay?: { halfLife: number; latest: number };
};

const DAY_SECONDS = 86_400;
/** An old play still marks its song as heard and liked, so its weight must not round to 0. */
const MIN_DECAY = 1e-6;

const foldType = (type: string): string => type.trim().toLowerCase();

/** Whether one time is after another by more than a wrong clock or time zone explains. Both are in seconds. */
export const isLaterThan = (time: number, other: number): boolean => time > other + DAY_SECONDS;

export const isInFuture = (time: number): boolean => isLaterThan(time, Date.now() / 1000);

/** A time in the future is passed over. As the model's clock, it would fade every other play for good. */
const findLatest = ({ time }: Plays, floor: number): number =>
  time?.reduce((latest, each) => (each > latest && !isInFuture(each) ? each : latest), floor) ?? floor;

/** A stored value after more time has passed. However often it fades, it keeps its sign. */
export const fadeValue = (value: number, decay: number): number =>
  Math.sign(value) * Math.max(Math.abs(value) * decay, Math.min(Math.abs(value), MIN_DECAY));

const computeDecay = (seconds: number, halfLife: number): number =>
  Math.max(MIN_DECAY, 0.5 ** (seconds / DAY_SECONDS / halfLife));

function checkEventTypes(plays: Plays, events: [string, number][], control: Control): void {
  if (!plays.events) {
    throw new InputError(
      `${plays.source} has no event types to weight. Name their column with \`eventColumn\`.`,
    );
  }
  const [found, named] = [
    [...new Set(Array.from(plays.events.names, foldType))],
    events.map(([type]) => type),
  ];
  const absent = named.filter((type) => !found.includes(type));
  const describe = (types: string[]): string => formatList(types.map(quote), "and", 10);
  if (absent.length === named.length) {
    throw new InputError(
      `${plays.source} has none of the events in \`eventWeights\`. Use its own: ${describe(found)}.`,
    );
  }
  if (absent.length > 0) control.onNotice?.(`${plays.source} has no event of type ${describe(absent)}.`);
  const others = found.filter((type) => !named.includes(type));
  if (others.length > 0) control.onNotice?.(`These events keep a weight of 1: ${describe(others)}.`);
}

/** The weights that the options ask for, checked against the table. Undefined if they ask for none. */
export function fitPlayWeights(
  plays: Plays,
  { halfLife, eventWeights }: { halfLife?: number; eventWeights?: Record<string, number> },
  control: Control,
): PlayWeights | undefined {
  if (halfLife === undefined && !eventWeights) return undefined;
  const events =
    eventWeights &&
    Object.entries(eventWeights).map(([type, weight]): [string, number] => [foldType(type), weight]);
  if (events) checkEventTypes(plays, events, control);
  if (halfLife === undefined) return { events };
  const latest = findLatest(plays, -Infinity);
  if (latest === -Infinity) {
    throw new InputError(
      `${plays.source} has no times, which \`halfLife\` needs. Name their column with \`timeColumn\`.`,
    );
  }
  const undated = plays.time?.reduce((count, time) => count + +Number.isNaN(time), 0);
  const future = plays.time?.reduce((count, time) => count + +(time > latest), 0);
  if (future) control.onNotice?.(`${pluralize(future, "row")} dated in the future kept the full weight.`);
  if (undated) control.onNotice?.(`${pluralize(undated, "row")} without a time kept the full weight.`);
  return { events, decay: { halfLife, latest } };
}

/** The same weights for newer plays, and the factor by which all earlier plays have faded meanwhile. */
export function advancePlayWeights(
  weights: PlayWeights,
  plays: Plays,
): { weights: PlayWeights; decay: number } {
  if (!weights.decay) return { weights, decay: 1 };
  const future = plays.time?.find(isInFuture);
  if (future !== undefined) {
    throw new InputError(
      `${plays.source} has a play dated ${new Date(1000 * future).toJSON()}, which is in the future. A model with a ` +
        "half-life measures the age of every play from the latest one. Correct that time, or leave the row out.",
    );
  }
  const { halfLife, latest: earlier } = weights.decay;
  const latest = findLatest(plays, earlier);
  return {
    weights: { ...weights, decay: { halfLife, latest } },
    decay: computeDecay(latest - earlier, halfLife),
  };
}

/** What `weighPlays` makes of one play. A `time` of NaN is none. */
export function weighPlay(
  value: number,
  event: string | undefined,
  time: number,
  weights: PlayWeights = {},
): number {
  const { events, decay } = weights;
  const ofEvent = event === undefined ? undefined : events?.findLast(([type]) => type === foldType(event));
  const ofAge = decay && time < decay.latest ? computeDecay(decay.latest - time, decay.halfLife) : 1;
  return value * (ofEvent?.[1] ?? 1) * ofAge;
}

/** The table with each value multiplied by its play's weight. */
export function weighPlays(plays: Plays, weights: PlayWeights | undefined): Plays {
  if (!weights) return plays;
  const [{ time, events }, { decay }, byName] = [plays, weights, new Map(weights.events)];
  const byCode = Array.from(events?.names ?? [], (type) => byName.get(foldType(type)) ?? 1);
  const value = sharedFrom(Float32Array, plays.value);
  for (let row = 0; row < value.length; row++) {
    if (events && events.codes[row] >= 0) value[row] *= byCode[events.codes[row]];
    if (decay && time && time[row] < decay.latest)
      value[row] *= computeDecay(decay.latest - time[row], decay.halfLife);
  }
  return { ...plays, value };
}
