// Scores and selects in one pass: a score leaves its register only if it beats its query's k-th best so far.
#include <limits>

#include "../ranking.h"
#include "dot-products.h"

using namespace earmark;

namespace {

constexpr float kInfinity = std::numeric_limits<float>::infinity();
// Covers the rounding in a product of lengths.
constexpr float kBoundSlack = 1.001f;
// Queries that share one pass over the targets, and targets that stay in cache meanwhile.
constexpr size_t kQueryBlock = 512, kTargetBlock = 32 * kTileRows;
// A long list's first score to beat is guessed from every kSampleStep-th target.
constexpr size_t kSampleStep = 16, kShortestGuessed = 64;
constexpr size_t kSpareKeys = 6;

struct Shortlist {
  uint64_t* keys;
  size_t size;
  const int32_t *excluded, *excludedEnd;
};

class Search {
 public:
  explicit Search(const Input& input)
      : operands_(input),
        k_(input.count("k", 1)),
        allowed_(input.optionalArray<uint8_t>("allowed", operands_.targetCount)),
        norms_(input.optionalArray<float>("norms", operands_.targetCount)),
        outIndices_(input.array<int32_t>("outIndices", operands_.queryRows.size * k_)),
        outScores_(input.array<float>("outScores", operands_.queryRows.size * k_)),
        capacity_(2 * k_ + kSpareKeys),
        blockSize_(lesser(kQueryBlock, operands_.queryRows.size)),
        keys_(blockSize_ * capacity_),
        panels_(blockSize_ < kFewestForTiles ? 0 : roundUp(blockSize_, kTileColumns) * operands_.width) {
    if (!input.has("exclude")) return;
    const Input exclude = input.object("exclude");
    offsets_ = exclude.array<int32_t>("offsets");
    excluded_ = exclude.array<int32_t>("indices");
    for (size_t at = 0; at < operands_.queryRows.size; at++) {
      const size_t row = operands_.queryRows[at];
      offsets_.requireOffsets(row, row + 1, excluded_.size);
    }
  }

  void run() {
    for (size_t first = 0; first < operands_.queryRows.size; first += blockSize_) {
      const size_t count = lesser(blockSize_, operands_.queryRows.size - first);
      begin(first, count);
      if (count >= kFewestForTiles) {
        scanTogether(first, count);
      } else {
        for (size_t slot = 0; slot < count; slot++) scanAlone(first + slot, slot);
      }
      for (size_t slot = 0; slot < count; slot++) finish(first + slot, lists_[slot]);
    }
  }

 private:
  void begin(size_t first, size_t count) {
    // Nothing beats infinity, which silences the lanes that hold no query.
    for (size_t slot = 0; slot < kQueryBlock; slot++) toBeat_[slot] = kInfinity, reach_[slot] = 0;
    depth_ = 0;
    for (size_t slot = 0; slot < count; slot++) {
      const float* query = operands_.query(first + slot);
      restart(first + slot, slot, -kInfinity);
      reach_[slot] = kBoundSlack * __builtin_sqrtf(dot(query, query, operands_.width));
      for (size_t at = depth_; at < operands_.width; at++) depth_ = query[at] != 0 ? at + 1 : depth_;
    }
  }

  void restart(size_t query, size_t slot, float toBeat) {
    const size_t row = operands_.queryRows[query];
    lists_[slot] = {keys_ + slot * capacity_, 0, nullptr, nullptr};
    if (offsets_) {
      lists_[slot].excluded = excluded_.data + offsets_[row];
      lists_[slot].excludedEnd = excluded_.data + offsets_[row + 1];
    }
    toBeat_[slot] = toBeat;
  }

  bool isAllowed(size_t target) const { return !allowed_ || allowed_[target]; }

  // Targets reach each query in rising order, so one cursor walks its exclusions.
  EARMARK_INLINE void offer(size_t slot, size_t target, float score) {
    Shortlist& list = lists_[slot];
    const int32_t position = static_cast<int32_t>(target);
    while (list.excluded < list.excludedEnd && *list.excluded < position) list.excluded++;
    if (list.excluded < list.excludedEnd && *list.excluded == position) return;
    list.keys[list.size++] = keyOf(score, target);
    if (list.size >= 2 * kept_ + kSpareKeys) cutBack(slot);
  }

  void cutBack(size_t slot) {
    Shortlist& list = lists_[slot];
    selectLargest(list.keys, list.size, kept_);
    list.size = kept_;
    toBeat_[slot] = scoreOf(list.keys[kept_ - 1]);
  }

  void scanAlone(size_t query, size_t slot) {
    const float* row = operands_.query(query);
    for (size_t target = 0; target < operands_.targetCount; target++) {
      // x·y ≤ |x| |y|
      if ((norms_ && reach_[slot] * norms_[target] <= toBeat_[slot]) || !isAllowed(target)) continue;
      const float score = dot(row, operands_.target(target), operands_.width);
      if (score > toBeat_[slot]) offer(slot, target, score);
    }
  }

