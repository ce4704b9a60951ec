// The kernels of a release beside those that this machine's compiler builds. Run `npm run release` first.
import { cpSync, existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));
const machine = `${process.platform}-${process.arch}`;

export async function earmarkSide({ folder, call, source, options }) {
  const earmark = await import(pathToFileURL(join(folder, "dist", "index.js")).href);
  const start = performance.now();
  const { result } = await earmark[call](source, options);
  return { seconds: result?.models[0].seconds.fit ?? (performance.now() - start) / 1000 };
}

/** A copy of the built package with the release's kernels in the place of the local ones. */
function copyWithPrebuilt(folder, kernels) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (const name of ["dist", "package.json"])
    cpSync(join(root, name), join(folder, name), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
  cpSync(kernels, join(folder, "prebuilds", machine), { recursive: true });
  return folder;
}

export default function (bench) {
  const kernels = join(root, "build", "release", machine);
  if (!bench.realData() || !existsSync(kernels)) return;
  const folders = {
    "Built here": root,
    Prebuilt: copyWithPrebuilt(join(bench.cacheFolder, "prebuilt"), kernels),
  };
  const recs = (options) => [
    "compareRecommenders",
    bench.realData("splits", "cds-train.tsv.gz"),
    { holdout: 0, ...options },
  ];
  const genre = (options) => [
    "compareClassifiers",
    bench.realData("splits", "genre-train.tsv"),
    { holdout: 0, ...options },
  ];
  const audio = (extractor, folder) => [
    "extractFeatures",
    bench.realData("audio", folder),
    { extractor, cache: false },
  ];
  const works = {
    "ALS, 128 factors": recs({ rules: "implicit", factors: 128 }),
    "ALS, 256 factors in blocks": recs({ factors: 256, iterations: 6 }),
    "Exact EASE": [
      "compareRecommenders",
      bench.realData("splits", "taste-train.tsv.gz"),
      { model: "ease", holdout: 0 },
    ],
    Forest: genre({ model: "forest", trees: 400 }),
    Boosting: genre({ model: "boosting" }),
    "standard features": audio("standard", "gtzan-30s"),
    ...(process.env.EARMARK_MUSICNN && { musicnn: audio("musicnn", "reference") }),
  };
  for (const kernel of ["", "avx2"]) {
    for (const [work, [call, source, options]] of Object.entries(works)) {
      const sides = Object.entries(folders).map(([name, folder]) => [
        name,
        bench.node(
          import.meta.url,
          earmarkSide,
          { folder, call, source, options },
          { EARMARK_KERNEL: kernel },
        ),
      ]);
      bench.compare(`${work}, ${kernel || "fastest kernel"}`, Object.fromEntries(sides));
    }
  }
}
