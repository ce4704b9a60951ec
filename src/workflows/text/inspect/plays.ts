import { pluralize, formatCount, formatPercent } from "../../../core/text.js";
import type { Distribution } from "../../../recs/data/activity.js";
import type { PlayTimes } from "../../../recs/data/play-times.js";
import type { PlaysProfile } from "../../../recs/data/summary.js";
import type { PlaysDetails } from "../../inspect/plays.js";
import { formatBarChart } from "../chart.js";
import { escapeControls } from "../escape.js";
import { joinParagraphs, formatTable } from "../table.js";
import { listSpreads, WEEKDAYS } from "../../../report/wording.js";
import { shortenSongName } from "../recs/songs.js";

const formatNumber = (value: number): string =>
  Math.abs(value) >= 1000 ? formatCount(value) : String(Number(value.toFixed(2)));

function formatHistogram(header: [string, string], { bins }: Distribution): string {
  const formatRange = (from: number, to: number): string =>
    [...new Set([from, to])].map(formatCount).join(" to ");
  return formatBarChart(
    header,
    bins.map(({ from, to, count }) => [formatRange(from, to), count]),
  );
}

export function formatQuartiles(profile: PlaysProfile): string {
  const rows = listSpreads(profile).map(({ name, mean, quartiles }) => [
    name,
    ...[mean, ...quartiles].map(formatNumber),
  ]);
  return formatTable(["Activity", "Mean", "Least", "25%", "Median", "75%", "Most"], rows, "quartiles");
}

function formatActivity(plays: PlaysDetails): string {
  return joinParagraphs(
    formatQuartiles(plays),
    formatHistogram(["Songs", "Users"], plays.songsPerUser),
    formatHistogram(["Listeners", "Songs"], plays.listenersPerSong),
  );
}

function formatValues({ values: { least, mean, most, commonest }, explicit, rows }: PlaysDetails): string {
  if (least === most) return "";
  const name = explicit ? "Rating" : "Count";
  const bars = commonest.map(
    ({ value, rows: count }) => [String(Number(value.toPrecision(7))), count] as const,
  );
  return (
    `${name}s run from ${formatNumber(least)} to ${formatNumber(most)}, with a mean of ${formatNumber(mean)}. The commonest:\n` +
    formatBarChart([name, "Rows"], bars, rows)
  );
}

function formatTopTens({ topUsers, topItems, topArtists, topPlaylists, explicit }: PlaysDetails): string {
  const unit = explicit ? "Ratings" : "Plays";
  return joinParagraphs(
    formatTable(
      ["Top users", unit, "Songs"],
      topUsers.map(({ user, plays, songs }) => [user, plays, songs]),
    ),
    formatTable(
      ["Top songs", unit, "Listeners"],
      topItems.map((song) => [shortenSongName(song, 50), song.plays, song.listeners]),
    ),
    topArtists &&
      formatTable(
        ["Top artists", unit, "Songs"],
        topArtists.map(({ artist, plays, songs }) => [artist, plays, songs]),
      ),
    topPlaylists &&
      formatTable(
        ["Top playlists", "Rows"],
        topPlaylists.map(({ name, rows }) => [name, rows]),
      ),
  );
}

function formatOutliers({
  outliers: { playsPerSong, users, plays, top },
  explicit,
  plays: all,
}: PlaysDetails): string {
  if (explicit || playsPerSong === null) return "";
  const limit = `more than ${formatNumber(playsPerSong)} plays a song`;
  if (users === 0) return `No listener is an outlier, with ${limit}.`;
  const rows = top.map((each) => [each.user, each.plays, each.songs, formatNumber(each.plays / each.songs)]);
  return (
    `${pluralize(users, "listener has", "listeners have")} ${limit}, and ${formatPercent(plays / all)} of all plays. ` +
    `Training with --drop-outliers leaves them out.\n${formatTable(["Outliers", "Plays", "Songs", "Plays a song"], rows)}`
  );
}

function formatThresholds(plays: PlaysDetails): string {
  const rows = plays.thresholds.map((kept) => [
    kept.minSongs,
    kept.minListeners,
    ...(["rows", "users", "items"] as const).map(
      (key) => `${formatCount(kept[key])} (${formatPercent(kept[key] / plays[key])})`,
    ),
  ]);
  return `What activity limits would keep:\n${formatTable(["--min-songs", "--min-listeners", "Rows", "Users", "Songs"], rows)}`;
}

function formatTimes({ timeZone, first, last, hours, weekdays }: PlayTimes): string {
  const hourBars = hours.map((count, hour) => [`${String(hour).padStart(2, "0")}:00`, count] as const);
  return joinParagraphs(
    `From ${first} to ${last}. In ${escapeControls(timeZone)}:\n${formatBarChart(["Hour", "Rows"], hourBars)}`,
    formatBarChart(
      ["Day", "Rows"],
      weekdays.map((count, day) => [WEEKDAYS[day], count]),
    ),
  );
}

export function formatPlays(plays: PlaysDetails): string {
  const { rows, users, items, pairs, sparsity, explicit, times } = plays;
  return joinParagraphs(
    `${pluralize(rows, "row")}: ${pluralize(users, "user")}, ${pluralize(items, "song")}, ` +
      `${pluralize(plays.plays, explicit ? "rating" : "play")}.\n` +
      `${pluralize(pairs, "pair")} of user and song, so the matrix is ${formatPercent(sparsity, sparsity > 0.9999 ? 4 : 2)} empty.`,
    formatActivity(plays),
    formatValues(plays),
    formatTopTens(plays),
    formatOutliers(plays),
    formatThresholds(plays),
    times && formatTimes(times),
  );
}
