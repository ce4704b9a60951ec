// watch-history.json from Google Takeout, which mixes YouTube Music's plays with videos.
import { type DataRecord, SkippedRow } from "../formats/records.js";
import {
  asText,
  type SourceEntry,
  type FileSource,
  joinNames,
  listObjects,
  mapJson,
  splitNames,
} from "./source.js";

/** Takeout wraps each title in a sentence, in the account's language. */
const WATCHED_PREFIX =
  /^(Watched|Has visto|Vous avez regardé|Hai guardato|Assistiu a|Obejrzano:|Tittade på|Ați vizionat|Zhlédli jste video|Просмотрено видео|Ви дивилися відео)\s/;
const WATCHED_SUFFIX =
  /\s(angesehen|katsottiin|adlı videoyu izlediniz|を視聴しました|을\(를\) 시청했습니다\.)$/;
const WATCHED_IN_DUTCH = /^Je hebt naar (.*) gekeken$/;
/** The channel that YouTube generates for an artist. */
const TOPIC = /\s[-–]\s(Topic|Thema|Tema|Sujet|Temat)$/;
const VIDEO_NOTE = /\s*[([][^()[\]]*\b(official|lyrics?|audio|video|visuali[sz]er)\b[^()[\]]*[)\]]/gi;

function unwrapTitle(sentence: string): string {
  const pattern = [WATCHED_PREFIX, WATCHED_SUFFIX].find((each) => each.test(sentence));
  return pattern ? sentence.replace(pattern, "") : sentence.replace(WATCHED_IN_DUTCH, "$1");
}

function parseActivity({
  header,
  title: sentence,
  titleUrl,
  subtitles,
  time,
}: DataRecord): SourceEntry | SkippedRow {
  if (!/^YouTube\sMusic$/.test(asText(header))) return new SkippedRow("not a song");
  if (typeof titleUrl === "string" && !titleUrl.includes("watch?")) return new SkippedRow("not a play");
  const channel = asText(listObjects(subtitles).at(0)?.name);
  // A removed video has no channel, and only its address for a title.
  if (channel === "") return new SkippedRow("no artist");
  let [artist, title] = [channel.replace(TOPIC, ""), unwrapTitle(asText(sentence))];
  if (artist === channel) {
    // On other channels a song is "Artist - Title (Official Video)".
    ({ artist, title } = splitNames(title.replace(VIDEO_NOTE, "")));
    artist ||= channel.replace(/VEVO$/, "");
  }
  return { item: joinNames(artist, title), artist, title, time };
}

export const youtubeMusic: FileSource = {
  format: "YouTube Music history",
  holds: "history",
  matches: (start) =>
    /^\s*[[{]/.test(start) && /"header"\s*:\s*"YouTube/.test(start) && /"time"\s*:/.test(start),
  read: (file) => mapJson(file, (activity) => [parseActivity(activity)]),
};
