#include "../binding.h"
#include "../simd.h"

using namespace earmark;

EARMARK_KERNEL(void, rowNorms) {
  const size_t width = input.count("width", 1), used = input.count("used", 0, width);
  const auto out = input.array<float>("out");
  const auto matrix = input.array<float>("matrix", out.size * width);
  for (size_t row = 0; row < out.size; row++) {
    const float* const values = &matrix[row * width];
    double squares = dot(values, values, used);
    // Squares that are out of single precision's range are summed again.
    if (!(squares > 1e-30 && squares < 1e30)) {
      squares = 0;
      for (size_t at = 0; at < used; at++) squares += static_cast<double>(values[at]) * values[at];
    }
    out[row] = static_cast<float>(__builtin_sqrt(squares));
  }
}
