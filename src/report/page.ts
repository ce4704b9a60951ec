// Results to one HTML page that needs nothing else.
import { createHash } from "node:crypto";
import { runTask } from "../compute/tasks.js";
import type { Control } from "../core/control.js";
import { GENERATED_WARNING } from "../core/text.js";
import { type Block, type Figure, folded, note, type Section, table } from "./blocks.js";
import { drawCharts } from "./charts/draw.js";
import type { Contents, Provenance } from "./contents.js";
import { REPORT_OPENING } from "./file.js";
import { Html, html } from "./html.js";
import { classifiersSection } from "./sections/classifiers.js";
import { dataSection } from "./sections/data.js";
import { featuresSection } from "./sections/features.js";
import { playsSection } from "./sections/plays.js";
import { provenanceSection } from "./sections/provenance.js";
import { recommendersSection } from "./sections/recommenders.js";
import { savedModelSection } from "./sections/saved-model.js";
import { unplayedSection } from "./sections/unplayed.js";
import { STYLESHEET } from "./stylesheet.js";
import { findingsOf } from "./summary.js";

/** Saving a chart is all that needs a script. Links that held each chart again would double the page. */
const SCRIPT = `
for (const button of document.querySelectorAll("figure button")) {
  button.hidden = false;
  button.onclick = () => {
    const figure = button.closest("figure");
    const svg = new XMLSerializer().serializeToString(figure.querySelector("svg"));
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
    link.download = figure.id + ".svg";
    link.click();
  };
}`;

const POLICY = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${createHash("sha256").update(SCRIPT).digest("base64")}'`;

function sectionsOf(contents: Contents, provenance: Provenance): Section[] {
  const { notes = [], features, classifiers = [], plays, recommenders, model } = contents;
  const findings = [...findingsOf(contents), ...notes].map((finding) => html`<li>${finding}</li>`);
  const sections = [
    {
      title: "Findings",
      blocks: [
        html`<ul class="findings">
          ${findings}
        </ul>`,
      ],
    },
    dataSection(contents),
    features && featuresSection(features),
    ...classifiers.map(classifiersSection),
    plays && playsSection(plays),
    recommenders && recommendersSection(recommenders),
    recommenders?.unplayed && unplayedSection(recommenders.unplayed),
    model && savedModelSection(model),
    provenanceSection(contents, provenance),
  ];
  return sections.flatMap((section) => (section?.blocks.some(Boolean) ? [section] : []));
}

const isFigure = (block: Block): block is Figure => !!block && !(block instanceof Html);

/** Numbered, since titles may repeat or have no Latin letter. */
const anchorOf = (title: string, at: number): string =>
  [at + 1, ...(title.toLowerCase().match(/[a-z\d]+/g) ?? [])].join("-").slice(0, 60);

function figureOf(figure: Figure, svg: string, at: number): Html {
  const { title, isWide } = figure;
  return html`<figure id="figure-${anchorOf(title, at)}" class="${isWide ? "wide" : "half"}">
    <figcaption>
      <h3>${title}</h3>
      ${note(figure.note)}
    </figcaption>
    <button type="button" hidden>Save SVG</button>
    <div class="drawing" role="img" aria-label="${title}">${new Html(svg)}</div>
    ${folded("Figures in a table", table(figure.table))}
  </figure>`;
}

export async function renderPage(
  contents: Contents,
  provenance: Provenance,
  control: Control,
): Promise<string> {
  const { title, source, generated } = contents;
  const sections = sectionsOf(contents, provenance);
  const figures = sections.flatMap(({ blocks }) => blocks.filter(isFigure));
  const task = { module: new URL("./charts/draw.js", import.meta.url).href, run: drawCharts };
  const drawn =
    figures.length > 0
      ? await runTask(
          task,
          figures.map(({ chart }) => chart),
          control,
        )
      : [];
  const blockOf = (block: Block): Exclude<Block, Figure> =>
    isFigure(block) ? figureOf(block, drawn[figures.indexOf(block)], figures.indexOf(block)) : block;
  const links = sections.map((each, at) => html`<a href="#${anchorOf(each.title, at)}">${each.title}</a>`);
  const header = html`<header>
    <h1>${title}</h1>
    ${note(`Earmark report, ${provenance.date.toISOString().slice(0, 10)}, on ${source}`)}
    <nav>${links}</nav>
    ${generated && html`<p class="warning">${GENERATED_WARNING}</p>`}
  </header>`;
  const main = sections.map(
    (each, at) =>
      html`<section id="${anchorOf(each.title, at)}">
        <h2>${each.title}</h2>
        ${each.blocks.map(blockOf)}
      </section>`,
  );
  return [
    REPORT_OPENING,
    `<meta name="viewport" content="width=device-width, initial-scale=1">`,
    `<meta http-equiv="Content-Security-Policy" content="${POLICY}">`,
    html`<title>${title}: ${source}</title>`.markup,
    `<style>${STYLESHEET}</style></head><body>`,
    html`${header}
      <main>${main}</main>`.markup,
    `<script>${SCRIPT}</script></body></html>\n`,
  ].join("\n");
}
