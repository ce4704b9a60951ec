// What it takes to get the same figures again.
import { formatSeconds } from "../../core/text.js";
import { version } from "../../core/version.js";
import { renderDetails, renderNote, renderParagraph, type Section, renderTable } from "../blocks.js";
import type { ReportContents, Provenance } from "../contents.js";
import { html } from "../html.js";

function listFingerprints({
  fingerprint,
  classifiers = [],
  recommenders,
  model,
}: ReportContents): string[][] {
  const all = [
    [fingerprint, "of the rows as read"],
    ...classifiers.map(({ data }) => [
      data.fingerprint,
      `of the tracks, labelled ${data.target === undefined ? "by genre" : `${data.target} or not`}`,
    ]),
    [recommenders?.data.fingerprint, "of the plays after cleaning"],
    [model?.data?.fingerprint, "of the rows that the model was trained on"],
  ];
  return all.filter((entry): entry is string[] => entry[0] !== undefined);
}

export function buildProvenanceSection(
  contents: ReportContents,
  { command, hasPlaceholders, kernel }: Provenance,
): Section {
  const { classifiers = [], recommenders, stages } = contents;
  const seed = classifiers.at(0)?.seed ?? recommenders?.seed;
  const facts = [
    ...(seed === undefined ? [] : [["Seed", seed]]),
    ["Versions", `Earmark ${version}, Node.js ${process.versions.node}`],
    ["Kernel", kernel === "spark" ? "Spark MLlib" : `${kernel}, on ${process.platform} ${process.arch}`],
    ...listFingerprints(contents).map(([code, what]) => [
      "Data fingerprint",
      html`<code>${code}</code> ${what}`,
    ]),
  ];
  const hasSearch = [...classifiers, recommenders].some((each) =>
    each?.models.some(({ name }) => name.startsWith("auto")),
  );
  const times = stages?.map(({ name, seconds }) => [name, formatSeconds(seconds)]);
  return {
    title: "Reproduce",
    blocks: [
      times && renderDetails("Time taken", renderTable({ head: ["Stage", "Time"], rows: times })),
      renderParagraph(
        `The same data${seed === undefined ? "" : ", seed and kernel"} and this command give the same figures.`,
        hasSearch && "The exception is a search by auto that its time budget cuts short.",
      ),
      // In pieces, since one text is cut where it grows long.
      html`<pre><code>${command.match(/.{1,1000}/gsu)}</code></pre>`,
      hasPlaceholders && renderNote("TABLE stands for a table that was passed in memory."),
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
