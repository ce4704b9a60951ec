#include "../binding.h"
#include "square-product.h"

using namespace earmark;

EARMARK_KERNEL(void, rotateRows) {
  const size_t width = input.count("width", 16, 4096);
  require(width % 16 == 0, "width", "must be a multiple of 16");
  const size_t end = input.count("end"), start = input.count("start", 0, end);
  const auto matrix = input.array<float>("matrix", end * width);
  const SquareProduct product(input.array<float>("rotation", width * width).data, width);

  // The extra line keeps a block's rows out of each other's cache sets.
  const size_t blockRows = (width > 256 ? 8 : 2) * kTileRows, stride = roundUp(width, kTileColumns) + 16;
  Scratch<float> block(blockRows * stride), rotated(blockRows * stride);
  for (size_t first = start; first < end; first += blockRows) {
    const size_t count = lesser(blockRows, end - first);
    float* const rows = &matrix[first * width];
    for (size_t r = 0; r < count; r++) {
      for (size_t at = 0; at < width; at += kLanes)
        store(block + r * stride + at, load(rows + r * width + at));
    }
    prefetchRow(rows + count * width, lesser(blockRows, end - first - count) * width);
    product.multiply(block, stride, count, rotated, stride);
    for (size_t r = 0; r < count; r++) {
      for (size_t at = 0; at < width; at += kLanes) {
        const Floats value = load(rotated + r * stride + at);
        store(rows + r * width + at, (value < 0 ? -value : value) < SquareProduct::kTiny ? Floats{} : value);
      }
    }
  }
}
