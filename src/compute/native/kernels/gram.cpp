#include "../binding.h"
#include "../tile.h"

using namespace earmark;

EARMARK_KERNEL(void, gram) {
  const size_t width = input.count("width", 1, 16384);
  const size_t end = input.count("end");
  const size_t start = input.count("start", 0, end);
  const auto matrix = input.array<float>("matrix", end * width);
  const auto out = input.array<double>("out", width * width);

  // Sums run in single precision over a few blocks only, and are then added up in double.
  constexpr size_t kBlockRows = 64, kRowsPerSum = 8 * kBlockRows;
  // Rows a multiple of 1,024 bytes apart would crowd into a few cache sets.
  const size_t stride = roundUp(width, 16) + (roundUp(width, 16) % 256 == 0 ? 16 : 0);
  Scratch<float> block(kBlockRows * stride), partial(stride * stride);
  for (size_t at = 0; at < width * width; at++) out[at] = 0;
  for (size_t first = start; first < end; first += kRowsPerSum) {
    const size_t last = lesser(end, first + kRowsPerSum);
    for (size_t row = first; row < last; row += kBlockRows) {
      const size_t depth = lesser(kBlockRows, last - row);
      for (size_t k = 0; k < depth; k++) {
        std::memcpy(block + k * stride, &matrix[(row + k) * width], width * sizeof(float));
      }
      // The next block is fetched a little at a time, while this one is multiplied.
      const size_t ahead = lesser(kBlockRows, end - row - depth);
      for (size_t a = 0; a < width; a += 4) {
        prefetchRow(&matrix[(row + depth) * width] + a * ahead, lesser(4, width - a) * ahead);
        addUpperRows<float>(block, block, depth, stride, a, partial);
      }
    }
    for (size_t a = 0; a < width; a++) {
      for (size_t b = a; b < width; b++) out[a * width + b] += partial[a * stride + b];
    }
    std::memset(partial, 0, stride * stride * sizeof(float));
  }
  for (size_t a = 0; a < width; a++) {
    for (size_t b = 0; b < a; b++) out[a * width + b] = out[b * width + a];
  }
}
