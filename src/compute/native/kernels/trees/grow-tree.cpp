#include <algorithm>
#include <memory>
#include <vector>

#include "../../binding.h"
#include "split-search.h"

using namespace earmark;
using namespace earmark::trees;

namespace {

// A row's bins lie together, so one visit to it fetches this many features.
constexpr size_t kGathered = 48;
// A node's rows are copied side by side once they are this sparse in their table, if they take little room.
constexpr size_t kSparse = 8;
constexpr size_t kDense = 32;
constexpr size_t kMostCopiedBytes = 1 << 22;

uint32_t mix(uint32_t value) {
  value = (value ^ (value >> 16)) * 0x85ebca6bu;
  value = (value ^ (value >> 13)) * 0xc2b2ae35u;
  return value ^ (value >> 16);
}

// Where the rows of a node have their bins: in the input, or in the `copies`-th copy on the way to the node.
struct Table {
  const uint8_t* bins;
  size_t rows, copies;
};

struct BinnedTree {
  BinnedTree(const Input& out, size_t rows)
      : feature(out.array<uint16_t>("feature", rows)),
        bin(out.array<uint8_t>("bin", rows)),
        children(out.array<int32_t>("children", 2 * rows)),
        leafStart(out.array<int32_t>("leafStart", rows + 1)),
        leafClass(out.array<uint16_t>("leafClass", rows)),
        leafValue(out.array<float>("leafValue", rows)),
        leafRows(out.array<int32_t>("leafRows", rows)) {}

  void addLeaf(const Node& node) {
    for (size_t run = 0; run < node.runCount; run++, entries++) {
      leafClass[entries] = static_cast<uint16_t>(node.samples[node.runs[run].end - 1].label);
      leafValue[entries] = static_cast<float>(static_cast<double>(node.runs[run].weight) / node.weight);
    }
    leafRows[leaves++] = static_cast<int32_t>(node.size);
    leafStart[leaves] = entries;
  }

  const Array<uint16_t> feature;
  const Array<uint8_t> bin;
  const Array<int32_t> children, leafStart;
  const Array<uint16_t> leafClass;
  const Array<float> leafValue;
  const Array<int32_t> leafRows;
  int32_t splits = 0, leaves = 0, entries = 0;
};

class Grower {
 public:
  explicit Grower(const Input& input)
      : bins_(input.array<uint8_t>("bins")),
        featureCount_(input.count("featureCount", 1, 65536)),
        stride_(input.count("stride", featureCount_)),
        tableRows_(bins_.size / stride_),
        byColumn_(input.optionalArray<uint8_t>("byColumn", featureCount_ * tableRows_)),
        rowCount_(input.array<int32_t>("rows", 1).size),
        maxDepth_(input.count("maxDepth")),
        minLeaf_(input.count("minLeaf", 1)),
        featuresPerSplit_(input.count("featuresPerSplit", 1, featureCount_)),
        entropy_(input.flag("entropy")),
        counter_(static_cast<uint32_t>(input.count("seed", 0, UINT32_MAX))),
        out_(input.object("out"), rowCount_),
        samples_(new Sample[rowCount_ + kRowsAhead]()),
        spare_(new Sample[rowCount_]),
        slots_(new uint8_t[std::min(kGathered, featuresPerSplit_) * (rowCount_ + 128)]),
        runs_(readSamples(input)),
        histograms_((runs_.size() + 1) * kBins),
        features_(featureCount_) {
    for (size_t at = 0; at < featureCount_; at++) features_[at] = static_cast<uint16_t>(at);
  }

