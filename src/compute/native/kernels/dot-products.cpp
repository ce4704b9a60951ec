#include "dot-products.h"

using namespace earmark;

namespace {

constexpr size_t kMostWithoutPanels = 32;

// Some queries times four targets, straight from their rows. A product has the same bits in any company.
template <size_t Queries>
EARMARK_INLINE void multiplyRows(const DotOperands& operands, size_t query, size_t target, float* out) {
  const size_t columns = lesser(4, operands.targetCount - target);
  const float *left[Queries], *right[4];
  for (size_t q = 0; q < Queries; q++) left[q] = operands.query(query + q);
  for (size_t t = 0; t < 4; t++) right[t] = operands.target(target + lesser(t, columns - 1));
  Floats totals[Queries][4] = {};
  for (size_t at = 0; at < operands.width; at += kLanes) {
    Floats parts[Queries];
    EARMARK_UNROLL
    for (size_t q = 0; q < Queries; q++) parts[q] = load(left[q] + at);
    EARMARK_UNROLL
    for (size_t t = 0; t < 4; t++) {
      const Floats other = load(right[t] + at);
      EARMARK_UNROLL
      for (size_t q = 0; q < Queries; q++) totals[q][t] += parts[q] * other;
    }
  }
  EARMARK_UNROLL
  for (size_t q = 0; q < Queries; q++) {
    const Floats4 four = sums(totals[q][0], totals[q][1], totals[q][2], totals[q][3]);
    float* const place = out + (query + q) * operands.targetCount + target;
    if (columns == 4) {
      std::memcpy(place, &four, sizeof four);
    } else {
      for (size_t t = 0; t < columns; t++) place[t] = four[t];
    }
  }
}

void multiplyWithoutPanels(const DotOperands& operands, float* out) {
  constexpr size_t kTargetsInCache = 16;
  const size_t queryCount = operands.queryRows.size;
  for (size_t first = 0; first < operands.targetCount; first += kTargetsInCache) {
    const size_t last = lesser(operands.targetCount, first + kTargetsInCache);
    size_t query = 0;
    for (; query + 3 <= queryCount; query += 3) {
      for (size_t target = first; target < last; target += 4) multiplyRows<3>(operands, query, target, out);
    }
    for (; query < queryCount; query++) {
      for (size_t target = first; target < last; target += 4) multiplyRows<1>(operands, query, target, out);
    }
  }
}

}  // namespace

EARMARK_KERNEL(void, dotProducts) {
  const DotOperands operands(input);
  const size_t width = operands.width, targetCount = operands.targetCount,
               queryCount = operands.queryRows.size;
  const auto out = input.array<float>("out", queryCount * targetCount);

  // Small batches of padded rows all go one way, so that a score does not depend on its batch.
  if (width % 16 == 0 && queryCount <= kMostWithoutPanels) return multiplyWithoutPanels(operands, out.data);
  if (queryCount < kFewestForTiles) {
    for (size_t target = 0; target < targetCount; target++) {
      for (size_t query = 0; query < queryCount; query++) {
        out[query * targetCount + target] = dot(operands.query(query), operands.target(target), width);
      }
    }
    return;
  }

  Scratch<float> panel(width * kTileColumns), edge(kTileRows * kTileColumns);
  for (size_t target = 0; target < targetCount; target += kTileColumns) {
    const size_t columns = lesser(kTileColumns, targetCount - target);
    packPanel([&](size_t at) { return operands.target(target + at); }, columns, width, panel);
    for (size_t query = 0; query < queryCount; query += kTileRows) {
      const size_t rows = lesser(kTileRows, queryCount - query);
      const float* left[kTileRows];
      for (size_t r = 0; r < kTileRows; r++) left[r] = operands.query(query + lesser(r, rows - 1));
      FloatTile tile;
      tile.addProducts(left, 1, panel, kTileColumns, width);
      float* corner = &out[query * targetCount + target];
      if (rows == kTileRows && columns == kTileColumns) {
        tile.storeTo(corner, targetCount);
        continue;
      }
      tile.storeTo(edge, kTileColumns);
      for (size_t r = 0; r < rows; r++) {
        std::memcpy(corner + r * targetCount, edge + r * kTileColumns, columns * sizeof(float));
      }
    }
  }
}
