// What it takes to get the same figures again.
import { formatSeconds } from "../../core/text.js";
import { version } from "../../core/version.js";
import { folded, note, paragraph, type Section, table } from "../blocks.js";
import type { Contents, Provenance } from "../contents.js";
import { html } from "../html.js";

export function provenanceSection(
  contents: Contents,
  { command, hasPlaceholders, kernel }: Provenance,
): Section {
  const { classifiers = [], recommenders, model, stages } = contents;
  const seed = classifiers.at(0)?.data.seed ?? recommenders?.seed;
  const trainedOn = [...classifiers, recommenders, model].flatMap((result) => result?.data ?? []);
  const fingerprints = new Map(trainedOn.map(({ fingerprint, source }) => [fingerprint, source]));
  const facts = [
    ...(seed === undefined ? [] : [["Seed", seed]]),
    ["Versions", `Earmark ${version}, Node.js ${process.versions.node}`],
    ["Kernel", `${kernel}, on ${process.platform} ${process.arch}`],
    ...Array.from(fingerprints, ([fingerprint, source]) => [
      "Data fingerprint",
      html`<code>${fingerprint}</code> ${source}`,
    ]),
  ];
  const times = stages?.map(({ name, seconds }) => [name, formatSeconds(seconds)]);
  return {
    title: "Reproduce",
    blocks: [
      times && folded("Time taken", table({ head: ["Stage", "Time"], rows: times })),
      paragraph(
        `The same data${seed === undefined ? "" : ", seed and kernel"} and this command give the same figures.`,
      ),
      // In pieces, since one text is cut where it grows long.
      html`<pre><code>${command.match(/.{1,1000}/gsu)}</code></pre>`,
      hasPlaceholders && note("TABLE stands for a table that was passed in memory."),
      html`<dl>
        ${facts.map(
          ([name, value]) =>
            html`<dt>${name}</dt>
              <dd>${value}</dd>`,
        )}
      </dl>`,
    ],
  };
}
