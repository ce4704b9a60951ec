// Implicit ALS beside `implicit`: the same equations, iterations and conjugate-gradient steps.
import { availablePaths } from "../../dist/compute/kernels.js";
import { formatCount } from "../../dist/core/text.js";
import { earmarkFit, generatedSplit, LARGER_SETS, realSplits } from "../harness/plays.js";

const ITERATIONS = 15;

export default async function (bench) {
  function compare(name, folder, factors) {
    const options = { rules: "implicit", factors, iterations: ITERATIONS };
    const paths = availablePaths().slice(1).reverse().slice(0, 2);
    bench.compare(`${name}, ${factors} factors`, {
      ...Object.fromEntries(
        paths.map((path) => [
          `Earmark, ${path}`,
          earmarkFit(bench, { folder, options }, { EARMARK_KERNEL: path }),
        ]),
      ),
      implicit: bench.python("implicit_als.py", { folder, options: { factors, iterations: ITERATIONS } }),
    });
  }

  const folder = await generatedSplit(bench, 10e6);
  for (const factors of [64, 128])
    compare(`${formatCount(10e6 * bench.scale)} generated plays`, folder, factors);
  const fit = { folder, options: { rules: "implicit", factors: 64, iterations: ITERATIONS } };
  bench.compare("The same generated plays by threads", {
    "Earmark, 2 threads": earmarkFit(bench, { ...fit, threads: 2 }),
    "Earmark, 1 thread": earmarkFit(bench, { ...fit, threads: 1 }),
  });
  for (const { name, folder: real } of await realSplits(bench)) compare(name, real, 64);
  for (const { name, folder: real } of await realSplits(bench, LARGER_SETS)) {
    for (const factors of [64, 128]) compare(name, real, factors);
    // On one thread the seconds are CPU time.
    bench.compare(`${name}, each at its defaults, one thread`, {
      Earmark: earmarkFit(bench, { folder: real, options: {}, threads: 1 }),
      implicit: bench.python("implicit_als.py", { folder: real, options: { num_threads: 1 } }),
    });
  }
}
