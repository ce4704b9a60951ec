#include <algorithm>
#include <cmath>

#include "../../binding.h"
#include "lanes.h"

using namespace earmark;
using namespace earmark::trees;

namespace {

constexpr size_t kBlock = 1024;

// eˣ for x ≤ 0, as 2ⁿ·eʳ with n = round(x / ln 2) and a Taylor series in r. It stops falling at e⁻⁶⁰.
EARMARK_INLINE Floats exponential(Floats x) {
  x = x > -60 ? x : splat(-60);
  const Ints n = __builtin_convertvector(product(x, splat(1.44269504f)) - 0.5f, Ints);
  const Floats r =
      x - product(toFloats(n), splat(0.693359375f)) + product(toFloats(n), splat(2.12194440e-4f));
  Floats series = splat(1.0f / 720);
  for (const float term : {1.0f / 120, 1.0f / 24, 1.0f / 6, 0.5f, 1.0f, 1.0f})
    series = product(series, r) + term;
  return (Floats)((Ints)series + n * (1 << 23));
}

float scaleFor(double total) {
  require(total >= 0 && total < 0x1p90, "weights", "and probabilities must be finite and not negative");
  return std::ldexp(1.0f, 29 - std::ilogb(std::max(total, 0x1p-60)));
}

}  // namespace

EARMARK_KERNEL(void, softmaxColumns) {
  const size_t rowCount = input.count("rowCount");
  const size_t size = rowCount * input.count("classCount", 1, 65536);
  const size_t end = input.count("end", 0, rowCount);
  const auto scores = input.array<float>("scores", size);
  const auto probabilities = input.array<float>("probabilities", size);
  for (size_t first = input.count("start", 0, end); first < end; first += kBlock) {
    const size_t count = std::min(kBlock, end - first);
    alignas(64) float top[kBlock], totals[kBlock] = {}, powers[kBlock] = {};
    std::fill_n(top, kBlock, kNoScore);
    for (size_t from = first; from < size; from += rowCount) {
      for (size_t at = 0; at < count; at++) top[at] = std::max(top[at], scores[from + at]);
    }
    for (size_t from = first; from < size; from += rowCount) {
      for (size_t at = 0; at < count; at++) powers[at] = scores[from + at] - top[at];
      std::fill(powers + count, powers + kBlock, 0);
      for (size_t at = 0; at < count; at += kLanes) store(powers + at, exponential(load(powers + at)));
      for (size_t at = 0; at < count; at++) totals[at] += probabilities[from + at] = powers[at];
    }
    for (size_t at = 0; at < count; at++) totals[at] = 1 / totals[at];
    for (size_t from = first; from < size; from += rowCount) {
      for (size_t at = 0; at < count; at++) probabilities[from + at] *= totals[at];
    }
  }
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
