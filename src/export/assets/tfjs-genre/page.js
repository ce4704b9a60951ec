/* global tf */
import { byId, element, openPage, tableRow } from "./common.js";

/** With rebalanced training or a threshold, the predicted class need not be the most probable one. */
function decide({ classWeights, threshold }, probabilities) {
  if (threshold !== undefined) return Number(probabilities[1] >= threshold);
  const weighted = probabilities.map((probability, at) => probability * classWeights[at]);
  return weighted.indexOf(Math.max(...weighted));
}

await openPage(async (model, { model: kind, features, used, fill, classes, decision, hasExtractor }) => {
  const inputs = new Map();
  for (const name of used) {
    const typical = fill[features.indexOf(name)];
    const value = typical === null ? "" : Number(typical.toPrecision(4));
    inputs.set(
      name,
      element("input", { type: "number", step: "any", ariaLabel: name, value, oninput: show }),
    );
    byId("features").append(tableRow(name, inputs.get(name)));
  }

  function show() {
    const row = features.map((name) => inputs.get(name)?.valueAsNumber ?? NaN);
    const [probabilities] = tf.tidy(() => model.predict(tf.tensor2d([row])).arraySync());
    const ranked = [...classes.keys()].sort((a, b) => probabilities[b] - probabilities[a]);
    byId("prediction").hidden = false;
    byId("genre").textContent = classes[decide(decision, probabilities)];
    byId("probabilities").replaceChildren(
      ...ranked.map((at) =>
        tableRow(
          classes[at],
          element("progress", { value: probabilities[at] }),
          `${(100 * probabilities[at]).toFixed(1)}%`,
        ),
      ),
    );
  }

  if (hasExtractor) {
    const { acceptAudio } = await import("./extractor/drop.js");
    acceptAudio((track) => {
      byId("prediction").hidden = true;
      if (!track) return;
      for (const [name, input] of inputs) input.value = track[name];
      show();
    });
  } else show();
  byId("rule").textContent = `The prediction is ${decision.rule}.`;
  return `Model: ${kind}. It runs in this browser, on TensorFlow.js.`;
});
