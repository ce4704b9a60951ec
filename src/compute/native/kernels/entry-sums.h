// The sparse half of a conjugate-gradient step: sums over some of a row's entries.
#pragma once

#include "row-equations.h"

namespace earmark {

// Residual: out += Σ (a (y·v) − b) y.  Product: out += Σ a (y·v) y.  Curvature: out[0] += Σ a (y·v)².
enum class Sum { Residual, Product, Curvature };

// `Width` is a width known when compiling, which keeps v and the sums in registers, or 0 for any.
template <size_t Width>
class EntrySums {
 public:
  explicit EntrySums(const RowEquations& equations)
      : width_(equations.width),
        fixed_(equations.fixed.data),
        indices_(equations.indices.data),
        values_(equations.values.data),
        weightBase_(equations.terms.weightBase),
        weightSlope_(equations.terms.weightSlope),
        targetBase_(equations.terms.targetBase),
        targetSlope_(equations.terms.targetSlope),
        leastTargeted_(equations.terms.isSigned ? -__builtin_inff() : 0) {}

  // Names the entries that come next. Their factors are fetched a row at a time while others are summed,
  // which keeps memory busy all along instead of in bursts.
  void expect(size_t begin, size_t end) { expected_ = begin, expectedEnd_ = end; }

  // `FetchAhead` is for entries that no one was told to expect.
  template <Sum Kind, bool FetchAhead>
  __attribute__((noinline)) void add(size_t begin, size_t end, const float* __restrict v,
                                     float* __restrict out) {
    // Copies that nothing can alias stay in registers.
    EntrySums self = *this;
    constexpr bool kFits = Kind != Sum::Curvature && Width > 0 && Width <= 8 * kLanes;
    Floats4 curvatures{};
    Floats held[kFits ? Width / kLanes : 1] = {};
    float* const total = kFits ? reinterpret_cast<float*>(held) : out;
    size_t entry = begin;
    for (; entry + 4 <= end; entry += 4) {
      if constexpr (FetchAhead) {
        for (size_t next = entry + kLookahead; next < lesser(end, entry + kLookahead + 4); next++)
          self.fetch(next);
      } else if (self.expected_ < self.expectedEnd_) {
        self.fetch(self.expected_++);
      }
      Floats4 values;
      std::memcpy(&values, self.values_ + entry, sizeof values);
      const float* const ys[4] = {self.factorsOf(entry), self.factorsOf(entry + 1), self.factorsOf(entry + 2),
                                  self.factorsOf(entry + 3)};
      curvatures += self.addFour<Kind>(ys, values, Floats4{1, 1, 1, 1}, v, total);
    }
    if (entry < end) {
      // The last entry stands in for the missing ones, and counts for nothing.
      const size_t second = lesser(entry + 1, end - 1), last = end - 1;
      const float* const ys[4] = {self.factorsOf(entry), self.factorsOf(second), self.factorsOf(last),
                                  self.factorsOf(last)};
      const Floats4 values = {self.values_[entry], self.values_[second], self.values_[last], 0};
      const Floats4 counted =
          Floats4{0, 1, 2, 3} < static_cast<float>(end - entry) ? Floats4{1, 1, 1, 1} : Floats4{};
      if (self.expected_ < self.expectedEnd_) self.fetch(self.expected_++);
      curvatures += self.addFour<Kind>(ys, values, counted, v, total);
    }
    if constexpr (kFits) {
      EARMARK_UNROLL
      for (size_t at = 0; at < Width; at += kLanes) store(out + at, load(out + at) + held[at / kLanes]);
    }
    if constexpr (Kind == Sum::Curvature)
      out[0] += (curvatures[0] + curvatures[2]) + (curvatures[1] + curvatures[3]);
    expected_ = self.expected_;
  }

 private:
  static constexpr size_t kLookahead = 12;

  size_t width() const { return Width ? Width : width_; }
  const float* factorsOf(size_t entry) const { return fixed_ + indices_[entry] * width(); }
  EARMARK_INLINE void fetch(size_t entry) const { prefetchRow(factorsOf(entry), width()); }

  // Gives the four entries' curvatures, or adds their vectors to `total`.
  template <Sum Kind>
  EARMARK_INLINE Floats4 addFour(const float* const* ys, Floats4 values, Floats4 counted, const float* v,
                                 float* total) const {
    Floats a{}, b{}, c{}, d{};
    for (size_t at = 0; at < width(); at += kLanes) {
      const Floats part = load(v + at);
      a += part * load(ys[0] + at), b += part * load(ys[1] + at);
      c += part * load(ys[2] + at), d += part * load(ys[3] + at);
    }
    const Floats4 scores = sums(a, b, c, d);
    Floats4 amounts = counted * (weightBase_ + weightSlope_ * (values < 0 ? -values : values)) * scores;
    if constexpr (Kind == Sum::Curvature) return amounts * scores;
    if (Kind == Sum::Residual)
      amounts -= counted * (values > leastTargeted_ ? targetBase_ + targetSlope_ * values : 0);
    a = splat(amounts[0]), b = splat(amounts[1]), c = splat(amounts[2]), d = splat(amounts[3]);
    for (size_t at = 0; at < width(); at += kLanes) {
      store(total + at, load(total + at) + a * load(ys[0] + at) + b * load(ys[1] + at) +
                            c * load(ys[2] + at) + d * load(ys[3] + at));
    }
    return Floats4{};
  }

  size_t width_;
  const float* fixed_;
  const int32_t* indices_;
  const float* values_;
  float weightBase_, weightSlope_, targetBase_, targetSlope_, leastTargeted_;
  size_t expected_ = 0, expectedEnd_ = 0;
};

}  // namespace earmark
