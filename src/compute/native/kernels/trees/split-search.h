// The search for a classification tree's best split. Each lane of a vector scores one threshold.
#pragma once

#include "lanes.h"

namespace earmark::trees {

// The list of samples has this many spare entries at its end, so that loops can fetch ahead.
constexpr size_t kRowsAhead = 24;

struct Sample {
  int32_t row;
  int32_t weight;
  uint32_t label;
};

// The samples of one class in a node end at `end`.
struct ClassRun {
  uint32_t end;
  int32_t weight;
};

struct Node {
  const Sample* samples;
  size_t size;
  const ClassRun* runs;
  size_t runCount;
  int32_t weight;
  int32_t minLeaf;
};

// The scores of portable/trees/impurity.ts: a term for each class on a side, then the side's score.
struct Gini {
  explicit Gini(int32_t) {}
  EARMARK_INLINE Floats term(Ints weight) const { return product(toFloats(weight), toFloats(weight)); }
  EARMARK_INLINE Floats side(Floats terms, Ints weight) const { return terms / toFloats(weight); }
};

struct Entropy {
  explicit Entropy(int32_t total) : unit(splat(1 / static_cast<float>(total))) {}

  // x ln x. With x = m·2ᵉ and s = (m − 1)/(m + 1), ln x = e ln 2 + 2(s + s³/3 + s⁵/5 + s⁷/7).
  Floats term(Ints weight) const {
    const Floats x = product(toFloats(weight), unit);
    const Ints exponent = ((Ints)x - 0x3f3504f3) >> 23;
    const Floats mantissa = (Floats)((Ints)x - exponent * (1 << 23));
    const Floats s = (mantissa - 1) / (mantissa + 1);
    const Floats square = s * s;
    Floats series = splat(1.0f / 7);
    for (const float coefficient : {1.0f / 5, 1.0f / 3, 1.0f}) series = product(square, series) + coefficient;
    return product(x, product(toFloats(exponent), splat(0.69314718056f)) + product(s + s, series));
  }
  EARMARK_INLINE Floats side(Floats terms, Ints weight) const { return terms - term(weight); }

  Floats unit;
};

// What a vector of thresholds has on its two sides, added up class by class.
template <class Impurity>
struct Sides {
  Floats leftTerms = {}, rightTerms = {};
  Ints leftWeight = {};

  EARMARK_INLINE void addClass(const Impurity& impurity, Ints left, int32_t total) {
    leftWeight += left;
    leftTerms += impurity.term(left);
    rightTerms += impurity.term(total - left);
  }

  EARMARK_INLINE Floats purity(const Impurity& impurity, const Node& node, Ints leftRows) const {
    const Floats score =
        impurity.side(leftTerms, leftWeight) + impurity.side(rightTerms, node.weight - leftWeight);
    const Ints rightRows = static_cast<int32_t>(node.size) - leftRows;
    return (leftRows < rightRows ? leftRows : rightRows) >= node.minLeaf ? score : splat(kNoScore);
  }
};

// A split's tag is its feature's place in the draw, then its bin.
EARMARK_INLINE Ints tagOf(size_t drawn, Ints bin) { return bin + static_cast<int32_t>(drawn * kBins); }

// Up to this many rows, comparing every row with every other is quicker than a histogram.
constexpr size_t kFewRows = kLanes == 16 ? 112 : 80;

// Tries each row's own bin as the threshold, for `Width` features at once.
template <class Impurity, size_t Width>
void searchPairs(const Node& node, const uint8_t* bins, size_t stride, const uint16_t* features, size_t drawn,
                 Argmax& best) {
  const Impurity impurity(node.weight);
  alignas(64) int32_t values[Width][kFewRows];
  // Lanes past the last row send every row left, which is never allowed.
  for (auto& column : values) storeInts(column + (node.size - 1) / kLanes * kLanes, Ints{} + 255);
  size_t chosen[Width];
  for (size_t f = 0; f < Width; f++) chosen[f] = features[drawn + f];
  for (size_t at = 0; at < node.size; at++) {
    const uint8_t* row = bins + node.samples[at].row * stride;
    for (size_t f = 0; f < Width; f++) values[f][at] = row[chosen[f]];
  }
  for (size_t first = 0; first < node.size; first += kLanes) {
    Sides<Impurity> sides[Width];
    Ints thresholds[Width], leftRows[Width] = {};
    for (size_t f = 0; f < Width; f++) thresholds[f] = loadInts(values[f] + first);
    for (size_t run = 0, at = 0; run < node.runCount; run++) {
      Ints left[Width] = {};
      do {
        const Ints weight = Ints{} + node.samples[at].weight;
        for (size_t f = 0; f < Width; f++) {
          const Ints goesLeft = thresholds[f] >= values[f][at];
          left[f] = goesLeft ? left[f] + weight : left[f];
          leftRows[f] = goesLeft ? leftRows[f] + 1 : leftRows[f];
        }
      } while (++at < node.runs[run].end);
#pragma GCC unroll 4
      for (size_t f = 0; f < Width; f++) sides[f].addClass(impurity, left[f], node.runs[run].weight);
    }
#pragma GCC unroll 4
    for (size_t f = 0; f < Width; f++) {
      best.offer(sides[f].purity(impurity, node, leftRows[f]), tagOf(drawn + f, thresholds[f]));
    }
  }
}

// A histogram is `kSteps` vectors, and each lane holds a stretch of neighbouring bins, so that running
// totals over the bins are plain vector additions.
constexpr size_t kSteps = kBins / kLanes;

// The slot of a bin is bin % kSteps × kLanes + bin / kSteps, here for eight bytes at once.
EARMARK_INLINE void storeSlots(uint8_t* slots, uint64_t bins) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  const uint64_t eight = (bins & kOnes * (kSteps - 1)) * kLanes + (bins / kSteps & kOnes * (kLanes - 1));
  std::memcpy(slots, &eight, sizeof eight);
}

