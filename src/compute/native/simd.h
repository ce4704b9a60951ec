// One vector type for every instruction set, through the vector extensions of GCC and Clang.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>

#define EARMARK_INLINE inline __attribute__((always_inline))
#define EARMARK_UNROLL _Pragma("GCC unroll 32")

namespace earmark {

#if defined(__AVX512F__)
constexpr size_t kLanes = 16;
#elif defined(__AVX2__)
constexpr size_t kLanes = 8;
#else
constexpr size_t kLanes = 4;
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
constexpr size_t kRegisters = 32;
#else
constexpr size_t kRegisters = 16;
#endif

using Floats = float __attribute__((vector_size(4 * kLanes)));
using Ints = int32_t __attribute__((vector_size(4 * kLanes)));
using Floats4 = float __attribute__((vector_size(16)));

EARMARK_INLINE Floats load(const float* from) {
  Floats vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

EARMARK_INLINE void store(float* to, Floats vector) { std::memcpy(to, &vector, sizeof vector); }

EARMARK_INLINE Ints loadInts(const int32_t* from) {
  Ints vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

EARMARK_INLINE void storeInts(int32_t* to, Ints vector) { std::memcpy(to, &vector, sizeof vector); }

// Subtracting zero is exact for every value, so the compiler leaves only the broadcast.
EARMARK_INLINE Floats splat(float value) { return value - Floats{}; }

// Shuffles two vectors, with the same pattern in every group of four lanes.
#define EARMARK_GROUP(at, a, b, c, d) (at) + (a), (at) + (b), (at) + (c), (at) + (d)
#if defined(__AVX512F__)
#define EARMARK_GROUPS(...)                                                                    \
  EARMARK_GROUP(0, __VA_ARGS__), EARMARK_GROUP(4, __VA_ARGS__), EARMARK_GROUP(8, __VA_ARGS__), \
      EARMARK_GROUP(12, __VA_ARGS__)
#elif defined(__AVX2__)
#define EARMARK_GROUPS(...) EARMARK_GROUP(0, __VA_ARGS__), EARMARK_GROUP(4, __VA_ARGS__)
#else
#define EARMARK_GROUPS(...) __VA_ARGS__
#endif
#if defined(__clang__)
#define EARMARK_PICK(left, right, ...) __builtin_shufflevector(left, right, EARMARK_GROUPS(__VA_ARGS__))
#else
#define EARMARK_PICK(left, right, ...) __builtin_shuffle(left, right, Ints{EARMARK_GROUPS(__VA_ARGS__)})
#endif

EARMARK_INLINE Floats4 sumOfQuarters(Floats v) {
#if defined(__AVX512F__)
  using Floats8 = float __attribute__((vector_size(32)));
  const Floats8 h = Floats8{v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]} +
                    Floats8{v[8], v[9], v[10], v[11], v[12], v[13], v[14], v[15]};
  return Floats4{h[0], h[1], h[2], h[3]} + Floats4{h[4], h[5], h[6], h[7]};
#elif defined(__AVX2__)
  return Floats4{v[0], v[1], v[2], v[3]} + Floats4{v[4], v[5], v[6], v[7]};
#else
  return v;
#endif
}

EARMARK_INLINE float sum(Floats vector) {
  const Floats4 total = sumOfQuarters(vector);
  return (total[0] + total[2]) + (total[1] + total[3]);
}

// The sums of four vectors, for little more than the price of one.
EARMARK_INLINE Floats4 sums(Floats a, Floats b, Floats c, Floats d) {
  const Floats ab =
      EARMARK_PICK(a, b, 0, kLanes, 1, kLanes + 1) + EARMARK_PICK(a, b, 2, kLanes + 2, 3, kLanes + 3);
  const Floats cd =
      EARMARK_PICK(c, d, 0, kLanes, 1, kLanes + 1) + EARMARK_PICK(c, d, 2, kLanes + 2, 3, kLanes + 3);
  return sumOfQuarters(EARMARK_PICK(ab, cd, 0, 1, kLanes, kLanes + 1) +
                       EARMARK_PICK(ab, cd, 2, 3, kLanes + 2, kLanes + 3));
}

// Bit i is set where lane i of `left` is above that of `right`.
EARMARK_INLINE uint32_t lanesAbove(Floats left, Floats right) {
  // The builtins behind the usual intrinsics, whose header alone takes half a second to compile.
#if defined(__AVX512F__)
  constexpr int kGreater = 30, kCurrentRounding = 4;
  return __builtin_ia32_cmpps512_mask(left, right, kGreater, 0xffff, kCurrentRounding);
#elif defined(__AVX2__)
  return __builtin_ia32_movmskps256((Floats)(left > right));
#elif defined(__SSE2__)
  return __builtin_ia32_movmskps((Floats)(left > right));
#else
  const Ints bits = (left > right) & Ints{1, 2, 4, 8};
  return bits[0] + bits[1] + bits[2] + bits[3];
#endif
}

EARMARK_INLINE float dot(const float* left, const float* right, size_t width) {
  Floats products{};
  size_t at = 0;
  for (; at + kLanes <= width; at += kLanes) products += load(left + at) * load(right + at);
  float total = sum(products);
  for (; at < width; at++) total += left[at] * right[at];
  return total;
}

constexpr size_t lesser(size_t a, size_t b) { return a < b ? a : b; }

constexpr size_t roundUp(size_t value, size_t step) { return (value + step - 1) / step * step; }

// Zeroed working memory that starts on a cache line.
template <class T>
class Scratch {
 public:
  explicit Scratch(size_t size) : data_(static_cast<T*>(::operator new(size * sizeof(T), kAlignment))) {
    std::memset(static_cast<void*>(data_), 0, size * sizeof(T));
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { ::operator delete(data_, kAlignment); }

  operator T*() const { return data_; }

 private:
  static constexpr std::align_val_t kAlignment{64};
  T* data_;
};

}  // namespace earmark
