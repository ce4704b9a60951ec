// Vega loads only by import(), which tslab would turn into require() in any file that it compiles.
exports.renderSvg = async (spec) => {
  const [vega, { compile }] = await Promise.all([import("vega"), import("vega-lite")]);
  const view = new vega.View(vega.parse(compile(spec).spec), { renderer: "none" });
  return view.toSVG();
};
