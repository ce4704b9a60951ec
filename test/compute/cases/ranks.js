import { uniforms } from "../../support/uniforms.js";

/** Scores of `distinct` values round 0, so that many tie, with some of each of the `odd` ones. */
function scoresOf(count, distinct, odd) {
  const random = uniforms(count + distinct);
  return Float32Array.from({ length: count }, () =>
    random() < 0.1 ? odd[Math.floor(random() * odd.length)] : Math.floor((random() - 0.5) * distinct) / 8,
  );
}

const choosing = (count, distinct, k) => () => ({
  scores: scoresOf(count, distinct, [-Infinity, NaN, 0, -0]),
  out: new Int32Array(k),
});

const ranking = (count, distinct, levelCount) => () => {
  const scores = scoresOf(count, distinct, [-Infinity, Infinity, 0, -0]);
  return { scores, levels: scores.slice(count - levelCount), out: new Float64Array(levelCount) };
};

const shapes = [
  [37, 20, 5],
  [0, 2, 0],
  [3, 2, 3],
  [64, 1e6, 0],
  [200, 1e6, 200],
  [9001, 6, 30],
  [9001, 1e6, 501],
];

export const cases = [
  ...shapes.flatMap(([count, distinct, k]) => {
    const name = `${k} of ${count} scores of ${distinct} values`;
    return [
      { kernel: "largestScores", name, input: choosing(count, distinct, k) },
      { kernel: "rankLevels", name, input: ranking(count, distinct, k) },
    ];
  }),
  { kernel: "largestScores", name: "more wanted than there are", input: choosing(20, 9, 50) },
  {
    kernel: "largestScores",
    name: "every score beats the one before",
    input: () => ({ scores: Float32Array.from({ length: 500 }, (_, at) => at), out: new Int32Array(3) }),
  },
];