  int32_t grow() {
    struct Pending {
      size_t start, end, depth;
      int32_t* slot;
      Table table;
    };
    int32_t root = 0;
    std::vector<Pending> pending{{0, rowCount_, 0, &root, {bins_.data, SIZE_MAX, 0}}};
    out_.leafStart[0] = 0;
    while (!pending.empty()) {
      const auto [start, end, depth, slot, table] = pending.back();
      pending.pop_back();
      table_ = packed(table, start, end);
      const Node node = weighClasses(start, end);
      const bool maySplit = node.runCount > 1 && depth < maxDepth_ && node.size >= 2 * minLeaf_;
      const int32_t tag = !maySplit ? -1 : entropy_ ? findSplit<Entropy>(node) : findSplit<Gini>(node);
      *slot = tag < 0 ? ~out_.leaves : out_.splits;
      if (tag < 0) {
        out_.addLeaf(node);
        continue;
      }
      int32_t* children = &out_.children[2 * size_t(out_.splits)];
      const size_t middle = divide(start, end, features_[tag / kBins], tag % kBins);
      pending.push_back({middle, end, depth + 1, children + 1, table_});
      pending.push_back({start, middle, depth + 1, children, table_});
    }
    return out_.splits;
  }

 private:
  // Checks and copies the rows, and gives the number of classes among them.
  size_t readSamples(const Input& input) {
    const auto rows = input.array<int32_t>("rows", rowCount_);
    const auto labels = input.array<uint16_t>("labels", rowCount_);
    const auto weights = input.array<int32_t>("weights", rowCount_);
    rows.requireBelow(tableRows_);
    require(rowCount_ <= tableRows_, "rows", "is longer than the table");
    size_t classes = 1;
    int64_t total = 0;
    for (size_t at = 0; at < rowCount_; at++) {
      require(weights[at] > 0, "weights", "must be positive");
      require(at == 0 || labels[at] >= labels[at - 1], "labels", "must not fall");
      classes += at > 0 && labels[at] != labels[at - 1];
      total += weights[at];
      samples_[at] = {rows[at], weights[at], labels[at]};
    }
    require(total <= INT32_MAX, "weights", "must add up to less than 2^31");
    return classes;
  }

  // Growth is depth first, so no node still needs the copy that this one overwrites.
  Table packed(const Table& table, size_t start, size_t end) {
    const size_t size = end - start, stride = stride_;
    if (table.copies == 0 && byColumn_ && size * kDense > tableRows_) return table;
    if (size * kSparse > table.rows || size * stride > kMostCopiedBytes || size < 4 * kFewRows) return table;
    if (copies_.size() == table.copies) copies_.emplace_back();
    if (copies_[table.copies].size() < size * stride) copies_[table.copies].resize(size * stride);
    uint8_t* copy = copies_[table.copies].data();
    Sample* samples = &samples_[start];
    for (size_t at = 0; at < size; at++) {
      const uint8_t* ahead = table.bins + samples[at + kRowsAhead].row * stride;
      for (size_t byte = 0; byte < stride; byte += 64) __builtin_prefetch(ahead + byte);
      const uint8_t* row = table.bins + samples[at].row * stride;
      if (stride == 8)
        std::memcpy(copy + at * 8, row, 8);
      else
        std::memcpy(copy + at * stride, row, stride);
      samples[at].row = static_cast<int32_t>(at);
    }
    return {copy, size, table.copies + 1};
  }

  // A node with a good share of the rows touches less memory in a few columns than in its rows.
  bool isReadByColumn(size_t size) const {
    return byColumn_ && table_.copies == 0 && size * kDense > tableRows_;
  }

  Node weighClasses(size_t start, size_t end) {
    const Sample* samples = &samples_[start];
    ClassRun* runs = runs_.data();
    size_t last = 0;
    int32_t total = 0;
    for (uint32_t at = 0, label = samples[0].label; at < end - start; label = samples[at++].label) {
      for (; at + 8 < end - start && samples[at + 8].label == label; at += 8) {
        for (size_t next = 0; next < 8; next++) total += samples[at + next].weight;
      }
      last += samples[at].label != label;
      total += samples[at].weight;
      runs[last] = {at + 1, total};
    }
    for (size_t run = last; run > 0; run--) runs[run].weight -= runs[run - 1].weight;
    return {samples, end - start, runs, last + 1, total, static_cast<int32_t>(minLeaf_)};
  }

