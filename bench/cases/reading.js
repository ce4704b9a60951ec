import { startTimer } from "../../dist/core/control.js";
import { readFeatures } from "../../dist/io/readers/features.js";
import { readPlays } from "../../dist/io/readers/plays.js";
import { buildPlaysMatrix } from "../../dist/recs/data/matrix.js";

const total = (values) => values.reduce((sum, value) => sum + value, 0);

export async function playsSide({ folder }) {
  const elapsed = startTimer();
  const { matrix } = await buildPlaysMatrix(await readPlays(folder), {}, {});
  const seconds = elapsed();
  const { rows, columns, values } = matrix;
  return { seconds, quality: { users: rows, songs: columns, pairs: values.length, plays: total(values) } };
}

export async function featuresSide({ folder }) {
  const elapsed = startTimer();
  const { ids, columns } = await readFeatures(folder);
  return { seconds: elapsed(), quality: { rows: ids.size, "sum of the last column": total(columns.at(-1)) } };
}

export default async function (bench) {
  const sides = (side, work, folder) => ({
    Earmark: bench.node(import.meta.url, side, { folder }),
    pandas: bench.python("read_tables.py", { work, folder, engine: "c" }),
    "pandas, one part after another": bench.python("read_tables.py", {
      work,
      folder,
      engine: "c",
      threads: 1,
    }),
    "pandas on PyArrow": bench.python("read_tables.py", { work, folder, engine: "pyarrow" }),
  });
  for (const [size, scale] of Object.entries({ "1M": 0.021, "10M": 0.21 })) {
    const { paths } = await bench.sample({ scale, only: "plays" });
    const work = `${size} gzipped triplets to a sparse matrix, generated`;
    bench.compare(work, sides(playsSide, "plays", paths.triplets));
  }
  const { paths } = await bench.sample({ scale: 0.1, only: "features", width: 168 });
  const work = "100,000 gzipped rows of 168 features, generated";
  bench.compare(work, sides(featuresSide, "features", paths.features));
}
