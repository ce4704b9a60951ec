#include "../binding.h"
#include "../simd.h"

using namespace earmark;

EARMARK_KERNEL(void, mixRows) {
  constexpr size_t kLineFloats = 16, kLookahead = 8, kFetchedFloats = 256;
  const size_t width = input.count("width", 1), k = input.count("k", 1);
  const auto matrix = input.array<float>("matrix");
  const auto rows = input.array<int32_t>("rows");
  const auto weights = input.array<float>("weights", rows.size);
  const auto out = input.array<float>("out", rows.size / k * width);
  rows.requireBelow(matrix.size / width);

  for (size_t mix = 0; mix < rows.size / k; mix++) {
    float *__restrict const total = &out[mix * width];
    std::memset(total, 0, width * sizeof(float));
    const auto rowAt = [&](size_t entry) { return &matrix[rows[lesser(entry, rows.size - 1)] * width]; };
    // The processor fetches the rest of a long row by itself.
    const auto fetch = [&](size_t entry) {
      for (size_t at = 0; at < lesser(width, kFetchedFloats); at += kLineFloats)
        __builtin_prefetch(rowAt(entry) + at);
    };
    size_t entry = mix * k;
    for (; entry + 4 <= (mix + 1) * k; entry += 4) {
      const float *const a = rowAt(entry), *const b = rowAt(entry + 1);
      const float *const c = rowAt(entry + 2), *const d = rowAt(entry + 3);
      const float wa = weights[entry], wb = weights[entry + 1], wc = weights[entry + 2],
                  wd = weights[entry + 3];
      for (size_t next = 0; next < 4; next++) fetch(entry + kLookahead + next);
      for (size_t at = 0; at < width; at++)
        total[at] = total[at] + wa * a[at] + wb * b[at] + wc * c[at] + wd * d[at];
    }
    for (; entry < (mix + 1) * k; entry++) {
      const float *const row = rowAt(entry);
      const float weight = weights[entry];
      fetch(entry + kLookahead);
      for (size_t at = 0; at < width; at++) total[at] += weight * row[at];
    }
  }
}
