// Functions of each lane of a vector, and access to the last, partial vector of a row.
#pragma once

#include "../../simd.h"

namespace earmark {

EARMARK_INLINE Floats laneMax(Floats a, Floats b) { return a > b ? a : b; }
EARMARK_INLINE Floats laneMin(Floats a, Floats b) { return a < b ? a : b; }

EARMARK_INLINE Floats laneSqrt(Floats x) {
  Floats root;
  for (size_t lane = 0; lane < kLanes; lane++) root[lane] = __builtin_sqrtf(x[lane]);
  return root;
}

// The natural logarithm of positive, normal numbers.
EARMARK_INLINE Floats laneLog(Floats x) {
  // x = 2^exponent · m with m in [√½, √2), and log m = 2 atanh((m − 1) / (m + 1)).
  constexpr int32_t kRootHalf = 0x3f3504f3, kMantissa = 0x007fffff;
  const Ints bits = ((Ints)x & INT32_MAX) - kRootHalf;
  const Floats exponent = __builtin_convertvector(bits >> 23, Floats);
  const Floats m = (Floats)((bits & kMantissa) + kRootHalf);
  const Floats s = (m - 1.0f) / (m + 1.0f), z = s * s;
  return exponent * 0.69314718f + s * (2.0f + z * (2.0f / 3 + z * (2.0f / 5 + z * (2.0f / 7))));
}

// The first `count` floats, or a whole vector if there are that many. Other lanes are zero.
EARMARK_INLINE Floats loadUpTo(const float* from, size_t count) {
  if (count >= kLanes) return load(from);
  float lanes[kLanes] = {};
  std::memcpy(lanes, from, count * sizeof(float));
  return load(lanes);
}

EARMARK_INLINE void storeUpTo(float* to, Floats vector, size_t count) {
  if (count >= kLanes) return store(to, vector);
  float lanes[kLanes];
  store(lanes, vector);
  std::memcpy(to, lanes, count * sizeof(float));
}

}  // namespace earmark
