// The card that shows the genre and tags of a dropped file, or the tags of one of the server's songs.
import { latestOnly, requestJson, songPath } from "./api.js";
import { attempt, handle } from "./errors.js";
import { onUpdate, state } from "./state.js";
import { byId, createBars, createElement, getTitle } from "./view.js";

const GENRES_SHOWN = 5;

async function loadTags(path, options) {
  const { tags } = await requestJson(`${path}?k=6`, options);
  return createBars(
    "Tags",
    tags.map(({ tag, score }) => [tag, score]),
  );
}

async function loadGenre(options) {
  const { genre, probabilities } = await requestJson("v1/genres", options);
  const likeliest = Object.entries(probabilities).sort((a, b) => b[1] - a[1]);
  return createBars(`Genre: ${genre}`, likeliest.slice(0, GENRES_SHOWN));
}

/** What the server can tell of a file. */
const listLoaders = ({ classifier, tags } = {}) =>
  [classifier?.takesAudio && loadGenre, tags && ((options) => loadTags("v1/tags", options))].filter(Boolean);

const analyse = latestOnly(async (signal, name, loaders, body) => {
  byId("file-status").textContent = `Listening to ${name}…`;
  byId("analysis").replaceChildren();
  try {
    for (const load of loaders) byId("analysis").append(await load({ body, signal }));
  } catch (error) {
    // A fault of the file is shown under its name, and any other in the banner.
    if (![413, 422].includes(error.status)) throw error;
    byId("analysis").append(createElement("p", "why", error.message));
  } finally {
    if (!signal.aborted) byId("file-status").textContent = name;
  }
  byId("file-card").scrollIntoView({ block: "nearest" });
});

export const showTags = (song) =>
  analyse(getTitle(song), [(options) => loadTags(songPath(song, "/tags"), options)]);

function analyseFile(file) {
  const loaders = listLoaders(state.info);
  return file && loaders.length > 0 && analyse(file.name, loaders, file);
}

export function setUpAnalysis() {
  byId("file").addEventListener(
    "change",
    handle(({ target }) => {
      const [file] = target.files;
      // An input that still holds a file reports no change when that file is chosen again.
      target.value = "";
      return analyseFile(file);
    }),
  );
  // The whole page takes the drop, since a near miss would make the browser leave it to open the file.
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      byId("drop").classList.toggle("over", type === "dragover");
      if (type === "drop") attempt(() => analyseFile(event.dataTransfer.files[0]));
    });
  }
  onUpdate(() => {
    byId("drop").hidden = listLoaders(state.info).length === 0;
    byId("drop-hint").hidden = !byId("drop").hidden;
  });
}
