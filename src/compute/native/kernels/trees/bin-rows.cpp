#include "columns.h"
#include "lanes.h"

using namespace earmark;
using namespace earmark::trees;

namespace {

// Rows are taken a block at a time, so that their bins stay in the cache until every feature is written.
constexpr size_t kBlock = 512;

void searchEach(const float* values, size_t count, const float* edges, uint8_t* bins) {
  for (size_t at = 0; at < count; at++) {
    const float value = values[at];
    size_t bin = 0;
    for (size_t step = kBins / 2; step > 0; step /= 2) bin += step * (value > edges[bin + step - 1]);
    bins[at] = static_cast<uint8_t>(value == value ? bin : kMissingBin);
  }
}

#if defined(__AVX512F__) && !defined(__clang__)
// A binary search in every lane at once. The edges lie in heap order, so that the candidates at each
// depth are neighbours, and one to four shuffles look them up.
void search(const float* values, size_t count, const float* edges, uint8_t* bins) {
  using Bytes = uint8_t __attribute__((vector_size(kLanes)));
  float heap[kBins] = {};
  for (size_t first = 1, step = kBins / 2; first < kBins; first *= 2, step /= 2) {
    for (size_t at = 0; at < first; at++) heap[first + at] = edges[(2 * at + 1) * step - 1];
  }
  size_t at = 0;
  for (; at + kLanes <= count; at += kLanes) {
    const Floats value = load(values + at);
    Ints node = Ints{} + 1;
    const auto edgeIn = [&](size_t first) {
      return __builtin_shuffle(load(heap + first), load(heap + first + 16), node);
    };
    const auto edgeIn64 = [&](size_t first) { return node & 32 ? edgeIn(first + 32) : edgeIn(first); };
    const auto descend = [&](Floats edge) { node = node + node - (value > edge); };
    for (size_t depth = 0; depth < 5; depth++) descend(edgeIn(0));
    descend(edgeIn(32));
    descend(edgeIn64(64));
    descend(node & 64 ? edgeIn64(192) : edgeIn64(128));
    const Bytes found = __builtin_convertvector(node | (value != value), Bytes);
    std::memcpy(bins + at, &found, sizeof found);
  }
  searchEach(values + at, count - at, edges, bins + at);
}
#else
constexpr auto search = searchEach;
#endif

}  // namespace

EARMARK_KERNEL(void, binRows) {
  size_t rows = 0;
  const auto columns = readColumns(input, "columns", &rows);
  const size_t end = input.count("end", 0, rows);
  const size_t start = input.count("start", 0, end);
  const size_t stride = input.count("stride", columns.size());
  const auto edges = input.array<float>("edges", columns.size() * kBins);
  const auto byRow = input.array<uint8_t>("byRow", end * stride);
  const auto byColumn = input.array<uint8_t>("byColumn", columns.size() * rows);
  uint8_t bins[kBlock];
  for (size_t first = start; first < end; first += kBlock) {
    const size_t count = end - first < kBlock ? end - first : kBlock;
    for (size_t feature = 0; feature < columns.size(); feature++) {
      const float* next = columns[(feature + 1) % columns.size()] + first;
      for (size_t at = 0; at < count; at += 16) __builtin_prefetch(next + at);
      search(columns[feature] + first, count, &edges[feature * kBins], bins);
      uint8_t* out = &byRow[first * stride + feature];
      for (size_t at = 0; at < count; at++) out[at * stride] = bins[at];
      std::memcpy(&byColumn[feature * rows + first], bins, count);
    }
  }
}
