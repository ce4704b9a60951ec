#include "../binding.h"
#include "../simd.h"

using namespace earmark;

EARMARK_KERNEL(void, mixRows) {
  constexpr size_t kLineFloats = 16, kLookahead = 8;
  const size_t width = input.count("width", 1), k = input.count("k", 1);
  const auto matrix = input.array<float>("matrix");
  const auto rows = input.array<int32_t>("rows");
  const auto weights = input.array<float>("weights", rows.size);
  const auto out = input.array<float>("out", rows.size / k * width);
  rows.requireBelow(matrix.size / width);

  for (size_t mix = 0; mix < rows.size / k; mix++) {
    float* const total = &out[mix * width];
    std::memset(total, 0, width * sizeof(float));
    for (size_t entry = mix * k; entry < (mix + 1) * k; entry++) {
      const float* const row = &matrix[rows[entry] * width];
      const float* const later = &matrix[rows[lesser(entry + kLookahead, rows.size - 1)] * width];
      const float weight = weights[entry];
      for (size_t at = 0; at < width; at += kLineFloats) __builtin_prefetch(later + at);
      for (size_t at = 0; at < width; at++) total[at] += weight * row[at];
    }
  }
}
