import { countOf, formatCount, formatPercent } from "../../../core/text.js";
import type { Distribution } from "../../../recs/data/activity.js";
import type { PlayTimes } from "../../../recs/data/clock.js";
import type { PlaysDetails } from "../../../workflows/inspect/plays.js";
import { barChart } from "../chart.js";
import { printable } from "../escape.js";
import { paragraphs, table } from "../table.js";
import { songName } from "./song-name.js";

const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

const brief = (value: number): string =>
  Math.abs(value) >= 1000 ? formatCount(value) : String(Number(value.toFixed(2)));

function histogram(header: [string, string], { bins }: Distribution): string {
  const rangeOf = (from: number, to: number): string =>
    [...new Set([from, to])].map(formatCount).join(" to ");
  return barChart(
    header,
    bins.map(({ from, to, count }) => [rangeOf(from, to), count]),
  );
}

function activityText({ songsPerUser, listenersPerSong }: PlaysDetails): string {
  const rowOf = (name: string, { mean, quartiles }: Distribution): string[] => [
    name,
    ...[mean, ...quartiles].map(brief),
  ];
  return paragraphs(
    table(
      ["", "Mean", "Least", "25%", "Median", "75%", "Most"],
      [rowOf("Songs a user", songsPerUser), rowOf("Listeners a song", listenersPerSong)],
    ),
    histogram(["Songs", "Users"], songsPerUser),
    histogram(["Listeners", "Songs"], listenersPerSong),
  );
}

function valuesText({ values: { least, mean, most, commonest }, explicit, rows }: PlaysDetails): string {
  if (least === most) return "";
  const name = explicit ? "Rating" : "Count";
  const bars = commonest.map(
    ({ value, rows: count }) => [String(Number(value.toPrecision(7))), count] as const,
  );
  return (
    `${name}s run from ${brief(least)} to ${brief(most)}, with a mean of ${brief(mean)}. The commonest:\n` +
    barChart([name, "Rows"], bars, rows)
  );
}

function topTens({ topUsers, topItems, topArtists, topPlaylists, explicit }: PlaysDetails): string {
  const unit = explicit ? "Ratings" : "Plays";
  return paragraphs(
    table(
      ["Top users", unit, "Songs"],
      topUsers.map(({ user, plays, songs }) => [user, plays, songs]),
    ),
    table(
      ["Top songs", unit, "Listeners"],
      topItems.map((song) => [songName(song), song.plays, song.listeners]),
    ),
    topArtists &&
      table(
        ["Top artists", unit, "Songs"],
        topArtists.map(({ artist, plays, songs }) => [artist, plays, songs]),
      ),
    topPlaylists &&
      table(
        ["Top playlists", "Rows"],
        topPlaylists.map(({ name, rows }) => [name, rows]),
      ),
  );
}

function outliersText({
  outliers: { playsPerSong, users, plays, top },
  explicit,
  plays: all,
}: PlaysDetails): string {
  if (explicit || playsPerSong === null) return "";
  const limit = `more than ${brief(playsPerSong)} plays a song`;
  if (users === 0) return `No listener is an outlier, with ${limit}.`;
  const rows = top.map((each) => [each.user, each.plays, each.songs, brief(each.plays / each.songs)]);
  return (
    `${countOf(users, "listener has", "listeners have")} ${limit}, and ${formatPercent(plays / all)} of all plays. ` +
    `Training with --drop-outliers leaves them out.\n${table(["Outliers", "Plays", "Songs", "Plays a song"], rows)}`
  );
}

function thresholdsText(plays: PlaysDetails): string {
  const rows = plays.thresholds.map((kept) => [
    kept.minSongs,
    kept.minListeners,
    ...(["rows", "users", "items"] as const).map(
      (key) => `${formatCount(kept[key])} (${formatPercent(kept[key] / plays[key])})`,
    ),
  ]);
  return `What activity limits would keep:\n${table(["--min-songs", "--min-listeners", "Rows", "Users", "Songs"], rows)}`;
}

function timesText({ timeZone, first, last, hours, weekdays }: PlayTimes): string {
  const hourBars = hours.map((count, hour) => [`${String(hour).padStart(2, "0")}:00`, count] as const);
  return paragraphs(
    `From ${first} to ${last}. In ${printable(timeZone)}:\n${barChart(["Hour", "Rows"], hourBars)}`,
    barChart(
      ["Day", "Rows"],
      weekdays.map((count, day) => [WEEKDAYS[day], count]),
    ),
  );
}

export function playsText(plays: PlaysDetails): string {
  const { rows, users, items, pairs, sparsity, explicit, times } = plays;
  return paragraphs(
    `${countOf(rows, "row")}: ${countOf(users, "user")}, ${countOf(items, "song")}, ` +
      `${countOf(plays.plays, explicit ? "rating" : "play")}.\n` +
      `${countOf(pairs, "pair")} of user and song, so the matrix is ${formatPercent(sparsity, sparsity > 0.9999 ? 4 : 2)} empty.`,
    activityText(plays),
    valuesText(plays),
    topTens(plays),
    outliersText(plays),
    thresholdsText(plays),
    times && timesText(times),
  );
}
