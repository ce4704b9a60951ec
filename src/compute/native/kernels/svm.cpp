#include <algorithm>

#include "../binding.h"
#include "trees/lanes.h"

using namespace earmark;
using namespace earmark::trees;

namespace {

constexpr size_t kRowStep = 16;
constexpr float kMinCurvature = 1e-6f;

// The kernel of one left row with `count` right rows, one in each lane.
EARMARK_INLINE void rbfLanes(float* products, const float* norms, size_t count, float norm, float gamma) {
  Floats dots = {}, others = {};
  std::memcpy(&dots, products, count * sizeof(float));
  std::memcpy(&others, norms, count * sizeof(float));
  const Floats distance = norm + others - 2 * dots;
  const Floats kernel = exponential(distance > 0 ? -gamma * distance : Floats{});
  std::memcpy(products, &kernel, count * sizeof(float));
}

double findIntercept(const float* lower, const float* upper, const float* dual, const float* residuals,
                     size_t size) {
  double total = 0;
  size_t freeCount = 0;
  float low = kNoScore, high = -kNoScore;
  for (size_t row = 0; row < size; row++) {
    const bool canRise = dual[row]<upper[row], canFall = dual[row]> lower[row];
    if (canRise && canFall) {
      total += residuals[row];
      freeCount++;
    } else if (canRise) {
      low = std::max(low, residuals[row]);
    } else if (canFall) {
      high = std::min(high, residuals[row]);
    }
  }
  if (freeCount > 0) return total / static_cast<double>(freeCount);
  if (low == kNoScore) return high == -kNoScore ? 0 : high;
  return high == -kNoScore ? low : (double{low} + high) / 2;
}

}  // namespace

EARMARK_KERNEL(void, rbfFromProducts) {
  const auto leftNorms = input.array<float>("leftNorms");
  const auto rightNorms = input.array<float>("rightNorms");
  const size_t width = rightNorms.size;
  const auto products = input.array<float>("products", leftNorms.size * width);
  const float gamma = static_cast<float>(input.number("gamma"));
  require(gamma >= 0, "gamma", "must not be negative");
  for (size_t left = 0; left < leftNorms.size; left++) {
    float* row = products.data + left * width;
    size_t at = 0;
    for (; at + kLanes <= width; at += kLanes)
      rbfLanes(row + at, &rightNorms[at], kLanes, leftNorms[left], gamma);
    if (at < width) rbfLanes(row + at, &rightNorms[at], width - at, leftNorms[left], gamma);
  }
}

EARMARK_KERNEL(double, solveSvm) {
  const auto bounds = input.array<float>("bounds", kRowStep);
  const size_t size = bounds.size;
  require(size % kRowStep == 0 && size <= 65536, "bounds", "must be a multiple of 16 long, up to 65,536");
  const auto kernel = input.array<float>("kernel", size * size);
  const auto dual = input.array<float>("dual", size);
  const float tolerance = static_cast<float>(input.number("tolerance"));
  const size_t maxIterations = input.count("maxIterations");
  require(tolerance > 0, "tolerance", "must be positive");

  Scratch<float> lower(size), upper(size), residuals(size);
  for (size_t row = 0; row < size; row++) {
    lower[row] = std::min(0.0f, bounds[row]);
    upper[row] = std::max(0.0f, bounds[row]);
    residuals[row] = static_cast<float>((bounds[row] > 0) - (bounds[row] < 0));
    dual[row] = 0;
  }

  // Each pass over the residuals applies the last step and finds the first row of the next pair.
  const float *first = kernel.data, *second = kernel.data;
  float step = 0;
  for (size_t iteration = 0;; iteration++) {
    Argmax rising;
    Floats falling = splat(kNoScore);
    Ints rows = laneNumbers();
    for (size_t at = 0; at < size; at += kLanes, rows += int32_t{kLanes}) {
      const Floats residual =
          load(residuals + at) - product(splat(step), load(first + at) - load(second + at));
      const Floats own = load(&dual[at]);
      store(residuals + at, residual);
      rising.offerInOrder(own < load(upper + at) ? residual : splat(kNoScore), rows);
      const Floats negated = own > load(lower + at) ? -residual : splat(kNoScore);
      falling = negated > falling ? negated : falling;
    }
    const float highest = rising.score();
    if (iteration == maxIterations || !(highest + largest(falling)[0] > tolerance)) break;
    const size_t i = static_cast<size_t>(rising.tag());
    first = &kernel[i * size];

    Argmax partner;
    rows = laneNumbers();
    for (size_t at = 0; at < size; at += kLanes, rows += int32_t{kLanes}) {
      const Floats gap = highest - load(residuals + at), curvature = 2 - 2 * load(first + at);
      const Floats gain = gap * gap / (curvature > kMinCurvature ? curvature : splat(kMinCurvature));
      const Floats downhill = gap > 0 ? gain : splat(kNoScore);
      partner.offerInOrder(load(&dual[at]) > load(lower + at) ? downhill : splat(kNoScore), rows);
    }
    const size_t j = static_cast<size_t>(partner.tag());
    second = &kernel[j * size];

    const float roomAbove = upper[i] - dual[i], roomBelow = dual[j] - lower[j];
    step = std::min(
        {(highest - residuals[j]) / std::max(kMinCurvature, 2 - 2 * first[j]), roomAbove, roomBelow});
    dual[i] = step == roomAbove ? upper[i] : dual[i] + step;
    dual[j] = step == roomBelow ? lower[j] : dual[j] - step;
  }
  return findIntercept(lower, upper, dual.data, residuals, size);
}
