#include "columns.h"

using namespace earmark;

namespace {

constexpr size_t kBlock = 256;

// A row of the block, and the node that it has come to.
struct Walker {
  uint32_t row;
  int32_t node;
};

// A large forest has far more nodes than one call visits, so each position is checked as it is used.
struct Trees {
  explicit Trees(const Input& trees)
      : roots(trees.array<int32_t>("roots")),
        feature(trees.array<uint16_t>("feature")),
        threshold(trees.array<float>("threshold", feature.size)),
        missingLeft(trees.array<uint8_t>("missingLeft", feature.size)),
        children(trees.array<int32_t>("children", 2 * feature.size)),
        leafStart(trees.array<int32_t>("leafStart", 1)),
        leafClass(trees.array<uint16_t>("leafClass")),
        leafValue(trees.array<float>("leafValue", leafClass.size)) {}

  // Finds the leaf of each row. All rows take a step in turn, and those that arrive drop out, so that
  // no branch depends on the data and many loads are under way at once.
  void walk(int32_t root, const std::vector<const float*>& columns, size_t first, size_t count,
            int32_t* __restrict leaves) const {
    Walker walkers[kBlock];
    for (uint32_t row = 0; row < count; row++) walkers[row] = {row, leaves[row] = root};
    for (size_t active = root < 0 ? 0 : count, kept = 0; active > 0; active = kept, kept = 0) {
      for (size_t at = 0; at < active; at++) {
        const uint32_t row = walkers[at].row;
        const size_t split = static_cast<uint32_t>(walkers[at].node);
        require(split < feature.size && feature[split] < columns.size(), "trees",
                "holds a position out of range");
        const float value = columns[feature[split]][first + row];
        size_t side = value > threshold[split];
        if (__builtin_expect(value != value, 0)) side = !missingLeft[split];
        const int32_t node = children[2 * split + side];
        require(static_cast<uint32_t>(node) > split, "children", "must come after their parent");
        leaves[row] = node;
        walkers[kept] = {row, node};
        kept += node >= 0;
      }
    }
  }

  void addLeaves(const int32_t* leaves, size_t count, size_t classCount, double* out) const {
    uint32_t starts[kBlock], ends[kBlock];
    for (size_t row = 0; row < count; row++) {
      const size_t leaf = static_cast<size_t>(~leaves[row]);
      require(leaf + 1 < leafStart.size, "children", "holds a position out of range");
      starts[row] = static_cast<uint32_t>(leafStart[leaf]);
      ends[row] = static_cast<uint32_t>(leafStart[leaf + 1]);
      require(starts[row] <= ends[row] && ends[row] <= leafClass.size, "leafStart", "is out of range");
      __builtin_prefetch(leafClass.data + starts[row]);
      __builtin_prefetch(leafValue.data + starts[row]);
    }
    for (size_t row = 0; row < count; row++, out += classCount) {
      for (size_t at = starts[row]; at < ends[row]; at++) {
        require(leafClass[at] < classCount, "leafClass", "holds a position out of range");
        out[leafClass[at]] += leafValue[at];
      }
    }
  }

  const Array<int32_t> roots;
  const Array<uint16_t> feature;
  const Array<float> threshold;
  const Array<uint8_t> missingLeft;
  const Array<int32_t> children, leafStart;
  const Array<uint16_t> leafClass;
  const Array<float> leafValue;
};

}  // namespace

EARMARK_KERNEL(void, sumLeaves) {
  size_t rows = 0;
  const auto columns = readColumns(input, "columns", &rows);
  const Trees trees(input.object("trees"));
  const size_t classCount = input.count("classCount", 1, 65536);
  const size_t end = input.count("end", 0, rows);
  const size_t start = input.count("start", 0, end);
  const auto out = input.array<double>("out", end * classCount);
  int32_t leaves[kBlock];
  for (size_t tree = 0; tree < trees.roots.size; tree++) {
    for (size_t first = start; first < end; first += kBlock) {
      const size_t count = end - first < kBlock ? end - first : kBlock;
      trees.walk(trees.roots[tree], columns, first, count, leaves);
      trees.addLeaves(leaves, count, classCount, &out[first * classCount]);
    }
  }
}
