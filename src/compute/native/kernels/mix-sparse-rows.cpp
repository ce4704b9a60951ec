// Each lane of a vector takes one mix, so a pass over the entries serves many.
#include "../binding.h"
#include "../simd.h"

using namespace earmark;

EARMARK_KERNEL(void, mixSparseRows) {
  const Input matrix = input.object("matrix");
  const size_t rows = matrix.count("rows"), columns = matrix.count("columns"), count = input.count("count");
  const auto offsets = matrix.array<int32_t>("offsets");
  const auto indices = matrix.array<int32_t>("indices");
  const auto values = matrix.array<float>("values", indices.size);
  const auto weights = input.array<float>("weights", count * rows);
  const auto scales = input.array<float>("scales", columns);
  const auto out = input.array<float>("out", count * columns);
  offsets.requireOffsets(0, rows, indices.size);
  indices.requireBelow(columns, offsets[0], offsets[rows]);

  Scratch<float> totals(columns * kLanes);
  for (size_t first = 0; first < count; first += kLanes) {
    const size_t mixes = lesser(kLanes, count - first);
    if (first > 0) std::memset(totals, 0, columns * sizeof(Floats));
    for (size_t row = 0; row < rows; row++) {
      Floats weight{};
      for (size_t lane = 0; lane < mixes; lane++) weight[lane] = weights[(first + lane) * rows + row];
      for (size_t at = offsets[row], end = offsets[row + 1]; at < end; at++) {
        float* const total = totals + indices[at] * kLanes;
        store(total, load(total) + values[at] * weight);
      }
    }
    constexpr size_t kStrip = 256;
    for (size_t start = 0; start < columns; start += kStrip) {
      for (size_t lane = 0; lane < mixes; lane++) {
        float* const target = &out[(first + lane) * columns];
        for (size_t column = start; column < lesser(columns, start + kStrip); column++)
          target[column] = totals[column * kLanes + lane] * scales[column];
      }
    }
  }
}
