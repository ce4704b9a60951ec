#pragma once

#include "../binding.h"
#include "../tile.h"

namespace earmark {

// The two sides of a block of dot products, checked.
struct DotOperands {
  explicit DotOperands(const Input& input)
      : width(input.count("width", 1)),
        targetCount(input.count("targetCount")),
        queries(input.array<float>("queries")),
        queryRows(input.array<int32_t>("queryRows")),
        targets(input.array<float>("targets", targetCount * width)) {
    queryRows.requireBelow(queries.size / width);
  }

  const float* query(size_t at) const { return queries.data + queryRows[at] * width; }
  const float* target(size_t at) const { return targets.data + at * width; }

  const size_t width, targetCount;
  const Array<float> queries;
  const Array<int32_t> queryRows;
  const Array<float> targets;
};

// With fewer queries than this, laying out a panel costs more than its tiles save.
constexpr size_t kFewestForTiles = 8;

}  // namespace earmark