  void scanTogether(size_t first, size_t count) {
    const size_t width = operands_.width;
    for (size_t slot = 0; slot < count; slot += kTileColumns) {
      packPanel([&](size_t at) { return operands_.query(first + slot + at); },
                lesser(kTileColumns, count - slot), width, panels_ + slot * width);
    }
    if (k_ < kShortestGuessed || operands_.targetCount < 2 * kSampleStep * k_) return scanInTiles(count, 1);
    guessScoresToBeat(first, count);
    scanInTiles(count, 1);
    for (size_t slot = 0; slot < count; slot++) {
      if (lists_[slot].size >= k_ || toBeat_[slot] == -kInfinity) continue;
      restart(first + slot, slot, -kInfinity);
      scanAlone(first + slot, slot);
    }
  }

  // Starting from −∞, most offers are wasted on targets that later ones push out. The sample holds about
  // k / kSampleStep of the winners, so a rank three deviations past that is very rarely too high a bar.
  void guessScoresToBeat(size_t first, size_t count) {
    const size_t expected = k_ / kSampleStep;
    kept_ = expected + static_cast<size_t>(3 * __builtin_sqrt(expected)) + 2;
    scanInTiles(count, kSampleStep);
    for (size_t slot = 0; slot < count; slot++) {
      if (lists_[slot].size >= kept_) cutBack(slot);
      // Targets that tie with the guess must still pass.
      restart(first + slot, slot, __builtin_nextafterf(toBeat_[slot], -kInfinity));
    }
    kept_ = k_;
  }

  void scanInTiles(size_t count, size_t step) {
    size_t candidates[kTargetBlock];
    for (size_t start = 0; start < operands_.targetCount; start += step * kTargetBlock) {
      const size_t end = lesser(operands_.targetCount, start + step * kTargetBlock);
      for (size_t slot = 0; slot < count; slot += kTileColumns) {
        const float tooShort = norms_ ? longestHopeless(slot, lesser(count, slot + kTileColumns)) : 0;
        size_t size = 0;
        for (size_t target = start; target < end; target += step) {
          candidates[size] = target;
          size += isAllowed(target) & !(norms_ && norms_[target] <= tooShort);
        }
        for (size_t at = 0; at < size; at += kTileRows)
          scoreTile(slot, candidates + at, lesser(kTileRows, size - at));
      }
    }
  }

  // The greatest length at which a target can enter none of these queries' lists.
  float longestHopeless(size_t firstSlot, size_t endSlot) const {
    float longest = kInfinity;
    for (size_t slot = firstSlot; slot < endSlot; slot++) {
      const float length = toBeat_[slot] / reach_[slot];
      longest = length < longest ? length : longest;
    }
    return longest;
  }

  void scoreTile(size_t slot, const size_t* targets, size_t rows) {
    const float* left[kTileRows];
    for (size_t r = 0; r < kTileRows; r++) left[r] = operands_.target(targets[lesser(r, rows - 1)]);
    FloatTile tile;
    tile.addProducts(left, 1, panels_ + slot * operands_.width, kTileColumns, depth_);
    uint64_t winners[kTileRows] = {}, any = 0;
    EARMARK_UNROLL
    for (size_t r = 0; r < kTileRows; r++) {
      EARMARK_UNROLL
      for (size_t v = 0; v < kTileVectors; v++) {
        winners[r] |= uint64_t{lanesAbove(tile.sums[r][v], load(toBeat_ + slot + v * kLanes))}
                      << (v * kLanes);
      }
      any |= winners[r];
    }
    if (!any) return;
    alignas(64) float scores[kTileRows * kTileColumns];
    tile.storeTo(scores, kTileColumns);
    for (size_t r = 0; r < rows; r++) {
      for (uint64_t lanes = winners[r]; lanes; lanes &= lanes - 1) {
        const size_t lane = __builtin_ctzll(lanes);
        offer(slot + lane, targets[r], scores[r * kTileColumns + lane]);
      }
    }
  }

  void finish(size_t query, const Shortlist& list) {
    const size_t size = lesser(list.size, k_);
    if (list.size > k_) selectLargest(list.keys, list.size, k_);
    // Tiles add in another order. Scoring the winners again gives a query the same figures alone or in a
    // batch.
    for (size_t at = 0; at < size; at++) {
      const size_t target = targetOf(list.keys[at]);
      list.keys[at] = keyOf(dot(operands_.query(query), operands_.target(target), operands_.width), target);
    }
    sortFalling(list.keys, size);
    for (size_t at = 0; at < k_; at++) {
      outIndices_[query * k_ + at] = at < size ? static_cast<int32_t>(targetOf(list.keys[at])) : -1;
      outScores_[query * k_ + at] = at < size ? scoreOf(list.keys[at]) : 0;
    }
  }

  const DotOperands operands_;
  const size_t k_;
  const Array<uint8_t> allowed_;
  const Array<float> norms_;
  const Array<int32_t> outIndices_;
  const Array<float> outScores_;
  const size_t capacity_, blockSize_;
  // How many a shortlist is cut back to, and how far along a row the queries have anything but zeros.
  size_t kept_ = k_, depth_ = 0;
  Array<int32_t> offsets_{}, excluded_{};
  Scratch<uint64_t> keys_;
  Scratch<float> panels_;
  Shortlist lists_[kQueryBlock];
  alignas(64) float toBeat_[kQueryBlock];
  float reach_[kQueryBlock];
};

}  // namespace

EARMARK_KERNEL(void, topDotProducts) { Search(input).run(); }
