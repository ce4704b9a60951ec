// Median filters for kLanes lines at once. Each lane keeps its window sorted, without branches.
#include <cfloat>

#include "../../binding.h"
#include "lanewise.h"

using namespace earmark;

namespace {

constexpr size_t kWindow = 31, kReach = kWindow / 2;

// `line` holds `length` values after kReach free places, and has kReach more at its end.
void filterLine(Floats* line, size_t length, Floats* medians) {
  for (size_t step = 0; step < kReach; step++) {
    line[kReach - 1 - step] = line[kReach + step];
    line[kReach + length + step] = line[kReach + length - 1 - step];
  }
  const Floats largest = splat(FLT_MAX);
  Floats sorted[kWindow];
  for (Floats& value : sorted) value = largest;
  for (size_t at = 0; at < length + 2 * kReach; at++) {
    const Floats leaving = at < kWindow ? largest : line[at - kWindow];
    const Floats entering = line[at];
    Floats below = -largest;
    EARMARK_UNROLL
    for (size_t rank = 0; rank + 1 < kWindow; rank++) {
      const Floats kept = sorted[rank] < leaving ? sorted[rank] : sorted[rank + 1];
      sorted[rank] = laneMax(below, laneMin(kept, entering));
      below = kept;
    }
    sorted[kWindow - 1] = laneMax(below, entering);
    if (at >= 2 * kReach) medians[at - 2 * kReach] = sorted[kReach];
  }
}

}  // namespace

EARMARK_KERNEL(void, keepHarmonicPart) {
  const size_t binCount = input.count("binCount", 1), frameCount = input.count("frameCount", 1);
  const size_t size = binCount * frameCount, longest = binCount > frameCount ? binCount : frameCount;
  const auto real = input.array<float>("real", size), imaginary = input.array<float>("imaginary", size);
  const auto magnitudes = input.array<float>("magnitudes", size), work = input.array<float>("work", size);
  Scratch<Floats> line(longest + 2 * kReach), medians(longest);

  for (size_t at = 0; at < size; at += kLanes) {
    const Floats x = loadUpTo(&real[at], size - at), y = loadUpTo(&imaginary[at], size - at);
    storeUpTo(&magnitudes[at], laneSqrt(x * x + y * y), size - at);
  }
  for (size_t first = 0; first < binCount; first += kLanes) {
    const size_t lanes = lesser(kLanes, binCount - first);
    float* const inside = reinterpret_cast<float*>(line + kReach);
    transpose(&magnitudes[first * frameCount], frameCount, lanes, frameCount, inside, kLanes);
    filterLine(line, frameCount, medians);
    transpose(reinterpret_cast<float*>(&medians[0]), kLanes, frameCount, lanes, &work[first * frameCount],
              frameCount);
  }
  for (size_t first = 0; first < frameCount; first += kLanes) {
    const size_t left = frameCount - first;
    for (size_t bin = 0; bin < binCount; bin++) {
      line[kReach + bin] = loadUpTo(&magnitudes[bin * frameCount + first], left);
    }
    filterLine(line, binCount, medians);
    for (size_t bin = 0, at = first; bin < binCount; bin++, at += frameCount) {
      const Floats harmonic = loadUpTo(&work[at], left), percussive = medians[bin];
      const Floats total = harmonic * harmonic + percussive * percussive;
      const Floats mask = total > splat(FLT_MIN) ? harmonic * harmonic / total : splat(0.5f);
      storeUpTo(&real[at], mask * loadUpTo(&real[at], left), left);
      storeUpTo(&imaginary[at], mask * loadUpTo(&imaginary[at], left), left);
    }
  }
}
