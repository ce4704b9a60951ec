// Charts to SVG. This runs on the pool, so that Vega neither loads on the caller's thread nor holds it up.
import type { Chart } from "./style.js";

interface TextMetrics {
  width(item: { fontSize?: number }, text: unknown): number;
}

/** Without a canvas Vega takes every letter for 0.8 em, which leaves wide gaps beside labels. */
function estimateWidthInEms(text: string): number {
  let ems = 0;
  for (const letter of text) {
    if (/[ijltfrI.,:;'|!()[\] -]/.test(letter)) ems += 0.33;
    else if (/[mwMW@%…]/.test(letter) || letter > "\u2e7f") ems += 1;
    else ems += /[a-z\d_]/.test(letter) ? 0.57 : 0.74;
  }
  return ems;
}

/** Only inside tags: the text between them is the user's. Quotes and brackets within either are escaped. */
function compactSvg(svg: string): string {
  return svg.replace(/<[^>]+>/g, (tag) =>
    tag.replace(/ (class|pointer-events)="[^"]*"/g, "").replace(/(\.\d\d)\d+(?![\de])/g, "$1"),
  );
}

export async function drawCharts(charts: Chart[]): Promise<string[]> {
  const [vega, { compile }] = await Promise.all([import("vega"), import("vega-lite")]);
  const { textMetrics } = vega as unknown as { textMetrics: TextMetrics };
  textMetrics.width = ({ fontSize = 11 }, text) => fontSize * estimateWidthInEms(String(text));
  const logger = vega.logger(vega.None);
  const drawn: string[] = [];
  for (const [at, chart] of charts.entries()) {
    vega.resetSVGDefIds();
    const view = new vega.View(vega.parse(compile(chart, { logger }).spec), { renderer: "none" });
    // The charts share a page, so each needs its own names for its gradients.
    const svg = (await view.toSVG()).replace(/<[^>]+>/g, (tag) =>
      tag.replaceAll("gradient_", `gradient_${at}_`),
    );
    drawn.push(compactSvg(svg));
    view.finalize();
  }
  return drawn;
}
