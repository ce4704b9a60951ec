// Fields of text, as the readers hand them to their kernels. The twins in portable/text say what each
// computes.
#pragma once

#include "../../binding.h"
#include "../../simd.h"

namespace earmark {

constexpr uint8_t kLineFeed = '\n', kSpace = ' ';

struct Field {
  const uint8_t* start;
  const uint8_t* end;

  size_t size() const { return end - start; }

  EARMARK_INLINE void trim() {
    while (start < end && *start <= kSpace) start++;
    while (start < end && end[-1] <= kSpace) end--;
  }
};

// The fields of some rows. Each is checked as it is taken.
class Fields {
 public:
  explicit Fields(const Input& input)
      : width(input.count("width", 1)),
        rows(input.array<int32_t>("rows")),
        bytes_(input.array<uint8_t>("bytes")),
        bounds_(input.array<int32_t>("bounds")) {
    rows.requireBelow(bounds_.size / (2 * width));
  }

  EARMARK_INLINE Field at(size_t row, size_t column) const {
    const int32_t* pair = &bounds_[2 * (rows[row] * width + column)];
    const size_t start = static_cast<uint32_t>(pair[0]), end = static_cast<uint32_t>(pair[1]);
    require(start <= end && end <= bytes_.size, "bounds", "holds a position out of range");
    return {bytes_.data + start, bytes_.data + end};
  }

  const size_t width;
  const Array<int32_t> rows;

 private:
  const Array<uint8_t> bytes_;
  const Array<int32_t> bounds_;
};

}  // namespace earmark
