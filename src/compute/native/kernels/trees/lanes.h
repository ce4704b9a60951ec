// Vector steps that the tree and SVM kernels share.
#pragma once

#include <initializer_list>
#include <utility>

#include "../../simd.h"

namespace earmark::trees {

constexpr size_t kBins = 256;
constexpr size_t kMissingBin = kBins - 1;
constexpr float kNoScore = -__builtin_inff();

EARMARK_INLINE Floats toFloats(Ints vector) { return __builtin_convertvector(vector, Floats); }

// 0, 1, 2, …
EARMARK_INLINE Ints laneNumbers() {
  static constexpr int32_t kNumbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return loadInts(kNumbers);
}

// a × b, hidden from the compiler so that it is rounded before any addition. Fused with one, it would
// differ in the last bit between processors, and so would the choice between nearly equal splits.
EARMARK_INLINE Floats product(Floats a, Floats b) {
  Floats result = a * b;
#if defined(__x86_64__)
  __asm__("" : "+v"(result));
#elif defined(__aarch64__)
  __asm__("" : "+w"(result));
#endif
  return result;
}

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

// Lane i of the result is lane (i + By) mod kLanes.
template <size_t By, class Vector, size_t... Lane>
EARMARK_INLINE Vector rotated(Vector vector, std::index_sequence<Lane...>) {
  return Vector{vector[(Lane + By) % kLanes]...};
}

template <size_t By, class Vector>
EARMARK_INLINE Vector rotated(Vector vector) {
  return rotated<By>(vector, std::make_index_sequence<kLanes>());
}

// The largest lane, in every lane.
template <size_t By = kLanes / 2, class Vector>
EARMARK_INLINE Vector largest(Vector vector) {
  const Vector other = rotated<By>(vector);
  const Vector larger = other > vector ? other : vector;
  if constexpr (By > 1) return largest<By / 2>(larger);
  return larger;
}

// Each lane plus all those before it.
template <size_t By = 1>
EARMARK_INLINE Ints runningSums(Ints vector) {
  const Ints sums = vector + (rotated<kLanes - By>(vector) & (laneNumbers() >= int32_t{By}));
  if constexpr (2 * By < kLanes) return runningSums<2 * By>(sums);
  return sums;
}

// The best score seen in each lane, with a tag that says whose it is. Of equal scores the lowest tag wins.
struct Argmax {
  Floats scores = splat(kNoScore);
  Ints tags = {};

  // For candidates that each lane meets in the order of their tags.
  EARMARK_INLINE void offerInOrder(Floats score, Ints tag) {
    const Ints isBetter = score > scores;
    tags = isBetter ? tag : tags;
    scores = isBetter ? score : scores;
  }

  EARMARK_INLINE void offer(Floats score, Ints tag) {
    const Ints lower = tag < tags ? tag : tags;
    tags = score == scores ? lower : tags;
    offerInOrder(score, tag);
  }

  EARMARK_INLINE float score() const { return largest(scores)[0]; }
  EARMARK_INLINE int32_t tag() const {
    return ~largest(scores == largest(scores) ? ~tags : Ints{} + INT32_MIN)[0];
  }
};

}  // namespace earmark::trees
