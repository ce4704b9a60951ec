// eˣ and ln x on whole vectors, as a softmax needs them.
#pragma once

#include "simd.h"

namespace earmark {

EARMARK_INLINE Floats larger(Floats a, Floats b) { return a > b ? a : b; }

// eˣ = 2ⁿ eʳ for x ≤ 0, with n the whole number nearest x / ln 2. The floor keeps slow subnormals away.
EARMARK_INLINE Floats exponential(Floats x) {
  x = larger(x, splat(-50));
  const Ints n = __builtin_convertvector(x * 1.44269504f - 0.5f, Ints);
  const Floats r = x - __builtin_convertvector(n, Floats) * 0.693147181f;
  const Floats tail = 1.f / 24 + r * (1.f / 120 + r * (1.f / 720 + r * (1.f / 5040)));
  return (1 + r * (1 + r * (0.5f + r * (1.f / 6 + r * tail)))) * (Floats)((n + 127) << 23);
}

// ln x = n ln 2 + 2 artanh((m − 1) / (m + 1)) for x = 2ⁿ m ≥ 1, with m between √½ and √2.
EARMARK_INLINE Floats logarithm(Floats x) {
  const Ints n = ((Ints)x - (Ints)splat(0.707106781f)) >> 23;
  const Floats m = (Floats)((Ints)x - (n << 23));
  const Floats s = (m - 1) / (m + 1), t = s * s;
  const Floats series = 1 + t * (1.f / 3 + t * (1.f / 5 + t * (1.f / 7 + t * (1.f / 9))));
  return __builtin_convertvector(n, Floats) * 0.693147181f + 2 * s * series;
}

}  // namespace earmark
