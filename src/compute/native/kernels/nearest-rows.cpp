// Sparse nearest neighbours. A point meets few of the candidates, so a bit for each marks those to look at.
#include <cmath>

#include "../binding.h"
#include "../ranking.h"

using namespace earmark;

EARMARK_KERNEL(double, nearestRows) {
  const Input points = input.object("points"), coordinates = input.object("coordinates"),
              out = input.object("out");
  const size_t end = input.count("end"), start = input.count("start", 0, end), k = input.count("k");
  const size_t rows = coordinates.count("rows"), size = coordinates.count("columns");
  const auto pointOffsets = points.array<int32_t>("offsets"), pointIndices = points.array<int32_t>("indices");
  const auto offsets = coordinates.array<int32_t>("offsets", rows + 1),
             indices = coordinates.array<int32_t>("indices");
  const auto pointValues = points.array<float>("values", pointIndices.size);
  const auto values = coordinates.array<float>("values", indices.size);
  const auto weights = input.array<float>("weights", rows), norms = input.array<float>("norms", size);
  const auto outLengths = out.array<int32_t>("lengths", end - start);
  const auto outIndices = out.array<int32_t>("indices", (end - start) * k);
  const auto outValues = out.array<float>("values", (end - start) * k);
  const bool skipsSelf = input.flag("skipsSelf"), isJaccard = input.flag("isJaccard");
  const double shrinkage = input.number("shrinkage"), power = input.number("power");
  pointOffsets.requireOffsets(start, end, pointIndices.size);
  pointIndices.requireBelow(rows, pointOffsets[start], pointOffsets[end]);

  const size_t words = (size + 63) / 64;
  Scratch<float> dots(size);
  Scratch<uint64_t> isMet(words), keys(size + 1), ranked(size + 1);
  size_t written = 0;
  for (size_t point = start; point < end; point++) {
    double square = 0;
    for (int32_t from = pointOffsets[point]; from < pointOffsets[point + 1]; from++) {
      const size_t row = pointIndices[from];
      const float weight = pointValues[from] * weights[row];
      square += static_cast<double>(weight) * pointValues[from];
      // Only the rows that are read are checked, so that one point costs nothing for the others.
      offsets.requireOffsets(row, row + 1, indices.size);
      for (size_t at = offsets[row], last = offsets[row + 1]; at < last; at++) {
        const size_t other = static_cast<uint32_t>(indices[at]);
        require(other < size, "indices", "holds a position out of range");
        dots[other] += weight * values[at];
        isMet[other / 64] |= uint64_t{1} << other % 64;
      }
    }
    if (skipsSelf && point < size) dots[point] = 0;

    const double a = std::sqrt(square);
    size_t count = 0;
    for (size_t word = 0; word < words; word++) {
      for (uint64_t bits = std::exchange(isMet[word], 0); bits != 0; bits &= bits - 1) {
        const size_t other = word * 64 + __builtin_ctzll(bits);
        const double dot = std::exchange(dots[other], 0.0f), b = norms[other];
        const float score = static_cast<float>(dot / ((isJaccard ? a * a + b * b - dot : a * b) + shrinkage));
        keys[count] = keyOf(score, other);
        count += score > 0;
      }
    }

    uint64_t least = k == 0 ? UINT64_MAX : 0;
    if (k > 0 && count > k) {
      std::memcpy(ranked, keys, count * sizeof(uint64_t));
      selectLargest(ranked, count, k);
      least = ranked[k - 1];
    }
    const size_t first = written;
    for (size_t at = 0; at < count; at++) {
      if (keys[at] < least) continue;
      const float score = scoreOf(keys[at]);
      outIndices[written] = static_cast<int32_t>(targetOf(keys[at]));
      outValues[written++] = power == 1 ? score : std::pow(score, static_cast<float>(power));
    }
    outLengths[point - start] = static_cast<int32_t>(written - first);
  }
  return static_cast<double>(written);
}
