// One vector type for every instruction set, through the vector extensions of GCC and Clang.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>

#define EARMARK_INLINE inline __attribute__((always_inline))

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

// Subtracting zero is exact for every value, so the compiler leaves only the broadcast.
EARMARK_INLINE Floats splat(float value) { return value - Floats{}; }

EARMARK_INLINE float sum(Floats vector) {
  Floats4 quarters[kLanes / 4];
  std::memcpy(quarters, &vector, sizeof vector);
  Floats4 total = quarters[0];
  for (size_t at = 1; at < kLanes / 4; at++) total += quarters[at];
  return (total[0] + total[2]) + (total[1] + total[3]);
}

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
