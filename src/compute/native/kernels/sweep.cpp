// The block sweep that inverts I + ZᵀZ. The formulas are in portable/similarity/sweep.ts.
#include <cmath>

#include "../binding.h"
#include "../tile.h"

using namespace earmark;

namespace {

constexpr float kNegligible = 1e-18f;

struct Sweep {
  size_t size;
  size_t width;
  Array<float> matrix;
  Array<float> panel;

  explicit Sweep(const Input& input)
      : size(input.count("size", 1, 1 << 16)),
        width(input.count("width", 1, size)),
        matrix(input.array<float>("matrix", size * size)),
        panel(input.array<float>("panel", size * width)) {}
};

// Column by column, so that the inner loop is a vector update: factor[c · width + r] is L(r, c).
void choleskyFactor(const Sweep& sweep, size_t start, double* factor) {
  const size_t width = sweep.width;
  for (size_t c = 0; c < width; c++) {
    double* __restrict column = factor + c * width;
    for (size_t r = c; r < width; r++) column[r] = sweep.matrix[(start + r) * sweep.size + start + c];
    for (size_t earlier = 0; earlier < c; earlier++) {
      const double* __restrict other = factor + earlier * width;
      for (size_t r = c; r < width; r++) column[r] -= other[c] * other[r];
    }
    const double pivot = column[c] = std::sqrt(column[c] < 1 ? 1 : column[c]);
    for (size_t r = c + 1; r < width; r++) column[r] /= pivot;
  }
}

// Moves rows `first .. first + count` of the pivot columns into `strip`, side by side.
void takeStrip(const Sweep& sweep, size_t start, size_t first, size_t count, float* strip) {
  // Above the pivots the entries lie in the pivots' own rows. Either way they are read along a row.
  const size_t above = first < start ? lesser(count, start - first) : 0;
  for (size_t c = 0; c < sweep.width && above > 0; c++) {
    float* const entries = &sweep.matrix[(start + c) * sweep.size + first];
    for (size_t i = 0; i < above; i++) strip[c * kTileColumns + i] = entries[i], entries[i] = 0;
  }
  for (size_t i = above, row = first + above; i < count; i++, row++) {
    const bool isPivot = row < start + sweep.width;
    float* const entries = &sweep.matrix[row * sweep.size + start];
    for (size_t c = 0; c < sweep.width; c++)
      strip[c * kTileColumns + i] = isPivot ? -static_cast<float>(row == start + c) : entries[c];
    std::memset(entries, 0, (isPivot ? row - start + 1 : sweep.width) * sizeof(float));
  }
}

// strip → L⁻¹ strip
void substitute(const float* factor, size_t width, float* strip) {
  for (size_t c = 0; c < width; c++) {
    const float* const row = factor + c;
    float* const solved = strip + c * kTileColumns;
    Tile<float, 1, kTileVectors> tile;
    tile.addProducts(&row, width, strip, kTileColumns, c);
    tile.addTo(solved, 0, -1);
    const float pivot = row[c * width];
    for (size_t i = 0; i < kTileColumns; i++) {
      const float value = solved[i] / pivot;
      solved[i] = std::fabs(value) < kNegligible ? 0 : value;
    }
  }
}

// The tile at (`row`, `first`), of which only `count` columns and the lower triangle are real.
EARMARK_INLINE void subtractTile(const Sweep& sweep, const float* strip, size_t row, size_t first,
                                 size_t count) {
  const size_t size = sweep.size;
  const float* rows[kTileRows];
  for (size_t r = 0; r < kTileRows; r++) {
    const size_t real = row + r < size ? row + r : size - 1;
    rows[r] = &sweep.panel[real * sweep.width];
    for (size_t i = 0; i < count; i += 16) __builtin_prefetch(&sweep.matrix[real * size + first + i], 1);
  }
  FloatTile tile;
  tile.addProducts(rows, 1, strip, kTileColumns, sweep.width);
  if (count == kTileColumns && row >= first + count && row + kTileRows <= size) {
    tile.addTo(&sweep.matrix[row * size + first], size, -1);
    return;
  }
  float sums[kTileRows * kTileColumns];
  tile.storeTo(sums, kTileColumns);
  for (size_t r = 0; r < kTileRows && row + r < size; r++) {
    const size_t columns = row + r - first < count ? row + r - first + 1 : count;
    for (size_t i = 0; i < columns; i++)
      sweep.matrix[(row + r) * size + first + i] -= sums[r * kTileColumns + i];
  }
}

}  // namespace

EARMARK_KERNEL(void, pivotPanel) {
  const Sweep sweep(input);
  const size_t width = sweep.width;
  const size_t start = input.count("start", 0, sweep.size - width);
  const Scratch<double> exactFactor(width * width);
  const Scratch<float> factor(width * width), strip(width * kTileColumns);
  choleskyFactor(sweep, start, exactFactor);
  for (size_t at = 0; at < width * width; at++) factor[at] = static_cast<float>(exactFactor[at]);
  for (size_t first = 0; first < sweep.size; first += kTileColumns) {
    const size_t count = sweep.size - first < kTileColumns ? sweep.size - first : kTileColumns;
    takeStrip(sweep, start, first, count, strip);
    substitute(factor, width, strip);
    for (size_t i = 0; i < count; i++) {
      for (size_t c = 0; c < width; c++) sweep.panel[(first + i) * width + c] = strip[c * kTileColumns + i];
    }
  }
}

EARMARK_KERNEL(void, subtractPanel) {
  const Sweep sweep(input);
  const size_t end = input.count("end", 0, sweep.size);
  const Scratch<float> strip(sweep.width * kTileColumns);
  for (size_t first = input.count("start", 0, end); first < end; first += kTileColumns) {
    const size_t count = end - first < kTileColumns ? end - first : kTileColumns;
    packPanel([&](size_t i) { return &sweep.panel[(first + i) * sweep.width]; }, count, sweep.width, strip);
    for (size_t row = first; row < sweep.size; row += kTileRows)
      subtractTile(sweep, strip, row, first, count);
  }
}
