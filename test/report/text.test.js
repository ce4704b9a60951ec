import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { barChart, boxPlot, columnChart } from "../../src/report/charts/amounts.js";
import { drawCharts } from "../../src/report/charts/draw.js";
import { heatMap } from "../../src/report/charts/heat-map.js";
import { curveChart, dotPlot } from "../../src/report/charts/scores.js";
import { html, shorten, replaceUnshowable } from "../../src/report/html.js";
import { AWKWARD, tagsIn, textsIn, unescaped } from "./support.js";

describe("html", () => {
  it("keeps any text as that text", () => {
    fc.assert(
      fc.property(fc.oneof(fc.string(), fc.string({ unit: "binary" })), (text) => {
        const { markup } = html`${text}`;
        expect(markup).not.toMatch(/[<>"']/);
        expect(unescaped(markup)).toBe(replaceUnshowable(text));
      }),
      { seed: 1 },
    );
  });

  it("marks what XML forbids or would reverse the line", () => {
    expect(replaceUnshowable("a\0b\x1b\ud800\u202e\t🎸")).toBe("a\ufffdb\ufffd\ufffd\ufffd\t🎸");
  });

  it("never cuts a character in two", () => {
    expect([shorten("🎸🎸🎸", 3), shorten("🎸🎸🎸🎸", 3)]).toEqual(["🎸🎸🎸", "🎸🎸…"]);
  });
});

describe("charts", () => {
  const counts = AWKWARD.map((_, at) => at + 1);
  const estimates = counts.map((value) => ({ value }));
  const charts = {
    bars: barChart(AWKWARD, counts, "Count"),
    columns: columnChart(AWKWARD, counts, ["Name", "Count"]),
    boxes: boxPlot(
      AWKWARD,
      counts.map(() => [1, 2, 3, 4, 5]),
      "Count",
      "log",
    ),
    "heat maps": heatMap(
      AWKWARD,
      counts.map(() => counts.map(() => 0.5)),
      "confusion",
    ),
    "rows of dots": dotPlot({ rows: AWKWARD, series: [{ name: "a", estimates }], title: "Score" }),
    "series of dots": dotPlot({
      rows: ["a"],
      series: AWKWARD.map((name) => ({ name, estimates: [{ value: 1 }] })),
      title: "Score",
    }),
    curves: curveChart(
      AWKWARD.map((name) => ({ name, x: [0, 1], y: [0, 1] })),
      ["x", "y"],
    ),
  };

  it.each(Object.keys(charts))("%s show awkward names letter for letter", async (kind) => {
    const [svg] = await drawCharts([charts[kind]]);
    expect(textsIn(svg, "text")).toEqual(expect.arrayContaining(AWKWARD));
    expect(["script", "a"].filter((tag) => tagsIn(svg).has(tag))).toEqual([]);
  });

  it("keep apart names that are shortened alike", async () => {
    const names = ["a", "b"].map((middle) => `${"x".repeat(30)}${middle}${"y".repeat(30)}`);
    const [svg] = await drawCharts([barChart(names, [1, 2], "Count")]);
    expect(textsIn(svg, "text").filter((text) => text.includes("…"))).toHaveLength(2);
  });

  it("each refer to their own gradient", async () => {
    const drawn = await drawCharts([charts["heat maps"], charts["heat maps"]]);
    const ids = drawn.map((svg) => /<linearGradient id="([^"]+)"/.exec(svg)[1]);
    expect(ids[0]).not.toBe(ids[1]);
    drawn.forEach((svg, at) => expect(svg).toContain(`url(#${ids[at]})`));
  });
});
