// The twin of portable/network/adam-step.ts.
#include "../../binding.h"

using namespace earmark;

EARMARK_KERNEL(void, adamStep) {
  constexpr float kMeanShare = 0.1f, kSquareShare = 0.001f, kEpsilon = 1e-8f;
  constexpr float kLeastSlope = 1e-20f, kLeastSquare = 1e-30f;
  const auto given = input.array<float>("parameters");
  const auto arrayOf = [&](const char *name) { return input.array<float>(name, given.size).data; };
  const float *const gradient = arrayOf("gradient"), *const kept = arrayOf("kept");
  float *const parameters = given.data, *const average = arrayOf("average");
  float *const mean = arrayOf("mean"), *const meanSquare = arrayOf("meanSquare");
  const float rate = input.number("rate"), pull = input.number("pull");

  // There are too many arrays for the compiler to check for overlap, which it would need to do to use
  // vectors.
#if defined(__clang__)
#pragma clang loop vectorize(assume_safety)
#else
#pragma GCC ivdep
#endif
  for (size_t at = 0; at < given.size; at++) {
    const float slope = gradient[at];
    mean[at] += kMeanShare * (slope + kLeastSlope - mean[at]);
    meanSquare[at] += kSquareShare * (slope * slope + kLeastSquare - meanSquare[at]);
    parameters[at] =
        kept[at] * parameters[at] - rate * mean[at] / (__builtin_sqrtf(meanSquare[at]) + kEpsilon);
    average[at] += pull * (parameters[at] - average[at]);
  }
}
