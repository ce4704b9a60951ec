// Sorts each row of a sparse matrix by column, in place. Repeats keep their order.
#include <utility>

#include "../binding.h"
#include "../simd.h"

using namespace earmark;

namespace {

// A short row's keys are a column and, below it, the entry's place, which settles ties.
constexpr size_t kPlaceBits = 7;
constexpr size_t kShortRow = lesser(8 * kLanes, 1 << kPlaceBits);
constexpr size_t kMostDigitBits = 9;

// An entry belongs after all those with a lesser key. Counting them takes no branch that could be missed.
void sortShort(int32_t* indices, float* values, size_t size) {
  int32_t keys[kShortRow], places[kShortRow];
  float held[kShortRow];
  storeInts(keys + (size - 1) / kLanes * kLanes, Ints{});
  for (size_t at = 0; at < size; at++) {
    keys[at] = indices[at] << kPlaceBits | static_cast<int32_t>(at);
    held[at] = values[at];
  }
  for (size_t first = 0; first < size; first += kLanes) {
    const Ints some = loadInts(keys + first);
    Ints lesserKeys{};
    for (size_t at = 0; at < size; at++) lesserKeys = some > keys[at] ? lesserKeys + 1 : lesserKeys;
    storeInts(places + first, lesserKeys);
  }
  for (size_t at = 0; at < size; at++) {
    indices[places[at]] = keys[at] >> kPlaceBits;
    values[places[at]] = held[at];
  }
}

struct Entry {
  int32_t column;
  float value;
};

// A radix sort, from the lowest digit up. `from` and `to` have room for the row.
void sortLong(int32_t* indices, float* values, size_t size, size_t columnBits, Entry* from, Entry* to) {
  const size_t passes = (columnBits + kMostDigitBits - 1) / kMostDigitBits;
  const size_t digitBits = (columnBits + passes - 1) / passes, mask = (size_t{1} << digitBits) - 1;
  for (size_t at = 0; at < size; at++) from[at] = {indices[at], values[at]};
  for (size_t shift = 0; shift < columnBits; shift += digitBits, std::swap(from, to)) {
    uint32_t next[1 << kMostDigitBits] = {};
    for (size_t at = 0; at < size; at++) next[from[at].column >> shift & mask]++;
    for (uint32_t digit = 0, start = 0; digit <= mask; digit++) start += std::exchange(next[digit], start);
    for (size_t at = 0; at < size; at++) to[next[from[at].column >> shift & mask]++] = from[at];
  }
  for (size_t at = 0; at < size; at++) indices[at] = from[at].column, values[at] = from[at].value;
}

}  // namespace

EARMARK_KERNEL(void, sortRows) {
  const Input matrix = input.object("matrix");
  const size_t end = input.count("end"), start = input.count("start", 0, end);
  const size_t columns = matrix.count("columns");
  const auto offsets = matrix.array<int32_t>("offsets");
  const auto indices = matrix.array<int32_t>("indices");
  const auto values = matrix.array<float>("values", indices.size);
  offsets.requireOffsets(start, end, indices.size);
  indices.requireBelow(columns, offsets[start], offsets[end]);

  size_t columnBits = 1, longest = 0;
  while (size_t{1} << columnBits < columns) columnBits++;
  for (size_t row = start; row < end; row++) {
    const size_t size = offsets[row + 1] - offsets[row];
    longest = size > longest ? size : longest;
  }
  Scratch<Entry> from(longest), to(longest);
  for (size_t row = start; row < end; row++) {
    const size_t first = offsets[row], size = offsets[row + 1] - first;
    if (size < 2) continue;
    if (size <= kShortRow && columnBits + kPlaceBits < 32) {
      sortShort(&indices[first], &values[first], size);
    } else {
      sortLong(&indices[first], &values[first], size, columnBits, from, to);
    }
  }
}
