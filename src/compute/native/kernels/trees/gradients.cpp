#include <algorithm>
#include <cmath>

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

float scaleFor(double total) {
  require(total >= 0 && total < 0x1p90, "weights", "and probabilities must be finite and not negative");
  return std::ldexp(1.0f, 29 - std::ilogb(std::max(total, 0x1p-60)));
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

EARMARK_KERNEL(void, quantiseGradients) {
  const auto probabilities = input.array<float>("probabilities");
  const size_t rows = probabilities.size;
  const int32_t label = static_cast<int32_t>(input.count("label"));
  const auto labels = input.array<int32_t>("labels", rows);
  const auto weights = input.array<float>("weights", rows);
  int32_t* __restrict gradients = input.array<int32_t>("gradients", 2 * rows).data;
  const auto totals = input.array<double>("totals", 4);
  const auto hessianOf = [&](size_t row) {
    return weights[row] * probabilities[row] * (1 - probabilities[row]);
  };
  const auto gradientOf = [&](size_t row) {
    return weights[row] * (probabilities[row] - (labels[row] == label));
  };

  // A sum for each row of a block lets the compiler use vectors.
  double hessianSums[kBlock] = {}, gradientSums[kBlock] = {};
  for (size_t first = 0; first < rows; first += kBlock) {
    for (size_t at = 0, count = std::min(kBlock, rows - first); at < count; at++) {
      hessianSums[at] += std::fabs(hessianOf(first + at));
      gradientSums[at] += std::fabs(gradientOf(first + at));
    }
  }
  for (size_t at = 1; at < kBlock; at++) {
    hessianSums[0] += hessianSums[at];
    gradientSums[0] += gradientSums[at];
  }
  const float hessianScale = scaleFor(hessianSums[0]), gradientScale = scaleFor(gradientSums[0]);
  int32_t allHessian = 0, allGradient = 0;
  for (size_t row = 0; row < rows; row++) {
    const float hessian = hessianOf(row) * hessianScale, gradient = gradientOf(row) * gradientScale;
    allHessian += gradients[2 * row] = static_cast<int32_t>(hessian + 0.5f);
    allGradient += gradients[2 * row + 1] = static_cast<int32_t>(gradient + std::copysign(0.5f, gradient));
  }
  totals[0] = hessianScale;
  totals[1] = gradientScale;
  totals[2] = allHessian;
  totals[3] = allGradient;
}
