// What a kernel needs from Node: its input object, read by name and checked.
#pragma once

#include <node_api.h>

#include <cstddef>
#include <cstdint>

namespace earmark {

// Stops the kernel; JavaScript sees a RangeError that names `what`.
[[noreturn]] void reject(const char* what, const char* fault);

inline void require(bool holds, const char* what, const char* fault) {
  if (!holds) reject(what, fault);
}

// A view of a typed array. Kernels check its length and contents first, then index it freely.
template <class T>
struct Array {
  T* data;
  size_t size;
  const char* name;

  T& operator[](size_t at) const { return data[at]; }
  explicit operator bool() const { return data != nullptr; }

  // Checks that the values at [start, end) are positions below `limit`.
  void requireBelow(size_t limit, size_t start, size_t end) const {
    require(start <= end && end <= size, name, "is too short");
    uint32_t largest = 0;
    for (size_t at = start; at < end; at++) {
      const uint32_t value = static_cast<uint32_t>(data[at]);
      largest = value > largest ? value : largest;
    }
    require(start == end || (largest < limit && largest <= INT32_MAX), name, "holds a position out of range");
  }
  void requireBelow(size_t limit) const { requireBelow(limit, 0, size); }

  // Checks that rows [start, end) of a sparse matrix lie in order within its `entries`.
  void requireOffsets(size_t start, size_t end, size_t entries) const {
    require(start <= end && end < size, name, "is too short");
    requireBelow(entries + 1, start, end + 1);
    for (size_t at = start; at < end; at++) require(data[at] <= data[at + 1], name, "must not fall");
  }
};

template <class T>
constexpr napi_typedarray_type arrayType();
template <>
constexpr napi_typedarray_type arrayType<float>() {
  return napi_float32_array;
}
template <>
constexpr napi_typedarray_type arrayType<double>() {
  return napi_float64_array;
}
template <>
constexpr napi_typedarray_type arrayType<int32_t>() {
  return napi_int32_array;
}
template <>
constexpr napi_typedarray_type arrayType<uint32_t>() {
  return napi_uint32_array;
}
template <>
constexpr napi_typedarray_type arrayType<uint16_t>() {
  return napi_uint16_array;
}
template <>
constexpr napi_typedarray_type arrayType<uint8_t>() {
  return napi_uint8_array;
}

class Input {
 public:
  Input(napi_env env, napi_value object) : env_(env), object_(object) {}

  bool has(const char* name) const;
  bool flag(const char* name) const;
  // A finite number.
  double number(const char* name) const;
  // A whole number in [least, most].
  size_t count(const char* name, size_t least = 0, size_t most = INT32_MAX) const;
  // An object inside this one, such as a sparse matrix.
  Input object(const char* name) const;

  // A typed array of at least `least` elements.
  template <class T>
  Array<T> array(const char* name, size_t least = 0) const {
    size_t size = 0;
    void* data = typedArray(name, arrayType<T>(), least, &size);
    return {static_cast<T*>(data), size, name};
  }

  // The same, or a view that tests false when the input leaves it out.
  template <class T>
  Array<T> optionalArray(const char* name, size_t least = 0) const {
    return has(name) ? array<T>(name, least) : Array<T>{nullptr, 0, name};
  }

 private:
  napi_value property(const char* name) const;
  void* typedArray(const char* name, napi_typedarray_type type, size_t least, size_t* size) const;

  napi_env env_;
  napi_value object_;
};

// A kernel writes into arrays that it is handed, and may return one number.
struct Kernel {
  Kernel(const char* name, void (*run)(const Input&));
  Kernel(const char* name, double (*measure)(const Input&));

  const char* name;
  void (*run)(const Input&) = nullptr;
  double (*measure)(const Input&) = nullptr;
  const Kernel* next;
};

}  // namespace earmark

// Defines a kernel and exports it under its name: EARMARK_KERNEL(void, gram) { … input … }
#define EARMARK_KERNEL(Result, name)                                  \
  static Result name##Body(const earmark::Input& input);              \
  static const earmark::Kernel name##Registration(#name, name##Body); \
  static Result name##Body([[maybe_unused]] const earmark::Input& input)
