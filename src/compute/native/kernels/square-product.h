// Rows times a square matrix, which is packed once for the register tile.
#pragma once

#include "../tile.h"

namespace earmark {

class SquareProduct {
 public:
  // `square` is `width` × `width`, with `width` a multiple of 16. Without one, nothing is allocated.
  template <class T>
  SquareProduct(const T* square, size_t width)
      : width_(width), panels_(square ? width * roundUp(width, kTileColumns) : 0) {
    if (!square) return;
    for (size_t k = 0; k < width; k++) {
      for (size_t c = 0; c < width; c++) {
        const float value = static_cast<float>(square[k * width + c]);
        panels_[(c / kTileColumns * width + k) * kTileColumns + c % kTileColumns] =
            __builtin_fabsf(value) < kTiny ? 0 : value;
      }
    }
  }

  // out = rows · square. Both have room for `count` rows rounded up to kTileRows, and the rows of `out`
  // are at least roundUp(width, kTileColumns) apart.
  __attribute__((noinline)) void multiply(const float* rows, size_t rowStride, size_t count, float* out,
                                          size_t outStride) const {
    for (size_t column = 0; column < width_; column += kTileColumns) {
      for (size_t first = 0; first < count; first += kTileRows) {
        float* const target = out + first * outStride + column;
        if (width_ - column > kTileColumns / 2) {
          multiplyTile<kTileVectors>(rows + first * rowStride, rowStride, column, target, outStride);
        } else {
          multiplyTile<kTileVectors / 2>(rows + first * rowStride, rowStride, column, target, outStride);
        }
      }
    }
  }

  // Products of smaller numbers would be subnormal, which some processors take a hundred times longer over.
  static constexpr float kTiny = 1e-18f;

 private:
  template <size_t Vectors>
  EARMARK_INLINE void multiplyTile(const float* rows, size_t rowStride, size_t column, float* out,
                                   size_t outStride) const {
    const float* left[kTileRows];
    for (size_t r = 0; r < kTileRows; r++) left[r] = rows + r * rowStride;
    Tile<float, kTileRows, Vectors> tile;
    tile.addProducts(left, 1, panels_ + column * width_, kTileColumns, width_);
    tile.storeTo(out, outStride);
  }

  const size_t width_;
  Scratch<float> panels_;
};

}  // namespace earmark
