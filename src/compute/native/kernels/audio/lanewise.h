// Functions of each lane of a vector, and ways to move rows of any length into and out of lanes.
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

#if defined(__clang__)
#define EARMARK_PICK4(left, right, ...) __builtin_shufflevector(left, right, __VA_ARGS__)
#else
using Ints4 = int32_t __attribute__((vector_size(16)));
#define EARMARK_PICK4(left, right, ...) __builtin_shuffle(left, right, Ints4{__VA_ARGS__})
#endif

EARMARK_INLINE void transposeSquare(const float* from, size_t fromStride, float* to, size_t toStride) {
  Floats4 a, b, c, d;
  std::memcpy(&a, from, sizeof a);
  std::memcpy(&b, from + fromStride, sizeof b);
  std::memcpy(&c, from + 2 * fromStride, sizeof c);
  std::memcpy(&d, from + 3 * fromStride, sizeof d);
  const Floats4 abLow = EARMARK_PICK4(a, b, 0, 4, 1, 5), abHigh = EARMARK_PICK4(a, b, 2, 6, 3, 7);
  const Floats4 cdLow = EARMARK_PICK4(c, d, 0, 4, 1, 5), cdHigh = EARMARK_PICK4(c, d, 2, 6, 3, 7);
  a = EARMARK_PICK4(abLow, cdLow, 0, 1, 4, 5);
  b = EARMARK_PICK4(abLow, cdLow, 2, 3, 6, 7);
  c = EARMARK_PICK4(abHigh, cdHigh, 0, 1, 4, 5);
  d = EARMARK_PICK4(abHigh, cdHigh, 2, 3, 6, 7);
  std::memcpy(to, &a, sizeof a);
  std::memcpy(to + toStride, &b, sizeof b);
  std::memcpy(to + 2 * toStride, &c, sizeof c);
  std::memcpy(to + 3 * toStride, &d, sizeof d);
}

// to[column][row] = from[row][column]
inline void transpose(const float* from, size_t fromStride, size_t rows, size_t columns, float* to,
                      size_t toStride) {
  const size_t wholeRows = rows / 4 * 4, wholeColumns = columns / 4 * 4;
  for (size_t row = 0; row < wholeRows; row += 4) {
    for (size_t column = 0; column < wholeColumns; column += 4) {
      transposeSquare(from + row * fromStride + column, fromStride, to + column * toStride + row, toStride);
    }
  }
  for (size_t row = 0; row < rows; row++) {
    for (size_t column = row < wholeRows ? wholeColumns : 0; column < columns; column++) {
      to[column * toStride + row] = from[row * fromStride + column];
    }
  }
}

}  // namespace earmark
