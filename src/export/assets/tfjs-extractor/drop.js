/* global document */
// The part of the demo page that takes an audio file.
import { byId } from "../common.js";
import { extractFromFile } from "./index.js";

/** Calls `onFeatures` for each file that is chosen or dropped on the page; with nothing, if it is unusable. */
export function acceptAudio(onFeatures) {
  let latest;
  async function open(file) {
    if (!file) return;
    latest = file;
    byId("file-status").textContent = `Analysing ${file.name}…`;
    const { features, error } = await extractFromFile(file).then(
      (features) => ({ features }),
      (error) => ({ error }),
    );
    if (file !== latest) return;
    byId("file-status").textContent = error
      ? `Cannot use ${file.name}. ${error.message}`
      : `${file.name}: ${Math.round(features.tempo_bpm)} beats a minute.`;
    onFeatures(features);
  }

  byId("audio").hidden = false;
  byId("file").onchange = ({ target }) => open(target.files[0]);
  document.ondragover = (event) => event.preventDefault();
  document.ondrop = (event) => {
    event.preventDefault();
    open(event.dataTransfer.files[0]);
  };
}
