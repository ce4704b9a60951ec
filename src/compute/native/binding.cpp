#include "binding.h"

#include <cfloat>
#include <cstdio>
#include <new>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

#if defined(_WIN32)
#include <windows.h>
// An import table would name node.exe, so Bun, Electron and a renamed Node could not load the addon.
#define HOST(name)                                                                                          \
  ([] {                                                                                                     \
    static void* const address = reinterpret_cast<void*>(GetProcAddress(GetModuleHandleW(nullptr), #name)); \
    return reinterpret_cast<decltype(&name)>(address);                                                      \
  }())
#else
#define HOST(name) name
#endif

namespace earmark {
namespace {

struct Rejection {
  const char* what;
  const char* fault;
};

const Kernel* lastKernel = nullptr;

napi_value call(napi_env env, napi_callback_info info) {
  size_t argumentCount = 1;
  napi_value argument = nullptr;
  void* data = nullptr;
  if (HOST(napi_get_cb_info)(env, info, &argumentCount, &argument, nullptr, &data) != napi_ok) return nullptr;
  const Kernel& kernel = *static_cast<const Kernel*>(data);
  char message[200];
  try {
    const Input input(env, argument);
    napi_value result = nullptr;
    if (kernel.run) {
      kernel.run(input);
    } else {
      HOST(napi_create_double)(env, kernel.measure(input), &result);
    }
    return result;
  } catch (const Rejection& rejection) {
    std::snprintf(message, sizeof message, "%s: %s %s.", kernel.name, rejection.what, rejection.fault);
  } catch (const std::exception&) {
    std::snprintf(message, sizeof message, "%s: not enough memory.", kernel.name);
  }
  HOST(napi_throw_range_error)(env, nullptr, message);
  return nullptr;
}

napi_valuetype typeOf(napi_env env, napi_value value) {
  napi_valuetype type = napi_undefined;
  HOST(napi_typeof)(env, value, &type);
  return type;
}

}  // namespace

void reject(const char* what, const char* fault) { throw Rejection{what, fault}; }

Kernel::Kernel(const char* name, void (*run)(const Input&)) : name(name), run(run), next(lastKernel) {
  lastKernel = this;
}

Kernel::Kernel(const char* name, double (*measure)(const Input&))
    : name(name), measure(measure), next(lastKernel) {
  lastKernel = this;
}

napi_value Input::property(const char* name) const {
  napi_value value = nullptr;
  require(typeOf(env_, object_) == napi_object, name, "must be part of an object");
  require(HOST(napi_get_named_property)(env_, object_, name, &value) == napi_ok, name, "cannot be read");
  return value;
}

bool Input::has(const char* name) const { return typeOf(env_, property(name)) != napi_undefined; }

bool Input::flag(const char* name) const {
  bool value = false;
  require(HOST(napi_get_value_bool)(env_, property(name), &value) == napi_ok, name, "must be true or false");
  return value;
}

double Input::number(const char* name) const {
  double value = 0;
  const bool isNumber = HOST(napi_get_value_double)(env_, property(name), &value) == napi_ok;
  require(isNumber && value >= -DBL_MAX && value <= DBL_MAX, name, "must be a finite number");
  return value;
}

size_t Input::count(const char* name, size_t least, size_t most) const {
  const double value = number(name);
  require(value >= static_cast<double>(least) && value <= static_cast<double>(most), name, "is out of range");
  const size_t whole = static_cast<size_t>(value);
  require(static_cast<double>(whole) == value, name, "must be a whole number");
  return whole;
}

Input Input::object(const char* name) const { return Input(env_, property(name)); }

void* Input::typedArray(const char* name, napi_typedarray_type type, size_t least, size_t* size) const {
  napi_typedarray_type found = napi_int8_array;
  void* data = nullptr;
  const napi_status status =
      HOST(napi_get_typedarray_info)(env_, property(name), &found, size, &data, nullptr, nullptr);
  require(status == napi_ok && found == type, name, "is not the right kind of typed array");
  require(*size >= least, name, "is too short");
  return data;
}

}  // namespace earmark

// 0 for the platform's base vectors, 1 with AVX2, FMA and F16C, 2 with AVX-512. The processor is asked
// directly, because Zig's __builtin_cpu_supports reports nothing.
EARMARK_KERNEL(double, vectorLevel) {
#if defined(__x86_64__)
  const auto hasAll = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a = 0, b = 0, c = 0, d = 0;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !hasAll(c, bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C)) return 0;
  // The system must also save the wider registers when it switches threads.
  constexpr unsigned kAvxRegisters = 0x06, kAvx512Registers = 0xe6;
  unsigned saved = 0;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !hasAll(b, bit_AVX2) || !hasAll(saved, kAvxRegisters))
    return 0;
  const unsigned avx512 = bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL;
  return hasAll(b, avx512) && hasAll(saved, kAvx512Registers) ? 2 : 1;
#else
  return 0;
#endif
}

NAPI_MODULE_INIT() {
  for (const earmark::Kernel* kernel = earmark::lastKernel; kernel; kernel = kernel->next) {
    napi_value function = nullptr;
    void* data = const_cast<earmark::Kernel*>(kernel);
    if (HOST(napi_create_function)(env, kernel->name, NAPI_AUTO_LENGTH, earmark::call, data, &function) !=
            napi_ok ||
        HOST(napi_set_named_property)(env, exports, kernel->name, function) != napi_ok) {
      return nullptr;
    }
  }
  return exports;
}
