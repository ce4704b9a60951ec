#include <algorithm>
#include <cmath>
#include <numeric>
#include <type_traits>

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

  // The hessians and gradients of `count` rows from `row`, one in each lane. Lanes beyond them are 0.
  EARMARK_INLINE std::pair<Floats, Floats> at(size_t row, size_t count) const {
    Floats probability = {}, weight = {};
    Ints actual = {};
    std::memcpy(&probability, &probabilities[row], count * sizeof(float));
    std::memcpy(&weight, &weights[row], count * sizeof(float));
    std::memcpy(&actual, &labels[row], count * sizeof(int32_t));
    const Floats error = actual == label ? probability - 1 : probability;
    return {product(product(weight, probability), 1 - probability), product(weight, error)};
  }

  const Array<float> probabilities;
  const size_t rows;
  const int32_t label;
  const Array<int32_t> labels;
  const Array<float> weights;
  const Array<double> totals;
};

// Calls `visit(row, count)` for each vector of rows in `start .. end`. All but the last have a constant
// count.
template <class Visit>
EARMARK_INLINE void forEachVector(size_t start, size_t end, Visit visit) {
  size_t row = start;
  for (; row + kLanes <= end; row += kLanes) visit(row, std::integral_constant<size_t, kLanes>());
  if (row < end) visit(row, end - row);
}

EARMARK_INLINE Floats magnitude(Floats value) { return (Floats)((Ints)value & INT32_MAX); }

// Rounds half away from zero. Whatever is out of range, or NaN, gets the limit.
EARMARK_INLINE Ints quantise(Floats value) {
  const Floats size = magnitude(value) + 0.5f;
  const Ints rounded = __builtin_convertvector(size < 0x1p30f ? size : splat(0x1p30f), Ints);
  return value < 0 ? -rounded : rounded;
}

// The lanes of two vectors in turn, from lane `First` of each.
template <size_t First, size_t... Lane>
EARMARK_INLINE Ints interleave(Ints even, Ints odd, std::index_sequence<Lane...>) {
#if defined(__clang__)
  return __builtin_shufflevector(even, odd, (First + Lane / 2 + Lane % 2 * kLanes)...);
#else
  return __builtin_shuffle(even, odd, Ints{static_cast<int32_t>(First + Lane / 2 + Lane % 2 * kLanes)...});
#endif
}

// The softmax of two classes, of which the higher one's exponential is 1.
EARMARK_INLINE void softmaxOfTwo(const float* scores, float* probabilities, size_t count, size_t rowCount) {
  Floats first = {}, second = {};
  std::memcpy(&first, scores, count * sizeof(float));
  std::memcpy(&second, scores + rowCount, count * sizeof(float));
  const Floats odds = exponential(-magnitude(first - second));
  const Floats high = 1 / (1 + odds), low = odds / (1 + odds);
  const Floats shares[] = {first > second ? high : low, first > second ? low : high};
  std::memcpy(probabilities, shares, count * sizeof(float));
  std::memcpy(probabilities + rowCount, shares + 1, count * sizeof(float));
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
  forEachVector(input.count("start", 0, end), end, [&](size_t row, auto count) {
    if (classCount == 2) return softmaxOfTwo(&scores[row], &probabilities[row], count, rowCount);
    softmaxLanes(&scores[row], &probabilities[row], count, rowCount, size, held);
  });
}

EARMARK_KERNEL(void, sumGradients) {
  const Derivatives own(input);
  own.totals[0] = own.totals[1] = 0;
  for (size_t first = 0; first < own.rows; first += kBlock) {
    Floats hessians = {}, gradients = {};
    forEachVector(first, std::min(own.rows, first + kBlock), [&](size_t row, auto count) {
      const auto [hessian, gradient] = own.at(row, count);
      hessians += hessian;
      gradients += magnitude(gradient);
    });
    own.totals[0] += sum(hessians);
    own.totals[1] += sum(gradients);
  }
}

EARMARK_KERNEL(void, quantiseGradients) {
  using Wrapping = uint32_t __attribute__((vector_size(sizeof(Ints))));
  const Derivatives own(input);
  const float hessianScale = static_cast<float>(input.number("hessianScale"));
  const float gradientScale = static_cast<float>(input.number("gradientScale"));
  int32_t* const out = input.array<int32_t>("gradients", 2 * own.rows).data;
  Wrapping allHessians = {}, allGradients = {};
  forEachVector(0, own.rows, [&](size_t row, auto count) {
    const auto [hessian, gradient] = own.at(row, count);
    const Ints hessians = quantise(hessian * hessianScale), gradients = quantise(gradient * gradientScale);
    constexpr auto kAll = std::make_index_sequence<kLanes>();
    const Ints pairs[] = {interleave<0>(hessians, gradients, kAll),
                          interleave<kLanes / 2>(hessians, gradients, kAll)};
    if (count == kLanes) {
      storeInts(out + 2 * row, pairs[0]);
      storeInts(out + 2 * row + kLanes, pairs[1]);
    } else {
      std::memcpy(out + 2 * row, pairs, 2 * count * sizeof(int32_t));
    }
    allHessians += (Wrapping)hessians;
    allGradients += (Wrapping)gradients;
  });
  uint32_t totals[2] = {};
  for (size_t lane = 0; lane < kLanes; lane++) {
    totals[0] += allHessians[lane];
    totals[1] += allGradients[lane];
  }
  own.totals[0] = static_cast<int32_t>(totals[0]);
  own.totals[1] = static_cast<int32_t>(totals[1]);
}

EARMARK_KERNEL(void, addLeafValues) {
  const auto values = input.array<float>("values");
  const auto bounds = input.array<int32_t>("bounds", 2 * values.size);
  const auto rows = input.array<int32_t>("rows");
  const auto scores = input.array<float>("scores");
  const int32_t firstRow =
      static_cast<int32_t>(input.count("firstRow", 0, INT32_MAX - std::min<size_t>(rows.size, INT32_MAX)));
  bounds.requireBelow(rows.size + 1, 0, 2 * values.size);
  rows.requireBelow(scores.size);
  for (size_t leaf = 0; leaf < values.size; leaf++) {
    const float value = values[leaf];
    for (int32_t at = bounds[2 * leaf], end = bounds[2 * leaf + 1]; at < end; at++) scores[rows[at]] += value;
  }
  std::iota(rows.data, rows.data + rows.size, firstRow);
}
