#include <algorithm>

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#include "../../binding.h"
#include "lanes.h"

using namespace earmark;
using namespace earmark::trees;

namespace {

constexpr size_t kHistogramSize = 2 * kBins;

// A hessian in the low half and a gradient in the high half, so that one addition serves both.
// Hessians are not negative and their sum fits its half, so nothing carries over.
typedef uint64_t Pair __attribute__((may_alias, aligned(4)));

// The histograms of a group of features fit the first-level cache, and a chunk of rows the second.
constexpr size_t kGroup = 8;
constexpr size_t kChunk = 1024;
constexpr size_t kBurst = 32;
constexpr size_t kRowsAhead = 12;

struct Visit {
  const uint8_t* bins;
  uint64_t pair;
};

// Adds `count` rows to the histograms of the features `first .. first + Width`.
template <size_t Width>
void addRows(const Visit* visits, size_t count, size_t first, Pair* histograms) {
  for (size_t at = 0; at < count; at++) {
    const uint64_t pair = visits[at].pair;
    __builtin_prefetch(visits[at + kRowsAhead].bins + first);
    uint8_t bins[Width];
    std::memcpy(bins, visits[at].bins + first, Width);
    for (size_t f = 0; f < Width; f++) histograms[f * kBins + bins[f]] += pair;
  }
}

struct Source {
  const uint8_t* bins;
  size_t stride, start, end;
  const Pair* pairs;

  EARMARK_INLINE void prefetch(size_t row) const {
    __builtin_prefetch(pairs + row, 0, 2);
    for (size_t at = start; at + kGroup < end; at += 64) __builtin_prefetch(bins + row * stride + at, 0, 2);
    __builtin_prefetch(bins + row * stride + end - 1, 0, 2);
  }
};

// Adds a chunk of rows to every histogram. The `following` rows are fetched from memory meanwhile, a few at a
// time.
void addChunk(const Source source, const int32_t* rows, size_t count, size_t following, Pair* histograms) {
  static constexpr decltype(&addRows<1>) kAdders[] = {addRows<1>, addRows<2>, addRows<3>, addRows<4>,
                                                      addRows<5>, addRows<6>, addRows<7>, addRows<8>};
  Visit visits[kChunk + kRowsAhead];
  for (size_t at = 0; at < count; at++)
    visits[at] = {source.bins + rows[at] * source.stride, source.pairs[rows[at]]};
  std::fill_n(visits + count, kRowsAhead, visits[0]);
  const size_t groups = (source.end - source.start + kGroup - 1) / kGroup;
  size_t fetched = 0, added = 0;
  for (size_t first = source.start; first < source.end; first += kGroup) {
    const auto add = kAdders[std::min(kGroup, source.end - first) - 1];
    for (size_t at = 0; at < count; at += kBurst) {
      for (added += kBurst; fetched < following && fetched * groups < added;)
        source.prefetch(rows[count + fetched++]);
      add(visits + at, std::min(kBurst, count - at), first, histograms + first * kBins);
    }
  }
}

// Rows of one word of bins need no chunks: all their histograms fit the first-level cache at once.
template <size_t Width>
void addNarrowRows(const uint8_t* bins, const Pair* pairs, const int32_t* rows, size_t count,
                   Pair* histograms) {
  // The processor fetches ahead by itself where a leaf has a row in most cache lines.
  const bool isSparse = count > kBurst && static_cast<size_t>(rows[count - 1] - rows[0]) > 6 * count;
  const size_t prefetched = isSparse ? count - kBurst : 0;
  for (size_t at = 0; at < count; at++) {
    if (at < prefetched) {
      const size_t ahead = static_cast<size_t>(rows[at + kBurst]);
      __builtin_prefetch(pairs + ahead);
      __builtin_prefetch(bins + ahead * kGroup);
    }
    const size_t row = static_cast<size_t>(rows[at]);
    const uint64_t pair = pairs[row];
    uint64_t word;
    std::memcpy(&word, bins + row * kGroup, sizeof word);
    // Every supported processor is little-endian.
    EARMARK_UNROLL
    for (size_t f = 0; f < Width; f++) histograms[f * kBins + (word >> 8 * f & 255)] += pair;
  }
}

#if defined(__AVX2__) && !defined(__AVX512F__)
// For each mask of eight lanes, the lanes that it marks and then the others, each in order.
struct Compressions {
  uint8_t lanes[256][8] = {};

