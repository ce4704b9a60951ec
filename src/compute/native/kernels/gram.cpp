#include "../binding.h"

EARMARK_KERNEL(void, gram) {
  const size_t width = input.count("width", 1, 4096);
  const size_t end = input.count("end");
  const size_t start = input.count("start", 0, end);
  const auto matrix = input.array<float>("matrix", end * width);
  const auto out = input.array<double>("out", width * width);
  for (size_t at = 0; at < width * width; at++) out[at] = 0;
  for (size_t row = start * width; row < end * width; row += width) {
    for (size_t a = 0; a < width; a++) {
      for (size_t b = 0; b < width; b++) out[a * width + b] += double{matrix[row + a]} * matrix[row + b];
    }
  }
}
