/* global tf */
import { byId, element, openPage, tableRow } from "./common.js";
import { listSearchTerms, normaliseName } from "./names.js";

const SHOWN = 10;

/** `history` maps each song's position to its plays or rating. */
function recommend(model, history, takesUser, outputs) {
  return tf.tidy(() => {
    const inputs = {
      history: tf.tensor1d([...history.keys()], "int32"),
      values: tf.tensor1d([...history.values()]),
      k: tf.scalar(SHOWN, "int32"),
      ...(takesUser && { user: tf.scalar(-1, "int32") }),
    };
    const [items, scores] = model.execute(inputs, outputs).map((tensor) => tensor.arraySync());
    return items.map((song, at) => ({ song, score: scores[at] }));
  });
}

await openPage(
  (model, { model: kind, values, topRating = 1, items, titles, artists, users, playedItems }) => {
    const labels = items.map(
      (id, song) => [artists?.[song], titles?.[song]].filter(Boolean).join(" – ") || id,
    );
    // A song that was taken down has no id.
    const searchable = labels.map((label, song) =>
      label === null ? "" : ` ${normaliseName(`${label} ${items[song]}`)}`,
    );
    const history = new Map();

    function button(text, song, change) {
      const onclick = ({ target }) => {
        const table = target.closest("table");
        const { rowIndex } = target.closest("tr");
        change();
        show();
        // The button is gone, so the keyboard goes on from the one that took its place.
        const buttons = [...table.querySelectorAll("button")];
        (buttons[rowIndex] ?? buttons.at(-1) ?? byId("search")).focus();
      };
      return element("button", { ariaLabel: `${text} ${labels[song]}`, onclick }, text);
    }
    const addButton = (song) => button("Add", song, () => history.set(song, topRating));

    function valueInput(song) {
      // The lists change as one types. Were they to change on leaving the field, a click on one would be lost.
      const oninput = ({ target }) => {
        if (!Number.isFinite(target.valueAsNumber)) return;
        history.set(song, target.valueAsNumber);
        showRecommended();
      };
      const onchange = ({ target }) => (target.value = history.get(song));
      const ariaLabel = `${values} of ${labels[song]}`;
      return element("input", {
        type: "number",
        step: "any",
        value: history.get(song),
        ariaLabel,
        oninput,
        onchange,
      });
    }

    function showFound() {
      const words = listSearchTerms(byId("search").value);
      const found = [];
      for (let song = 0; words.length > 0 && song < items.length && found.length < SHOWN; song++) {
        if (!history.has(song) && words.every((word) => searchable[song].includes(word))) found.push(song);
      }
      byId("found").replaceChildren(...found.map((song) => tableRow(labels[song], addButton(song))));
      if (words.length > 0 && found.length === 0) byId("found").append(tableRow("No other song matches."));
    }

    function showRecommended() {
      showList("recommended", ["items", "scores"]);
      if (playedItems === undefined) return;
      byId("unplayed-heading").textContent = "Songs that nobody has played yet";
      showList("unplayed", ["newItems", "newScores"]);
    }

    function showList(id, outputs) {
      byId(id).replaceChildren(
        ...recommend(model, history, users, outputs).map(({ song, score }) =>
          tableRow(labels[song], Number.isInteger(score) ? score : score.toPrecision(4), addButton(song)),
        ),
      );
    }

    function show() {
      byId("history-heading").textContent = history.size > 0 ? `Your songs and their ${values}` : "";
      byId("recommended-heading").textContent = history.size > 0 ? "Recommended" : "Popular, by listeners";
      byId("history").replaceChildren(
        ...[...history.keys()].map((song) =>
          tableRow(
            labels[song],
            valueInput(song),
            button("Remove", song, () => history.delete(song)),
          ),
        ),
      );
      showFound();
      showRecommended();
    }

    byId("search").oninput = showFound;
    show();
    return `Model: ${kind}, with ${items.length.toLocaleString("en")} songs. It runs in this browser, on TensorFlow.js.`;
  },
);