  // The tag of the best split, or −1.
  template <class Impurity>
  int32_t findSplit(const Node& node) {
    Argmax best;
    for (size_t drawn = 0; drawn < featureCount_;) {
      const size_t end = std::min(featureCount_, drawn + featuresPerSplit_);
      for (size_t at = drawn; at < end && featuresPerSplit_ < featureCount_; at++) {
        const size_t other = at + (uint64_t{mix(counter_ += 0x9e3779b9u)} * (featureCount_ - at) >> 32);
        std::swap(features_[at], features_[other]);
      }
      while (drawn < end) {
        drawn += node.size <= kFewRows ? searchSmall<Impurity>(node, drawn, end - drawn, best)
                                       : searchLarge<Impurity>(node, drawn, end - drawn, best);
      }
      if (best.score() > kNoScore) return best.tag();
    }
    return -1;
  }

  // These two search some of the `count` features from `drawn` on, and say how many.
  template <class Impurity>
  size_t searchSmall(const Node& node, size_t drawn, size_t count, Argmax& best) {
    static constexpr decltype(&searchPairs<Impurity, 1>) kSearches[] = {
        searchPairs<Impurity, 1>, searchPairs<Impurity, 2>, searchPairs<Impurity, 3>,
        searchPairs<Impurity, 4>};
    const size_t width = std::min<size_t>(count, 4);
    kSearches[width - 1](node, table_.bins, stride_, features_.data(), drawn, best);
    return width;
  }

  template <class Impurity>
  size_t searchLarge(const Node& node, size_t drawn, size_t count, Argmax& best) {
    const size_t width = std::min(count, kGathered);
    // An odd number of cache lines apart, the features' columns do not evict each other.
    const size_t pitch = roundUp(node.size, 64) | 64;
    const uint16_t* features = &features_[drawn];
    uint8_t* slots = slots_.get();
    const bool byColumn = isReadByColumn(node.size);
    if (!byColumn) gatherSlots(node, table_.bins, stride_, features, width, slots, pitch);
    for (size_t f = 0; f < width; f++) {
      if (byColumn) gatherColumn(node, &byColumn_[features[f] * tableRows_], tableRows_, slots);
      searchBins<Impurity>(node, byColumn ? slots : slots + f * pitch, drawn + f, histograms_, best);
    }
    return width;
  }

  // Parts the samples, notes the split midway between the two sides, and says where the right starts.
  size_t divide(size_t start, size_t end, uint16_t feature, uint32_t lastLeft) {
    Sample* samples = samples_.get();
    Sample* spare = spare_.get();
    const bool byColumn = isReadByColumn(end - start);
    const uint8_t* column = byColumn ? &byColumn_[feature * tableRows_] : table_.bins + feature;
    const size_t stride = byColumn ? 1 : stride_;
    size_t middle = start;
    uint32_t gap = kBins;
    for (size_t at = start; at < end; at++) {
      const Sample sample = samples[at];
      __builtin_prefetch(column + samples[at + kRowsAhead].row * stride);
      const uint32_t beyond = column[sample.row * stride] - lastLeft - 1;
      samples[middle] = sample;
      spare[at - middle] = sample;
      middle += beyond >> 31;
      gap = std::min(gap, beyond);
    }
    std::memcpy(samples + middle, spare, (end - middle) * sizeof(Sample));
    require(start < middle && middle < end, "bins", "must not change during the call");
    out_.feature[out_.splits] = feature;
    out_.bin[out_.splits++] = static_cast<uint8_t>(lastLeft + gap / 2);
    return middle;
  }

  const Array<uint8_t> bins_;
  const size_t featureCount_, stride_, tableRows_;
  const Array<uint8_t> byColumn_;
  const size_t rowCount_, maxDepth_, minLeaf_, featuresPerSplit_;
  const bool entropy_;
  uint32_t counter_;
  BinnedTree out_;
  Table table_{};
  std::vector<std::vector<uint8_t>> copies_;
  std::unique_ptr<Sample[]> samples_, spare_;
  std::unique_ptr<uint8_t[]> slots_;
  std::vector<ClassRun> runs_;
  Scratch<int32_t> histograms_;
  std::vector<uint16_t> features_;
};

}  // namespace

EARMARK_KERNEL(double, growTree) { return Grower(input).grow(); }
