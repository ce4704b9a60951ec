#include "dot-products.h"

using namespace earmark;

EARMARK_KERNEL(void, dotProducts) {
  const DotOperands operands(input);
  const size_t width = operands.width, targetCount = operands.targetCount,
               queryCount = operands.queryRows.size;
  const auto out = input.array<float>("out", queryCount * targetCount);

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