  constexpr Compressions() {
    for (int mask = 0; mask < 256; mask++) {
      for (int turn = 0, next = 0; turn < 16; turn++) {
        if ((mask >> turn % 8 & 1) != turn / 8) lanes[mask][next++] = static_cast<uint8_t>(turn % 8);
      }
    }
  }
};

EARMARK_INLINE void storeMarked(int32_t* to, __m256i values, unsigned mask) {
  static constexpr Compressions kTable;
  const __m256i order =
      _mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(kTable.lanes[mask])));
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(to), _mm256_permutevar8x32_epi32(values, order));
}
#endif

// Turns one feature's pairs into running totals of the hessians and of the gradients, in place.
void accumulate(int32_t* histogram, int32_t* parent) {
  const Pair* pairs = reinterpret_cast<const Pair*>(histogram);
  uint64_t totals[kBins], total = 0;
#pragma GCC unroll 8
  for (size_t bin = 0; bin < kBins; bin++) totals[bin] = total += pairs[bin];
  for (size_t bin = 0; bin < kBins; bin++) {
    histogram[bin] = static_cast<int32_t>(totals[bin]);
    histogram[kBins + bin] = static_cast<int32_t>(totals[bin] >> 32);
  }
  for (size_t at = 0; parent && at < kHistogramSize; at++) {
    parent[at] =
        static_cast<int32_t>(static_cast<uint32_t>(parent[at]) - static_cast<uint32_t>(histogram[at]));
  }
}

// What the missing values add to the left side.
int32_t missingPart(const int32_t* totals, int32_t missingLeft) {
  return missingLeft ? totals[kMissingBin] - totals[kMissingBin - 1] : 0;
}

}  // namespace

EARMARK_KERNEL(void, gradientHistogram) {
  const size_t stride = input.count("stride", 1);
  const size_t end = input.count("end", 0, stride);
  const size_t start = input.count("start", 0, end);
  const auto bins = input.array<uint8_t>("bins");
  const auto rows = input.array<int32_t>("rows");
  const auto gradients = input.array<int32_t>("gradients", 2 * (bins.size / stride));
  const auto out = input.array<int32_t>("out", end * kHistogramSize);
  const auto parent = input.optionalArray<int32_t>("parent", end * kHistogramSize);
  rows.requireBelow(bins.size / stride);

  const Source source{bins.data, stride, start, end, reinterpret_cast<const Pair*>(gradients.data)};
  std::fill(out.data + start * kHistogramSize, out.data + end * kHistogramSize, 0);
  Pair* const histograms = reinterpret_cast<Pair*>(out.data);
  if (stride == kGroup && start == 0 && end > 0) {
    static constexpr decltype(&addNarrowRows<1>) kAdders[] = {
        addNarrowRows<1>, addNarrowRows<2>, addNarrowRows<3>, addNarrowRows<4>,
        addNarrowRows<5>, addNarrowRows<6>, addNarrowRows<7>, addNarrowRows<8>};
    kAdders[end - 1](source.bins, source.pairs, rows.data, rows.size, histograms);
  } else {
    for (size_t done = 0; done < rows.size; done += kChunk) {
      const size_t count = std::min(kChunk, rows.size - done);
      addChunk(source, &rows[done], count, std::min(kChunk, rows.size - done - count), histograms);
    }
  }
  for (size_t at = start * kHistogramSize; at < end * kHistogramSize; at += kHistogramSize) {
    accumulate(&out[at], parent ? &parent[at] : nullptr);
  }
}

EARMARK_KERNEL(void, sumHistograms) {
  const auto out = input.array<int32_t>("out");
  const auto histograms = input.array<int32_t>("histograms", out.size);
  const auto offsets = input.array<int32_t>("offsets", 1);
  const auto features = input.array<uint16_t>("features");
  offsets.requireBelow(histograms.size - out.size + 1);
  features.requireBelow(out.size / kHistogramSize);
  for (size_t place = 0; place < features.size; place++) {
    const size_t first = features[place] * kHistogramSize;
    uint32_t sums[kHistogramSize] = {};
    for (size_t set = 0; set < offsets.size; set++) {
      const int32_t* own = &histograms[static_cast<size_t>(offsets[set]) + first];
      for (size_t at = 0; at < kHistogramSize; at++) sums[at] += static_cast<uint32_t>(own[at]);
    }
    std::memcpy(&out[first], sums, sizeof sums);
  }
}

