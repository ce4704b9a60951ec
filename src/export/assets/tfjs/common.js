/* global document, tf */

export const byId = (id) => document.getElementById(id);

/** Names from the data go in as text, never as markup. */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const tableRow = (...cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));

/** Loads the model and earmark.json, and hands them to `start`, which gives a line about them. */
export async function openPage(start) {
  try {
    tf.wasm.setWasmPaths("tfjs/");
    await tf.setBackend("wasm");
    const about = await (await fetch("earmark.json")).json();
    byId("status").textContent = await start(await tf.loadGraphModel("./model.json"), about);
    document.querySelector("main").hidden = false;
  } catch (error) {
    byId("status").textContent = `The model did not load: ${error.message}`;
  }
}