// Writes the histogram slot of each row for one feature, from its column of `length` bins.
inline void gatherColumn(const Node node, const uint8_t* column, size_t length, uint8_t* __restrict slots) {
  // The rows are in order of class, so they cross the column many times; one sweep brings it all in.
  for (size_t at = 0; at < length; at += 64) __builtin_prefetch(column + at, 0, 2);
  for (size_t first = 0; first < node.size; first += 8) {
    uint64_t eight = 0;
    for (size_t at = 0; at < 8; at++) eight |= uint64_t{column[node.samples[first + at].row]} << (8 * at);
    storeSlots(slots + first, eight);
  }
}

// Writes the histogram slot of each row for `width` features, a column each, `pitch` apart.
inline void gatherSlots(const Node node, const uint8_t* bins, size_t stride, const uint16_t* features,
                        size_t width, uint8_t* __restrict slots, size_t pitch) {
  constexpr size_t kRows = 8;
  for (size_t first = 0; first < node.size; first += kRows) {
    const uint8_t* rows[kRows];
    for (size_t at = 0; at < kRows; at++) {
      rows[at] = bins + node.samples[first + at < node.size ? first + at : first].row * stride;
      const uint8_t* ahead = bins + node.samples[first + at + kRowsAhead - kRows].row * stride;
      if (stride > 64 * width) {
        for (size_t f = 0; f < width; f++) __builtin_prefetch(ahead + features[f]);
      } else {
        for (size_t byte = 0; byte + 8 < stride; byte += 64) __builtin_prefetch(ahead + byte);
        __builtin_prefetch(ahead + stride - 1);
      }
    }
    for (size_t f = 0; f < width; f++) {
      uint64_t eight = 0;
      for (size_t at = 0; at < kRows; at++) eight |= uint64_t{rows[at][features[f]]} << (8 * at);
      storeSlots(slots + f * pitch + first, eight);
    }
  }
}

// Gives `use` each vector of the histogram's running totals, and empties the histogram.
template <class Use>
EARMARK_INLINE void drain(int32_t* histogram, Use use) {
  Ints stretch = {};
  for (size_t step = 0; step < kSteps; step++) stretch += loadInts(histogram + step * kLanes);
  Ints total = runningSums(stretch) - stretch;
  for (size_t step = 0; step < kSteps; step++) {
    total += loadInts(histogram + step * kLanes);
    storeInts(histogram + step * kLanes, Ints{});
    use(step, total);
  }
}

// Tries every bin of one feature. `histograms` is zeroed room for one more than the node has classes.
template <class Impurity>
void searchBins(const Node& node, const uint8_t* slots, size_t drawn, int32_t* histograms, Argmax& best) {
  const Impurity impurity(node.weight);
  int32_t* rowsInBin = histograms + node.runCount * kBins;
  for (size_t run = 0, at = 0; run < node.runCount; run++) {
    int32_t* histogram = histograms + run * kBins;
    const Sample* samples = node.samples;
    const size_t end = node.runs[run].end;
#pragma GCC unroll 4
    for (; at < end; at++) {
      const size_t slot = slots[at];
      histogram[slot] += samples[at].weight;
      rowsInBin[slot]++;
    }
  }
  Sides<Impurity> sides[kSteps];
  for (size_t run = 0; run < node.runCount; run++) {
    const int32_t weight = node.runs[run].weight;
    drain(histograms + run * kBins,
          [&](size_t step, Ints left) { sides[step].addClass(impurity, left, weight); });
  }
  drain(rowsInBin, [&](size_t step, Ints leftRows) {
    const Ints bin = laneNumbers() * int32_t{kSteps} + static_cast<int32_t>(step);
    best.offerInOrder(sides[step].purity(impurity, node, leftRows), tagOf(drawn, bin));
  });
}

}  // namespace earmark::trees
