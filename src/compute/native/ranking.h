// Selecting and sorting scored candidates.
#pragma once

#include <utility>

#include "simd.h"

namespace earmark {

// A score and a position in one number, which is larger for the better candidate.
EARMARK_INLINE uint64_t keyOf(float score, size_t target) {
  score += 0.0f;  // −0 ties with 0
  uint32_t bits;
  std::memcpy(&bits, &score, sizeof bits);
  return uint64_t{bits ^ (bits >> 31 ? 0xffffffffu : 0x80000000u)} << 32 | static_cast<uint32_t>(~target);
}

inline float scoreOf(uint64_t key) {
  const uint32_t bits = static_cast<uint32_t>(key >> 32) ^ (key >> 63 ? 0x80000000u : 0xffffffffu);
  float score;
  std::memcpy(&score, &bits, sizeof score);
  return score;
}

inline size_t targetOf(uint64_t key) { return static_cast<uint32_t>(~key); }

// Moves the keys above `pivot` to the front, without the branch that would be missed half the time.
inline size_t partitionAbove(uint64_t* keys, size_t size, uint64_t pivot) {
  size_t above = 0;
  for (size_t at = 0; at < size; at++) {
    const uint64_t key = keys[at];
    keys[at] = keys[above];
    keys[above] = key;
    above += key > pivot;
  }
  return above;
}

// Puts the middle of three keys at its sorted place, the larger keys before it, and returns that place.
inline size_t placePivot(uint64_t* keys, size_t size) {
  uint64_t *low = keys, *middle = keys + size / 2, *last = keys + size - 1;
  if (*low > *middle) std::swap(*low, *middle);
  if (*last > *middle) std::swap(*last, *middle);
  if (*low > *last) std::swap(*low, *last);
  const size_t place = partitionAbove(keys, size - 1, *last);
  std::swap(keys[place], *last);
  return place;
}

// Leaves the `count` largest keys in front, the least of them last.
inline void selectLargest(uint64_t* keys, size_t size, size_t count) {
  while (size > 1) {
    const size_t settled = placePivot(keys, size) + 1;
    if (settled == count) return;
    if (settled > count) {
      size = settled - 1;
    } else {
      keys += settled, size -= settled, count -= settled;
    }
  }
}

inline void sortFalling(uint64_t* keys, size_t size) {
  while (size > 1) {
    const size_t place = placePivot(keys, size);
    sortFalling(keys, place);
    keys += place + 1, size -= place + 1;
  }
}

}  // namespace earmark
