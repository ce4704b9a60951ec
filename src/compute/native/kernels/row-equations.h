// Half a step of ALS, checked. Each row x solves (G + Σ a y yᵀ + λI) x = Σ b y over its entries' factors y.
#pragma once

#include "../binding.h"
#include "../tile.h"

namespace earmark {

struct Terms {
  explicit Terms(const Input& input)
      : weightBase(input.number("weightBase")),
        weightSlope(input.number("weightSlope")),
        targetBase(input.number("targetBase")),
        targetSlope(input.number("targetSlope")),
        isSigned(input.flag("signed")) {}

  double weightOf(double value) const { return weightBase + weightSlope * __builtin_fabs(value); }
  double targetOf(double value) const { return isSigned || value > 0 ? targetBase + targetSlope * value : 0; }

  const double weightBase, weightSlope, targetBase, targetSlope;
  const bool isSigned;
};

struct RowEquations {
  explicit RowEquations(const Input& input)
      : terms(input.object("terms")),
        width(input.count("width", 16, 4096)),
        used(input.count("used", 1, width)),
        constant(input.has("constant") ? input.count("constant", 0, used - 1) : kNone),
        end(input.count("end")),
        start(input.count("start", 0, end)),
        offsets(input.object("matrix").array<int32_t>("offsets")),
        indices(input.object("matrix").array<int32_t>("indices")),
        values(input.object("matrix").array<float>("values", indices.size)),
        fixed(input.array<float>("fixed")),
        gram(input.optionalArray<double>("gram", width * width)),
        regs(input.array<float>("regs", end)),
        factors(input.array<float>("factors", end * width)) {
    require(width % 16 == 0, "width", "must be a multiple of 16");
    offsets.requireOffsets(start, end, indices.size);
    indices.requireBelow(fixed.size / width, offsets[start], offsets[end]);
  }

  // A row with no entries has nothing to learn from: all it keeps is its constant.
  bool clearIfEmpty(size_t row) const {
    if (offsets[row] < offsets[row + 1]) return false;
    std::memset(&factors[row * width], 0, width * sizeof(float));
    if (constant != kNone) factors[row * width + constant] = 1;
    return true;
  }

  static constexpr size_t kNone = SIZE_MAX;
  const Terms terms;
  const size_t width, used, constant, end, start;
  const Array<int32_t> offsets, indices;
  const Array<float> values, fixed;
  const Array<double> gram;
  const Array<float> regs, factors;
};

}  // namespace earmark
