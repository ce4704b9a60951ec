// Who listens to what, and when.
import { pluralize, formatCount, formatPercent } from "../../core/text.js";
import { joinArtistTitle } from "../../catalogue/names.js";
import { type Song } from "../../catalogue/catalogue.js";
import type { Distribution } from "../../recs/data/activity.js";
import type { PlayTimes } from "../../recs/data/play-times.js";
import {
  type Block,
  type Figure,
  formatMeasurement,
  renderPanel,
  renderParagraph,
  type Section,
  type ReportTable,
} from "../blocks.js";
import { boxPlot, columnChart, logHistogram } from "../charts/amounts.js";
import type { PlayStatistics } from "../contents.js";
import { html, shorten } from "../html.js";
import { explainBareIds, listSpreads, WEEKDAYS } from "../wording.js";

export const formatSongName = (song: Song): string => joinArtistTitle(song) || song.item;

function buildHistogramFigure(
  title: string,
  { bins, quartiles }: Distribution,
  axes: [string, string],
): Figure {
  const rows = bins.map(({ from, to, count }) => [
    from === to ? from : `${formatCount(from)} to ${formatCount(to)}`,
    count,
  ]);
  return {
    title,
    note: `Each bar spans twice the range of the one before. The median is ${formatMeasurement(quartiles[2])} and the most ${formatMeasurement(quartiles[4])}.`,
    chart: logHistogram(bins, axes),
    table: { head: axes, rows },
  };
}

function buildBoxFigure(figures: PlayStatistics): Figure {
  const spreads = listSpreads(figures);
  // Plays can be 0 or negative, and a log scale has no place for those.
  const drawn = spreads.filter(({ quartiles }) => quartiles[0] >= 1);
  return {
    title: "Spread of activity",
    note: "Boxes span the middle half, and lines the least to the most.",
    chart: boxPlot(
      drawn.map(({ name }) => name),
      drawn.map(({ quartiles }) => quartiles),
      "Count",
      "log",
    ),
    table: {
      head: ["Quantile", ...spreads.map(({ name }) => name)],
      rows: ["Least", "25%", "Median", "75%", "Most"].map((name, at) => [
        name,
        ...spreads.map(({ quartiles }) => formatMeasurement(quartiles[at])),
      ]),
    },
  };
}

function buildCountsFigure(
  title: string,
  note: string,
  labels: string[],
  counts: number[],
  axes: [string, string],
): Figure {
  const rows = labels.map((label, at) => [label, counts[at]]);
  return { title, note, chart: columnChart(labels, counts, axes), table: { head: axes, rows } };
}

function buildTimeFigures({ timeZone, first, last, hours, weekdays }: PlayTimes): Figure[] {
  const note = `In ${timeZone}, from ${first.slice(0, 10)} to ${last.slice(0, 10)}.`;
  const days = WEEKDAYS.map((day) => day.slice(0, 3));
  return [
    buildCountsFigure(
      "By hour of the day",
      note,
      hours.map((_, hour) => String(hour)),
      hours,
      ["Hour", "Rows"],
    ),
    buildCountsFigure("By day of the week", note, days, weekdays, ["Day", "Rows"]),
  ];
}

function buildValuesFigure({ values, explicit }: PlayStatistics): Figure | undefined {
  if (!values || values.commonest.length < 2) return undefined;
  const [labels, counts] = [
    values.commonest.map(({ value }) => formatMeasurement(value)),
    values.commonest.map(({ rows }) => rows),
  ];
  const name = explicit ? "Rating" : "Play count";
  return buildCountsFigure(`${name}s`, `The ${labels.length} commonest values.`, labels, counts, [
    name,
    "Rows",
  ]);
}

function buildTopPanels({
  explicit,
  topItems,
  topUsers,
  topArtists,
  topPlaylists,
  outliers,
}: PlayStatistics): Block[] {
  const plays = explicit ? "Ratings" : "Plays";
  const usersTable = (users: PlayStatistics["topUsers"]): ReportTable => ({
    head: ["User", plays, "Songs"],
    rows: users.map((each) => [
      html`<span title="${each.user}">${shorten(each.user, 24)}</span>`,
      each.plays,
      each.songs,
    ]),
  });
  const songs = topItems.map((song) => [formatSongName(song), song.plays, song.listeners]);
  const artists = topArtists?.map((each) => [each.artist, each.plays, each.songs]);
  const playlists = topPlaylists?.map(({ name, rows }) => [name, rows]);
  return [
    renderPanel("Top songs", { head: ["Song", plays, "Listeners"], rows: songs }, explainBareIds(topItems)),
    renderPanel("Top users", usersTable(topUsers)),
    artists && renderPanel("Top artists", { head: ["Artist", plays, "Songs"], rows: artists }),
    playlists && renderPanel("Top playlists", { head: ["Playlist", "Rows"], rows: playlists }),
    !!outliers?.users &&
      renderPanel(
        "Outliers",
        usersTable(outliers.top),
        `${pluralize(outliers.users, "user")} with more than ${formatMeasurement(outliers.playsPerSong)} plays a song.`,
      ),
  ];
}

function buildLimitsPanel({ thresholds, rows: all }: PlayStatistics): Block {
  if (!thresholds) return undefined;
  return renderPanel("What limits on activity would keep", {
    head: ["Limits", "Users", "Songs", "Rows", "Share of rows"],
    rows: thresholds.map(({ minSongs, minListeners, users, items, rows }) => [
      `${pluralize(minSongs, "song")} a user, ${pluralize(minListeners, "listener")} a song`,
      users,
      items,
      rows,
      formatPercent(rows / all),
    ]),
  });
}

export function buildPlaysSection(figures: PlayStatistics): Section {
  const { users, items, pairs, plays, explicit, times } = figures;
  const boxes = buildBoxFigure(figures);
  return {
    title: explicit ? "Ratings" : "Listening",
    blocks: [
      renderParagraph(
        `Before any limit on activity: ${pluralize(plays, explicit ? "rating" : "play")} of ${pluralize(items, "song")} by ${pluralize(users, "user")}.`,
        `The average user has ${pluralize(Math.round(pairs / users), "song")}.`,
      ),
      buildHistogramFigure("Song popularity", figures.listenersPerSong, ["Listeners", "Songs"]),
      buildHistogramFigure("User activity", figures.songsPerUser, ["Songs", "Users"]),
      ...(times ? buildTimeFigures(times) : []),
      boxes,
      buildValuesFigure(figures) ?? renderPanel("Quartiles of activity", boxes.table),
      ...buildTopPanels(figures),
      buildLimitsPanel(figures),
    ],
  };
}
