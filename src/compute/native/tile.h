// The register tile behind every dense product: a few rows by a few vectors of sums.
#pragma once

#include "simd.h"

namespace earmark {

// The largest tile that leaves registers for its operands.
constexpr size_t kTileRows = 6;
constexpr size_t kTileVectors = kRegisters == 32 ? 4 : 2;
constexpr size_t kTileColumns = kTileVectors * kLanes;

template <class T, size_t Rows, size_t Vectors>
struct Tile {
  typedef T Vector __attribute__((vector_size(sizeof(Floats))));
  static constexpr size_t kStep = sizeof(Vector) / sizeof(T);

  Vector sums[Rows][Vectors] = {};

  // sums[r][c] += Σₖ left[r][k · leftStride] · right[k · rightStride + c], for k below `depth`.
  EARMARK_INLINE void addProducts(const T* const* left, size_t leftStride, const T* right, size_t rightStride,
                                  size_t depth) {
    for (size_t k = 0; k < depth; k++, right += rightStride) {
      Vector columns[Vectors];
      EARMARK_UNROLL
      for (size_t v = 0; v < Vectors; v++) columns[v] = loadVector(right + v * kStep);
      EARMARK_UNROLL
      for (size_t r = 0; r < Rows; r++) {
        const T factor = left[r][k * leftStride];
        EARMARK_UNROLL
        for (size_t v = 0; v < Vectors; v++) sums[r][v] += factor * columns[v];
      }
    }
  }

  EARMARK_INLINE void storeTo(T* out, size_t stride) const {
    EARMARK_UNROLL
    for (size_t r = 0; r < Rows; r++) {
      EARMARK_UNROLL
      for (size_t v = 0; v < Vectors; v++) storeVector(out + r * stride + v * kStep, sums[r][v]);
    }
  }

  // out += sign · sums
  EARMARK_INLINE void addTo(T* out, size_t stride, T sign = 1) const {
    EARMARK_UNROLL
    for (size_t r = 0; r < Rows; r++) {
      EARMARK_UNROLL
      for (size_t v = 0; v < Vectors; v++) {
        T* place = out + r * stride + v * kStep;
        storeVector(place, loadVector(place) + sign * sums[r][v]);
      }
    }
  }

 private:
  static EARMARK_INLINE Vector loadVector(const T* from) {
    Vector vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
  }
  static EARMARK_INLINE void storeVector(T* to, Vector vector) { std::memcpy(to, &vector, sizeof vector); }
};

using FloatTile = Tile<float, kTileRows, kTileVectors>;

// Asks for the cache lines of some numbers that will soon be read.
EARMARK_INLINE void prefetchRow(const float* row, size_t width) {
  for (size_t at = 0; at < width; at += 16) __builtin_prefetch(row + at);
}

// Lays up to kTileColumns rows side by side, as the right operand of a FloatTile: panel[k][i] = rowAt(i)[k].
template <class RowAt>
void packPanel(RowAt rowAt, size_t count, size_t width, float* panel) {
  if (count < kTileColumns) std::memset(panel, 0, width * kTileColumns * sizeof(float));
  for (size_t i = 0; i < count; i++) {
    const float* row = rowAt(i);
    for (size_t k = 0; k < width; k++) panel[k * kTileColumns + i] = row[k];
  }
}

// Rows `first .. first + 4` of out += sign · leftᵀ · right, from the diagonal rightwards.
// All three are `stride` wide, a multiple of 16; `left` and `right` have `depth` rows.
template <class T>
EARMARK_INLINE void addUpperRows(const T* left, const T* right, size_t depth, size_t stride, size_t first,
                                 T* out, T sign = 1) {
  constexpr size_t kStep = Tile<T, 4, 1>::kStep;
  const T* const rows[4] = {left + first, left + first + 1, left + first + 2, left + first + 3};
  size_t column = first / kStep * kStep;
  for (; column + 2 * kStep <= stride; column += 2 * kStep) {
    Tile<T, 4, 2> tile;
    tile.addProducts(rows, stride, right + column, stride, depth);
    tile.addTo(out + first * stride + column, stride, sign);
  }
  if (column < stride) {
    Tile<T, 4, 1> tile;
    tile.addProducts(rows, stride, right + column, stride, depth);
    tile.addTo(out + first * stride + column, stride, sign);
  }
}

}  // namespace earmark
