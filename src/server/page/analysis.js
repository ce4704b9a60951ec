// The card that shows the genre and tags of a dropped file, or the tags of one of the server's songs.
import { requestJson, showLatest, songPath } from "./api.js";
import { byId, createBars, createElement, getTitle } from "./view.js";

const GENRES_SHOWN = 5;

async function loadTags(path, file) {
  const { tags } = await requestJson(`${path}?k=6`, file);
  return createBars(
    "Tags",
    tags.map(({ tag, score }) => [tag, score]),
  );
}

async function loadGenre(file) {
  const { genre, probabilities } = await requestJson("v1/genres", file);
  const likeliest = Object.entries(probabilities).sort((a, b) => b[1] - a[1]);
  return createBars(`Genre: ${genre}`, likeliest.slice(0, GENRES_SHOWN));
}

const analyse = showLatest(
  async (name, loaders) => {
    byId("file-status").textContent = `Listening to ${name}…`;
    byId("analysis").replaceChildren();
    const parts = [];
    try {
      for (const load of loaders) parts.push(await load());
    } catch (error) {
      parts.push(createElement("p", "why", error.message));
    }
    return parts;
  },
  (parts, name) => {
    byId("file-status").textContent = name;
    byId("analysis").replaceChildren(...parts);
    byId("file-card").scrollIntoView({ block: "nearest" });
  },
);

export const showTags = (song) => analyse(getTitle(song), [() => loadTags(songPath(song, "tags"))]);

export function startAnalysis({ classifier, tags }) {
  const loaders = [classifier?.takesAudio && loadGenre, tags && ((file) => loadTags("v1/tags", file))].filter(
    Boolean,
  );
  if (loaders.length === 0) {
    byId("drop").hidden = true;
    byId("file-status").textContent =
      "To try your own files here, serve a genre model that was trained on audio, or get the tagger with “earmark fetch musicnn”.";
    return;
  }
  const analyseFile = (file) =>
    file &&
    analyse(
      file.name,
      loaders.map((load) => () => load(file)),
    );
  byId("file").addEventListener("change", ({ target }) => analyseFile(target.files[0]));
  // The whole page takes the drop, since a near miss would make the browser leave it to open the file.
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      byId("drop").classList.toggle("over", type === "dragover");
      if (type === "drop") analyseFile(event.dataTransfer.files[0]);
    });
  }
}
