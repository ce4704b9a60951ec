#include <algorithm>
#include <cmath>
#include <numeric>

#include "../../binding.h"
#include "lanes.h"

using namespace earmark;
using namespace earmark::trees;

namespace {

constexpr size_t kBlock = 256;

// The softmax of `count` rows, one in each lane. Their classes lie `rowCount` apart, up to `size`.
EARMARK_INLINE void softmaxLanes(const float* scores, float* probabilities, size_t count, size_t rowCount,
                                 size_t size, Floats* held) {
  Floats top = splat(kNoScore), total = {};
  size_t classes = 0;
  for (size_t at = 0; at < size; at += rowCount) {
    __builtin_prefetch(scores + at + 64);
    __builtin_prefetch(probabilities + at + 64, 1);
    Floats score = {};
    std::memcpy(&score, scores + at, count * sizeof(float));
    top = score > top ? score : top;
    held[classes++] = score;
  }
  for (size_t label = 0; label < classes; label++) total += held[label] = exponential(held[label] - top);
  for (size_t label = 0; label < classes; label++) {
    const Floats share = held[label] / total;
    std::memcpy(probabilities + label * rowCount, &share, count * sizeof(float));
  }
}

// The log loss's derivatives for one class, row by row.
struct Derivatives {
  explicit Derivatives(const Input& input)
      : probabilities(input.array<float>("probabilities")),
        rows(probabilities.size),
        label(static_cast<int32_t>(input.count("label"))),
        labels(input.array<int32_t>("labels", rows)),
        weights(input.array<float>("weights", rows)),
        totals(input.array<double>("totals", 2)) {}

  float hessian(size_t row) const { return weights[row] * probabilities[row] * (1 - probabilities[row]); }
  float gradient(size_t row) const { return weights[row] * (probabilities[row] - (labels[row] == label)); }

  const Array<float> probabilities;
  const size_t rows;
  const int32_t label;
  const Array<int32_t> labels;
  const Array<float> weights;
  const Array<double> totals;
};

// Rounds half away from zero. Whatever is out of range, or NaN, gets the limit.
EARMARK_INLINE int32_t quantise(float value) {
  const float size = std::fabs(value) + 0.5f;
  return static_cast<int32_t>(std::copysign(size < 0x1p30f ? size : 0x1p30f, value));
}

}  // namespace

EARMARK_KERNEL(void, softmaxColumns) {
  const size_t rowCount = input.count("rowCount");
  const size_t classCount = input.count("classCount", 1, 65536);
  const size_t size = rowCount * classCount;
  const size_t end = input.count("end", 0, rowCount);
  const auto scores = input.array<float>("scores", size);
  const auto probabilities = input.array<float>("probabilities", size);
  Scratch<Floats> held(classCount);
  size_t row = input.count("start", 0, end);
  for (; row + kLanes <= end; row += kLanes)
    softmaxLanes(&scores[row], &probabilities[row], kLanes, rowCount, size, held);
  if (row < end) softmaxLanes(&scores[row], &probabilities[row], end - row, rowCount, size, held);
}

EARMARK_KERNEL(void, sumGradients) {
  const Derivatives own(input);
  // A sum for each row of a block lets the compiler use vectors.
  double hessianSums[kBlock] = {}, gradientSums[kBlock] = {};
  for (size_t first = 0; first < own.rows; first += kBlock) {
    for (size_t at = 0, count = std::min(kBlock, own.rows - first); at < count; at++) {
      hessianSums[at] += own.hessian(first + at);
      gradientSums[at] += std::fabs(own.gradient(first + at));
    }
  }
  own.totals[0] = std::accumulate(hessianSums, hessianSums + kBlock, 0.0);
  own.totals[1] = std::accumulate(gradientSums, gradientSums + kBlock, 0.0);
}

EARMARK_KERNEL(void, quantiseGradients) {
  const Derivatives own(input);
  const float hessianScale = static_cast<float>(input.number("hessianScale"));
  const float gradientScale = static_cast<float>(input.number("gradientScale"));
  int32_t* __restrict gradients = input.array<int32_t>("gradients", 2 * own.rows).data;
  uint32_t allHessian = 0, allGradient = 0;
  for (size_t row = 0; row < own.rows; row++) {
    const int32_t hessian = quantise(own.hessian(row) * hessianScale);
    const int32_t gradient = quantise(own.gradient(row) * gradientScale);
    allHessian += static_cast<uint32_t>(gradients[2 * row] = hessian);
    allGradient += static_cast<uint32_t>(gradients[2 * row + 1] = gradient);
  }
  own.totals[0] = static_cast<int32_t>(allHessian);
  own.totals[1] = static_cast<int32_t>(allGradient);
}