EARMARK_KERNEL(double, bestGradientSplit) {
  const auto histograms = input.array<int32_t>("histograms");
  const auto features = input.array<uint16_t>("features");
  const float reg = static_cast<float>(input.number("reg"));
  const int32_t minHessian = static_cast<int32_t>(input.count("minHessian", 1));
  const auto out = input.array<int32_t>("out", 5);
  require(features.size <= 65536, "features", "is too long");
  features.requireBelow(histograms.size / kHistogramSize);
  const auto side = [reg](Ints hessian, Ints gradient) {
    return toFloats(gradient) * toFloats(gradient) / (toFloats(hessian) + reg);
  };

  // A split's tag is its feature's place in the list, then where missing values go, then its bin.
  Argmax best;
  for (size_t place = 0; place < features.size; place++) {
    const int32_t* hessians = &histograms[features[place] * kHistogramSize];
    const int32_t* gradients = hessians + kBins;
    const int32_t allHessian = hessians[kMissingBin], allGradient = gradients[kMissingBin];
    for (int32_t missingLeft = 0; missingLeft <= (missingPart(hessians, 1) > 0); missingLeft++) {
      const int32_t missingHessian = missingPart(hessians, missingLeft);
      const int32_t missingGradient = missingPart(gradients, missingLeft);
      Ints tag = laneNumbers() + static_cast<int32_t>((2 * place + missingLeft) * kBins);
      // The bin of missing values leaves nothing on the right, so it is never chosen.
      for (size_t bin = 0; bin < kBins; bin += kLanes, tag += int32_t{kLanes}) {
        const Ints left = loadInts(hessians + bin) + missingHessian, right = allHessian - left;
        const Ints gradient = loadInts(gradients + bin) + missingGradient;
        const Floats score = side(left, gradient) + side(right, allGradient - gradient);
        best.offerInOrder((left < right ? left : right) >= minHessian ? score : splat(kNoScore), tag);
      }
    }
  }
  if (!(best.score() > kNoScore)) return 0;
  const size_t tag = static_cast<size_t>(best.tag());
  const int32_t* hessians = &histograms[features[tag / kHistogramSize] * kHistogramSize];
  out[0] = features[tag / kHistogramSize];
  out[1] = tag % kBins;
  out[2] = tag / kBins % 2;
  out[3] = hessians[tag % kBins] + missingPart(hessians, out[2]);
  out[4] = hessians[kBins + tag % kBins] + missingPart(hessians + kBins, out[2]);
  return 1;
}

EARMARK_KERNEL(double, partitionRows) {
  const auto rows = input.array<int32_t>("rows");
  const auto spare = input.array<int32_t>("spare", rows.size);
  const auto column = input.array<uint8_t>("column");
  // Adding 1 wraps the bin of missing values round to 0.
  const uint8_t shift = input.flag("missingLeft");
  const uint8_t last = static_cast<uint8_t>(input.count("bin", 0, kMissingBin - 1) + shift);
  size_t left = 0;
  for (size_t done = 0; done < rows.size; done += kChunk) {
    const size_t count = std::min(kChunk, rows.size - done);
    rows.requireBelow(column.size, done, done + count);
    // Looking the bins up first keeps slow loads apart from the stores, whose addresses depend on them.
    uint8_t bins[kChunk];
#pragma GCC unroll 8
    for (size_t at = 0; at < count; at++) bins[at] = column[rows[done + at]];
    size_t at = 0;
#if defined(__AVX512F__)
    for (; at + kLanes <= count; at += kLanes) {
      const __m512i some = _mm512_loadu_si512(&rows[done + at]);
      const __m128i shifted =
          _mm_add_epi8(_mm_loadu_si128(reinterpret_cast<const __m128i*>(bins + at)), _mm_set1_epi8(shift));
      const __mmask16 goLeft = _mm_cmple_epu8_mask(shifted, _mm_set1_epi8(last));
      _mm512_storeu_si512(&spare[done + at - left], _mm512_mask_compress_epi32(some, ~goLeft, some));
      _mm512_storeu_si512(&rows[left], _mm512_mask_compress_epi32(some, goLeft, some));
      left += __builtin_popcount(goLeft);
    }
#elif defined(__AVX2__)
    for (; at + kLanes <= count; at += kLanes) {
      const __m256i some = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(&rows[done + at]));
      const __m128i shifted =
          _mm_add_epi8(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(bins + at)), _mm_set1_epi8(shift));
      const __m128i isLeft = _mm_cmpeq_epi8(_mm_min_epu8(shifted, _mm_set1_epi8(last)), shifted);
      const unsigned goLeft = _mm_movemask_epi8(isLeft) & 255;
      storeMarked(&spare[done + at - left], some, goLeft ^ 255);
      storeMarked(&rows[left], some, goLeft);
      left += __builtin_popcount(goLeft);
    }
#endif
    for (; at < count; at++) {
      const int32_t row = rows[done + at];
      rows[left] = spare[done + at - left] = row;
      left += static_cast<uint8_t>(bins[at] + shift) <= last;
    }
  }
  std::copy_n(spare.data, rows.size - left, rows.data + left);
  return static_cast<double>(left);
}
