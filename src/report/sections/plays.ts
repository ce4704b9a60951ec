// Who listens to what, and when.
import { countOf, formatCount, formatPercent } from "../../core/text.js";
import { labelOf, type Song } from "../../recs/catalogue/catalogue.js";
import type { Distribution } from "../../recs/data/activity.js";
import type { PlayTimes } from "../../recs/data/clock.js";
import { type Block, type Figure, measure, panel, paragraph, type Section, type Table } from "../blocks.js";
import { boxPlot, columnChart, logHistogram } from "../charts/amounts.js";
import type { PlayFigures } from "../contents.js";
import { html, shorten } from "../html.js";

export const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

export const songName = (song: Song): string => labelOf(song) || song.item;

function histogramFigure(title: string, { bins, quartiles }: Distribution, axes: [string, string]): Figure {
  const rows = bins.map(({ from, to, count }) => [
    from === to ? from : `${formatCount(from)} to ${formatCount(to)}`,
    count,
  ]);
  return {
    title,
    note: `Each bar spans twice the range of the one before. The median is ${measure(quartiles[2])} and the most ${measure(quartiles[4])}.`,
    chart: logHistogram(bins, axes),
    table: { head: axes, rows },
  };
}

function boxFigure({ songsPerUser, listenersPerSong }: PlayFigures): Figure {
  const names = ["Songs per user", "Listeners per song"];
  const both = [songsPerUser, listenersPerSong];
  return {
    title: "Spread of activity",
    note: "Boxes span the middle half, and lines the least to the most.",
    chart: boxPlot(
      names,
      both.map(({ quartiles }) => quartiles),
      "Count",
      "log",
    ),
    table: {
      head: ["", ...names],
      rows: ["Least", "25%", "Median", "75%", "Most"].map((name, at) => [
        name,
        ...both.map(({ quartiles }) => measure(quartiles[at])),
      ]),
    },
  };
}

function countsFigure(
  title: string,
  note: string,
  labels: string[],
  counts: number[],
  axes: [string, string],
): Figure {
  const rows = labels.map((label, at) => [label, counts[at]]);
  return { title, note, chart: columnChart(labels, counts, axes), table: { head: axes, rows } };
}

function timeFigures({ timeZone, first, last, hours, weekdays }: PlayTimes): Figure[] {
  const note = `In ${timeZone}, from ${first.slice(0, 10)} to ${last.slice(0, 10)}.`;
  const days = WEEKDAYS.map((day) => day.slice(0, 3));
  return [
    countsFigure(
      "By hour of the day",
      note,
      hours.map((_, hour) => String(hour)),
      hours,
      ["Hour", "Rows"],
    ),
    countsFigure("By day of the week", note, days, weekdays, ["Day", "Rows"]),
  ];
}

function valuesFigure({ values, explicit }: PlayFigures): Figure | undefined {
  if (!values || values.commonest.length < 2) return undefined;
  const [labels, counts] = [
    values.commonest.map(({ value }) => measure(value)),
    values.commonest.map(({ rows }) => rows),
  ];
  const name = explicit ? "Rating" : "Play count";
  return countsFigure(`${name}s`, `The ${labels.length} commonest values.`, labels, counts, [name, "Rows"]);
}

function topPanels({
  explicit,
  topItems,
  topUsers,
  topArtists,
  topPlaylists,
  outliers,
}: PlayFigures): Block[] {
  const plays = explicit ? "Ratings" : "Plays";
  const usersTable = (users: PlayFigures["topUsers"]): Table => ({
    head: ["User", plays, "Songs"],
    rows: users.map((each) => [
      html`<span title="${each.user}">${shorten(each.user, 24)}</span>`,
      each.plays,
      each.songs,
    ]),
  });
  const songs = topItems.map((song) => [songName(song), song.plays, song.listeners]);
  const artists = topArtists?.map((each) => [each.artist, each.plays, each.songs]);
  const playlists = topPlaylists?.map(({ name, rows }) => [name, rows]);
  return [
    panel("Top songs", { head: ["Song", plays, "Listeners"], rows: songs }),
    panel("Top users", usersTable(topUsers)),
    artists && panel("Top artists", { head: ["Artist", plays, "Songs"], rows: artists }),
    playlists && panel("Top playlists", { head: ["Playlist", "Rows"], rows: playlists }),
    !!outliers?.users &&
      panel(
        "Outliers",
        usersTable(outliers.top),
        `${countOf(outliers.users, "user")} with more than ${measure(outliers.playsPerSong)} plays a song.`,
      ),
  ];
}

function limitsPanel({ thresholds, rows: all }: PlayFigures): Block {
  if (!thresholds) return undefined;
  return panel("What limits on activity would keep", {
    head: ["Limits", "Users", "Songs", "Rows", "Share of rows"],
    rows: thresholds.map(({ minSongs, minListeners, users, items, rows }) => [
      `${countOf(minSongs, "song")} a user, ${countOf(minListeners, "listener")} a song`,
      users,
      items,
      rows,
      formatPercent(rows / all),
    ]),
  });
}

export function playsSection(figures: PlayFigures): Section {
  const { users, items, pairs, plays, explicit, times } = figures;
  const boxes = boxFigure(figures);
  return {
    title: explicit ? "Ratings" : "Listening",
    blocks: [
      paragraph(
        `Before any limit on activity: ${countOf(plays, explicit ? "rating" : "play")} of ${countOf(items, "song")} by ${countOf(users, "user")}.`,
        `The average user has ${countOf(Math.round(pairs / users), "song")}.`,
      ),
      histogramFigure("Song popularity", figures.listenersPerSong, ["Listeners", "Songs"]),
      histogramFigure("User activity", figures.songsPerUser, ["Songs", "Users"]),
      ...(times ? timeFigures(times) : []),
      boxes,
      valuesFigure(figures) ?? panel("Quartiles of activity", boxes.table),
      ...topPanels(figures),
      limitsPanel(figures),
    ],
  };
}
