// The sparse half of a conjugate-gradient step: sums over some of a row's entries.
#pragma once

#include "row-equations.h"

namespace earmark {

// Residual: out += Σ (a (y·v) − b) y.  Product: out += Σ a (y·v) y.  Curvature: out[0] += Σ a (y·v)².
enum class Sum { Residual, Product, Curvature };

// Entries are first listed, with their factors, weights and targets, and can then be summed many times.
// `Width` is a width known when compiling, or 0 for any.
template <size_t Width>
class EntrySums {
 public:
  // `capacity` is the most entries that are listed at one time, with the padding of each run.
  EntrySums(const RowEquations& equations, size_t capacity)
      : eq_(equations),
        width_(equations.width),
        ys_(capacity + 4),
        weights_(capacity + 4),
        targets_(capacity + 4) {}

  // Lists the entries `begin .. end` from position `at`, padded with weights of 0 to a multiple of four.
  // Gives the position after them.
  EARMARK_INLINE size_t list(size_t begin, size_t end, size_t at) {
    const float weightBase = eq_.terms.weightBase, weightSlope = eq_.terms.weightSlope;
    const float targetBase = eq_.terms.targetBase, targetSlope = eq_.terms.targetSlope;
    const float leastTargeted = eq_.terms.isSigned ? -__builtin_inff() : 0;
    const float *const fixed = eq_.fixed.data, *const values = eq_.values.data;
    const int32_t* const indices = eq_.indices.data;
    for (size_t entry = begin; entry < end; entry += 4, at += 4) {
      Floats4 value;
      EARMARK_UNROLL
      for (size_t lane = 0; lane < 4; lane++) {
        const size_t from = lesser(entry + lane, end - 1);
        ys_[at + lane] = fixed + indices[from] * width();
        value[lane] = values[from];
      }
      const auto isReal = Floats4{0, 1, 2, 3} < static_cast<float>(static_cast<int32_t>(end - entry));
      store4(weights_ + at, isReal ? weightBase + weightSlope * (value < 0 ? -value : value) : 0);
      store4(targets_ + at, isReal & (value > leastTargeted) ? targetBase + targetSlope * value : 0);
    }
    return at;
  }

  // Names the entries that come next. Their factors are fetched a few at a time while others are summed,
  // which keeps memory busy all along instead of in bursts.
  void expect(size_t begin, size_t end) { expected_ = begin, expectedEnd_ = end; }

  // Sums the listed entries `first .. last`. `Fetches` is how many expected entries to fetch for each four.
  template <Sum Kind, size_t Fetches>
  __attribute__((noinline)) void add(size_t first, size_t last, const float* __restrict v,
                                     float* __restrict out) {
    // All of a chunk's dot products come before its sums, so that neither waits for the other.
    const size_t chunk = width() <= 64 ? kMaxChunk : width() <= 128 ? kMaxChunk / 2 : kMaxChunk / 4;
    const float* const fixed = eq_.fixed.data;
    const int32_t *expected = eq_.indices.data + expected_, *const expectedEnd =
                                                                eq_.indices.data + expectedEnd_;
    float amounts[kMaxChunk];
    Floats4 curvatures{};
    for (; first < last; first += chunk) {
      const size_t count = lesser(chunk, last - first);
      const float* const* const ys = ys_ + first;
      for (size_t at = 0; at < count; at += 4) {
        EARMARK_UNROLL
        for (size_t fetch = 0; fetch < Fetches; fetch++) {
          if (expected < expectedEnd) prefetchRow(fixed + *expected++ * width(), width());
        }
        const Floats4 scores = dotFour(ys + at, v), weighted = load4(weights_ + first + at) * scores;
        if (Kind == Sum::Curvature) curvatures += weighted * scores;
        if (Kind == Sum::Product) store4(amounts + at, weighted);
        if (Kind == Sum::Residual) store4(amounts + at, weighted - load4(targets_ + first + at));
      }
      if (Kind != Sum::Curvature) addScaledRows(ys, amounts, count, out);
    }
    if (Kind == Sum::Curvature) out[0] += (curvatures[0] + curvatures[2]) + (curvatures[1] + curvatures[3]);
    expected_ = expected - eq_.indices.data;
  }

 private:
  static constexpr size_t kMaxChunk = 32;

  size_t width() const { return Width ? Width : width_; }

  static EARMARK_INLINE Floats4 load4(const float* from) {
    Floats4 vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
  }
  static EARMARK_INLINE void store4(float* to, Floats4 vector) { std::memcpy(to, &vector, sizeof vector); }

  EARMARK_INLINE Floats4 dotFour(const float* const* ys, const float* v) const {
    const float *const y0 = ys[0], *const y1 = ys[1], *const y2 = ys[2], *const y3 = ys[3];
    Floats a{}, b{}, c{}, d{};
    size_t at = 0;
    if (width() > 8 * kLanes) {
      // A second set of sums hides the latency of long rows.
      Floats e{}, f{}, g{}, h{};
      for (; at + 2 * kLanes <= width(); at += 2 * kLanes) {
        const Floats even = load(v + at), odd = load(v + at + kLanes);
        a += even * load(y0 + at), b += even * load(y1 + at), c += even * load(y2 + at),
            d += even * load(y3 + at);
        e += odd * load(y0 + at + kLanes), f += odd * load(y1 + at + kLanes);
        g += odd * load(y2 + at + kLanes), h += odd * load(y3 + at + kLanes);
      }
      a += e, b += f, c += g, d += h;
    }
    for (; at < width(); at += kLanes) {
      const Floats part = load(v + at);
      a += part * load(y0 + at), b += part * load(y1 + at), c += part * load(y2 + at),
          d += part * load(y3 + at);
    }
    return sums(a, b, c, d);
  }

  // out += Σ amount · y, in strips of columns whose sums stay in registers.
  EARMARK_INLINE void addScaledRows(const float* const* ys, const float* amounts, size_t count,
                                    float* out) const {
    size_t column = 0;
    for (; column + 8 * kLanes <= width(); column += 8 * kLanes) addStrip<8>(ys, amounts, count, column, out);
    for (; column + 4 * kLanes <= width(); column += 4 * kLanes) addStrip<4>(ys, amounts, count, column, out);
    for (; column + 2 * kLanes <= width(); column += 2 * kLanes) addStrip<2>(ys, amounts, count, column, out);
    if (column < width()) addStrip<1>(ys, amounts, count, column, out);
  }

  template <size_t Vectors>
  static EARMARK_INLINE void addStrip(const float* const* ys, const float* amounts, size_t count,
                                      size_t column, float* out) {
    Floats totals[Vectors];
    EARMARK_UNROLL
    for (size_t part = 0; part < Vectors; part++) totals[part] = load(out + column + part * kLanes);
    for (size_t at = 0; at < count; at += 4) {
      EARMARK_UNROLL
      for (size_t entry = 0; entry < 4; entry++) {
        const float* const y = ys[at + entry] + column;
        const Floats amount = splat(amounts[at + entry]);
        EARMARK_UNROLL
        for (size_t part = 0; part < Vectors; part++) totals[part] += amount * load(y + part * kLanes);
      }
    }
    EARMARK_UNROLL
    for (size_t part = 0; part < Vectors; part++) store(out + column + part * kLanes, totals[part]);
  }

  const RowEquations& eq_;
  const size_t width_;
  Scratch<const float*> ys_;
  Scratch<float> weights_, targets_;
  size_t expected_ = 0, expectedEnd_ = 0;
};

}  // namespace earmark
