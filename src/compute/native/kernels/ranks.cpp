// The best of very many scores, and where a few stand among them. Their twins are in portable/ranks.
#include "../binding.h"
#include "../ranking.h"

using namespace earmark;

EARMARK_KERNEL(double, largestScores) {
  const auto scores = input.array<float>("scores");
  const auto out = input.array<int32_t>("out");
  require(scores.size <= INT32_MAX, "scores", "is too long");
  const size_t k = lesser(out.size, scores.size), capacity = 2 * k + kLanes;
  if (k == 0) return 0;

  // Only a score above the k-th best so far joins the shortlist, which is cut back to k when it is full.
  Scratch<uint64_t> keys(capacity + kLanes);
  size_t size = 0, at = 0;
  float toBeat = -__builtin_inff();
  for (; at + kLanes <= scores.size; at += kLanes) {
    for (uint32_t lanes = lanesAbove(load(&scores[at]), splat(toBeat)); lanes; lanes &= lanes - 1) {
      const size_t position = at + __builtin_ctz(lanes);
      keys[size++] = keyOf(scores[position], position);
    }
    if (size < capacity) continue;
    selectLargest(keys, size, k);
    size = k;
    toBeat = scoreOf(keys[k - 1]);
  }
  for (; at < scores.size; at++) {
    if (scores[at] > toBeat) keys[size++] = keyOf(scores[at], at);
  }
  if (size > k) selectLargest(keys, size, k);
  size = lesser(size, k);
  sortFalling(keys, size);
  for (size_t place = 0; place < size; place++) out[place] = static_cast<int32_t>(targetOf(keys[place]));
  return static_cast<double>(size);
}

// rank = (scores above + scores not below − 1) / 2, counted a block at a time, which stays in cache.
EARMARK_KERNEL(void, rankLevels) {
  constexpr size_t kBlock = 4096, kLevelsAtOnce = 4;
  const auto scores = input.array<float>("scores");
  const auto levels = input.array<float>("levels");
  const auto out = input.array<double>("out", levels.size);
  const size_t whole = scores.size / kLanes * kLanes;
  for (size_t level = 0; level < levels.size; level++) {
    out[level] = -0.5;
    for (size_t at = whole; at < scores.size; at++)
      out[level] += 0.5 * ((scores[at] > levels[level]) + (scores[at] >= levels[level]));
  }
  for (size_t start = 0; start < whole; start += kBlock) {
    for (size_t first = 0; first < levels.size; first += kLevelsAtOnce) {
      Floats bars[kLevelsAtOnce];
      Ints above[kLevelsAtOnce] = {}, notBelow[kLevelsAtOnce] = {};
      for (size_t i = 0; i < kLevelsAtOnce; i++) bars[i] = splat(levels[lesser(first + i, levels.size - 1)]);
      for (size_t at = start; at < lesser(whole, start + kBlock); at += kLanes) {
        const Floats some = load(&scores[at]);
        EARMARK_UNROLL
        for (size_t i = 0; i < kLevelsAtOnce; i++) {
          above[i] = some > bars[i] ? above[i] + 1 : above[i];
          notBelow[i] = some >= bars[i] ? notBelow[i] + 1 : notBelow[i];
        }
      }
      for (size_t i = 0; i < lesser(kLevelsAtOnce, levels.size - first); i++)
        out[first + i] += 0.5 * sum(__builtin_convertvector(above[i] + notBelow[i], Floats));
    }
  }
}
