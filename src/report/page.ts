// Results to one HTML page that needs nothing else.
import { createHash } from "node:crypto";
import { runTask } from "../compute/tasks.js";
import type { Control } from "../core/control.js";
import { GENERATED_WARNING } from "../core/text.js";
import { type Block, type Figure, renderDetails, renderNote, type Section, renderTable } from "./blocks.js";
import { drawCharts } from "./charts/draw.js";
import type { ReportContents, Provenance } from "./contents.js";
import { REPORT_OPENING } from "./file.js";
import { Html, html } from "./html.js";
import { buildClassifiersSection, buildClassifierTestSection } from "./sections/classifiers.js";
import { buildDataSection } from "./sections/data.js";
import { buildFeaturesSection } from "./sections/features.js";
import { buildPlaysSection } from "./sections/plays.js";
import { buildProvenanceSection } from "./sections/provenance.js";
import { buildRecommendersSection, buildRecommenderTestSection } from "./sections/recommenders.js";
import { buildSavedModelSection } from "./sections/saved-model.js";
import { buildUnplayedSection, buildUnplayedTestSection } from "./sections/unplayed.js";
import { STYLESHEET } from "./stylesheet.js";
import { listFindings } from "./summary.js";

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

function buildSections(contents: ReportContents): Section[] {
  const {
    notes = [],
    features,
    classifiers = [],
    classifierTest,
    plays,
    recommenders,
    recommenderTest,
    model,
  } = contents;
  const findings = [...listFindings(contents), ...notes].map((finding) => html`<li>${finding}</li>`);
  const sections = [
    {
      title: "Findings",
      blocks: [
        html`<ul class="findings">
          ${findings}
        </ul>`,
      ],
    },
    buildDataSection(contents),
    features && buildFeaturesSection(features),
    ...classifiers.map(buildClassifiersSection),
    classifierTest && buildClassifierTestSection(classifierTest),
    plays && buildPlaysSection(plays),
    recommenders && buildRecommendersSection(recommenders),
    recommenders?.unplayed && buildUnplayedSection(recommenders.unplayed),
    recommenderTest && buildRecommenderTestSection(recommenderTest),
    recommenderTest?.unplayed && buildUnplayedTestSection(recommenderTest.unplayed),
    model && buildSavedModelSection(model),
  ];
  return sections.flatMap((section) => (section?.blocks.some(Boolean) ? [section] : []));
}

const isFigure = (block: Block): block is Figure => !!block && !(block instanceof Html);

export interface DrawnFigure extends Figure {
  /** The title of its section. */
  section: string;
  svg: string;
}

/** Every figure of the report, in order. */
export async function drawFigures(contents: ReportContents, control: Control): Promise<DrawnFigure[]> {
  const figures = buildSections(contents).flatMap(({ title, blocks }) =>
    blocks.filter(isFigure).map((figure) => ({ ...figure, section: title })),
  );
  if (figures.length === 0) return [];
  const task = { module: new URL("./charts/draw.js", import.meta.url).href, run: drawCharts };
  const charts = figures.map(({ chart }) => chart);
  const drawn = await runTask(task, charts, control);
  return figures.map((figure, at) => ({ ...figure, svg: drawn[at] }));
}

/** Numbered, since titles may repeat or have no Latin letter. */
const toAnchor = (title: string, at: number): string =>
  [at + 1, ...(title.toLowerCase().match(/[a-z\d]+/g) ?? [])].join("-").slice(0, 60);

function renderFigure(figure: DrawnFigure, at: number): Html {
  const { title, isWide, svg } = figure;
  return html`<figure id="figure-${toAnchor(title, at)}" class="${isWide ? "wide" : "half"}">
    <figcaption>
      <h3>${title}</h3>
      ${renderNote(figure.note)}
    </figcaption>
    <button type="button" hidden>Save SVG</button>
    <div class="drawing" role="img" aria-label="${title}">${new Html(svg)}</div>
    ${renderDetails("Figures in a table", renderTable(figure.table))}
  </figure>`;
}

/** Pass `drawn` if the figures have been drawn already. */
export async function renderPage(
  contents: ReportContents,
  provenance: Provenance,
  control: Control,
  drawn?: DrawnFigure[],
): Promise<string> {
  const { title, source, generated } = contents;
  const figures = (drawn ?? (await drawFigures(contents, control))).map(renderFigure);
  const sections = [...buildSections(contents), buildProvenanceSection(contents, provenance)];
  const renderBlock = (block: Block): Exclude<Block, Figure> => (isFigure(block) ? figures.shift() : block);
  const links = sections.map((each, at) => html`<a href="#${toAnchor(each.title, at)}">${each.title}</a>`);
  const header = html`<header>
    <h1>${title}</h1>
    ${renderNote(`Earmark report, ${provenance.date.toISOString().slice(0, 10)}, on ${source}`)}
    <nav>${links}</nav>
    ${generated && html`<p class="warning">${GENERATED_WARNING}</p>`}
  </header>`;
  const main = sections.map(
    (each, at) =>
      html`<section id="${toAnchor(each.title, at)}">
        <h2>${each.title}</h2>
        ${each.blocks.map(renderBlock)}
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
