/** A function that gives seeded numbers in (0, 1), by the Park–Miller generator. */
export function uniforms(seed) {
  let state = (seed * 7919 + 104_729) % 2_147_483_647;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

/** A sparse matrix in which each entry is present with the chance that `densityOf(row)` gives. */
export function randomSparse(random, rows, columns, densityOf, valueOf = () => 1) {
  const [offsets, indices] = [[0], []];
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) if (random() < densityOf(row)) indices.push(column);
    offsets.push(indices.length);
  }
  const values = Float32Array.from(indices, valueOf);
  return { rows, columns, offsets: Int32Array.from(offsets), indices: Int32Array.from(indices), values };
}
