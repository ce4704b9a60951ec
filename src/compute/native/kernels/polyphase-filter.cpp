#include "../binding.h"
#include "../simd.h"

using namespace earmark;

EARMARK_KERNEL(void, polyphaseFilter) {
  constexpr size_t kBlock = 8;
  const size_t taps = input.count("taps", 16), up = input.count("up", 1), down = input.count("down", 1);
  require(taps % 16 == 0, "taps", "must be a multiple of 16");
  const auto given = input.array<float>("filters", up * taps);
  const auto out = input.array<float>("out");
  if (out.size == 0) return;
  const auto samples = input.array<float>("samples", (out.size - 1) * down / up + taps);

  // An aligned copy halves the loads that straddle a cache line.
  const Scratch<float> aligned(up * taps);
  float* const filters = aligned;
  std::memcpy(filters, given.data, up * taps * sizeof(float));

  // Outputs that lie `up` apart share a filter, so a block of them loads each weight once.
  size_t done = 0;
  for (; done + kBlock * up <= out.size; done += kBlock * up) {
    const float* const block = &samples[done / up * down];
    for (size_t n = 0; n < up; n++) {
      const float* const first = block + n * down / up;
      const float* const filter = filters + n * down % up * taps;
      Floats totals[kBlock] = {};
      for (size_t tap = 0; tap < taps; tap += kLanes) {
        const Floats weights = load(filter + tap);
        EARMARK_UNROLL
        for (size_t at = 0; at < kBlock; at++) totals[at] += weights * load(first + at * down + tap);
      }
      const Floats4 low = sums(totals[0], totals[1], totals[2], totals[3]);
      const Floats4 high = sums(totals[4], totals[5], totals[6], totals[7]);
      for (size_t at = 0; at < 4; at++) {
        out[done + n + at * up] = low[at];
        out[done + n + (at + 4) * up] = high[at];
      }
    }
  }
  for (size_t n = done; n < out.size; n++)
    out[n] = dot(filters + n * down % up * taps, &samples[n * down / up], taps);
}
