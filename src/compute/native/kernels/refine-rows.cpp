// Conjugate gradient for ALS. A few rows take each step together, so that G is read once for all of them.
#include "row-equations.h"

using namespace earmark;

namespace {

constexpr float kNegligible = 1e-20f, kNegligibleShare = 1e-12f;
// Entries whose factors stay in the first-level cache between being scored and being added up.
constexpr size_t kBlock = 32;
// Entries whose factors are on their way from memory.
constexpr size_t kLookahead = 16;
// Beyond this many numbers, a row's factors have left the cache by the next step.
constexpr size_t kCachedFloats = 1 << 13;

// `Width` is a width known when compiling, which unrolls the inner loops, or 0 for any.
template <size_t Width>
class Refiner {
 public:
  Refiner(const RowEquations& equations, size_t steps)
      : eq_(equations),
        steps_(steps),
        stride_(roundUp(width(), kTileColumns)),
        gram_(eq_.gram ? width() * stride_ : 0),
        x_(kTileRows * stride_),
        residual_(kTileRows * stride_),
        direction_(kTileRows * stride_),
        product_(kTileRows * stride_),
        isFree_(width()) {
    for (size_t at = 0; at < eq_.used; at++) isFree_[at] = at != eq_.constant;
    if (!eq_.gram) return;
    // G is kept as panels of kTileColumns columns, each contiguous.
    for (size_t k = 0; k < width(); k++) {
      for (size_t c = 0; c < width(); c++) {
        gram_[(c / kTileColumns * width() + k) * kTileColumns + c % kTileColumns] =
            static_cast<float>(eq_.gram[k * width() + c]);
      }
    }
  }

  void run() {
    for (size_t row = eq_.start; row < eq_.end;) {
      size_t rows[kTileRows], count = 0;
      for (; row < eq_.end && count < kTileRows; row++) {
        if (!eq_.clearIfEmpty(row)) rows[count++] = row;
      }
      refine(rows, count);
    }
  }

 private:
  size_t width() const { return Width ? Width : eq_.width; }

  void refine(const size_t* rows, size_t count) {
    float size[kTileRows], enough[kTileRows];
    for (size_t r = 0; r < count; r++) {
      std::memcpy(x_ + r * stride_, &eq_.factors[rows[r] * width()], width() * sizeof(float));
    }

    // r = p = Σ b y − A x
    multiplyByGram(x_);
    for (size_t r = 0; r < count; r++) {
      const size_t base = r * stride_;
      addEntries(rows[r], x_ + base, true, product_ + base);
      Floats squares{};
      for (size_t at = 0; at < width(); at += kLanes) {
        const Floats value = -finishedProduct(rows[r], x_, base, at);
        store(residual_ + base + at, value);
        store(direction_ + base + at, value);
        squares += value * value;
      }
      size[r] = sum(squares);
      enough[r] = kNegligibleShare * size[r] > kNegligible ? kNegligibleShare * size[r] : kNegligible;
    }

    for (size_t step = 0; step < steps_; step++) {
      multiplyByGram(direction_);
      // Separate loops let one row's sums and divisions overlap with the next one's.
      for (size_t r = 0; r < count; r++) {
        if (size[r] > enough[r]) addEntries(rows[r], direction_ + r * stride_, false, product_ + r * stride_);
      }
      for (size_t r = 0; r < count; r++) {
        if (size[r] > enough[r]) size[r] = takeStep(rows[r], r * stride_, size[r]);
      }
    }

    for (size_t r = 0; r < count; r++) {
      std::memcpy(&eq_.factors[rows[r] * width()], x_ + r * stride_, width() * sizeof(float));
    }
  }

  // α = r·r / p·Ap;  x += α p;  r −= α Ap;  p = r + (r·r / the r·r before) p. Returns the new r·r.
  EARMARK_INLINE float takeStep(size_t row, size_t base, float size) {
    Floats curvatures{}, squares{};
    for (size_t at = 0; at < width(); at += kLanes) {
      const Floats value = finishedProduct(row, direction_, base, at);
      store(product_ + base + at, value);
      curvatures += value * load(direction_ + base + at);
    }
    const float curvature = sum(curvatures);
    if (!(curvature > 0)) return 0;
    const float length = size / curvature;
    for (size_t at = base; at < base + width(); at += kLanes) {
      store(x_ + at, load(x_ + at) + length * load(direction_ + at));
      const Floats value = load(residual_ + at) - length * load(product_ + at);
      store(residual_ + at, value);
      squares += value * value;
    }
    const float next = sum(squares), kept = next / size;
    for (size_t at = base; at < base + width(); at += kLanes) {
      store(direction_ + at, load(residual_ + at) + kept * load(direction_ + at));
    }
    return next;
  }

  // Part of A v, once λ v is added and the constant's position is left out.
  EARMARK_INLINE Floats finishedProduct(size_t row, const float* v, size_t base, size_t at) const {
    return (load(product_ + base + at) + eq_.regs[row] * load(v + base + at)) * load(isFree_ + at);
  }

  // product = G v, for all rows of the group.
  void multiplyByGram(const float* v) {
    if (!eq_.gram) {
      std::memset(product_, 0, kTileRows * stride_ * sizeof(float));
      return;
    }
    const float* left[kTileRows];
    for (size_t r = 0; r < kTileRows; r++) left[r] = v + r * stride_;
    for (size_t column = 0; column < width(); column += kTileColumns) {
      const float* panel = gram_ + column * width();
      if (width() - column > kTileColumns / 2) {
        multiplyPanel<kTileVectors>(left, panel, product_ + column);
      } else {
        multiplyPanel<kTileVectors / 2>(left, panel, product_ + column);
      }
    }
  }

  template <size_t Vectors>
  EARMARK_INLINE void multiplyPanel(const float* const* left, const float* panel, float* out) const {
    Tile<float, kTileRows, Vectors> tile;
    tile.addProducts(left, 1, panel, kTileColumns, eq_.used);
    tile.storeTo(out, stride_);
  }

  // out += Σ (a (y·v) − b) y, with b only on the first pass.
  __attribute__((noinline)) void addEntries(size_t row, const float* __restrict v, bool isFirstPass,
                                            float* __restrict out) const {
    const size_t begin = eq_.offsets[row], end = eq_.offsets[row + 1];
    const size_t lastEntry = eq_.offsets[eq_.end] - 1;
    const bool isCold = isFirstPass || (end - begin) * width() > kCachedFloats;
    const float* const fixed = eq_.fixed.data;
    const int32_t* const indices = eq_.indices.data;
    const float* const values = eq_.values.data;
    const float weightBase = eq_.terms.weightBase, weightSlope = eq_.terms.weightSlope;
    const float targetBase = eq_.terms.targetBase, targetSlope = eq_.terms.targetSlope;
    const float leastTargeted = eq_.terms.isSigned ? -__builtin_inff() : 0;

    for (size_t first = begin; first < end; first += kBlock) {
      const size_t count = lesser(kBlock, end - first);
      const float* ys[kBlock];
      float amounts[kBlock];
      for (size_t at = 0; at < count; at += 4) {
        // Past the row's end the last entry stands in; its amounts are never used.
        Floats4 value;
        EARMARK_UNROLL
        for (size_t i = 0; i < 4; i++) {
          const size_t entry = lesser(first + at + i, end - 1);
          ys[at + i] = fixed + indices[entry] * width();
          value[i] = values[entry];
          if (isCold)
            prefetchRow(fixed + indices[lesser(first + at + i + kLookahead, lastEntry)] * width(), width());
        }
        Floats4 amount = (weightBase + weightSlope * (value < 0 ? -value : value)) * scores(ys + at, v);
        if (isFirstPass) amount -= value > leastTargeted ? targetBase + targetSlope * value : 0;
        std::memcpy(amounts + at, &amount, sizeof amount);
      }
      size_t column = 0;
      for (; column + 8 * kLanes <= width(); column += 8 * kLanes)
        addScaled<8>(ys, amounts, count, column, out);
      if (column + 4 * kLanes <= width()) addScaled<4>(ys, amounts, count, column, out), column += 4 * kLanes;
      if (column + 2 * kLanes <= width()) addScaled<2>(ys, amounts, count, column, out), column += 2 * kLanes;
      if (column < width()) addScaled<1>(ys, amounts, count, column, out);
    }
  }

  EARMARK_INLINE Floats4 scores(const float* const* ys, const float* v) const {
    Floats a{}, b{}, c{}, d{};
    for (size_t at = 0; at < width(); at += kLanes) {
      const Floats part = load(v + at);
      a += part * load(ys[0] + at), b += part * load(ys[1] + at);
      c += part * load(ys[2] + at), d += part * load(ys[3] + at);
    }
    return sums(a, b, c, d);
  }

  template <size_t Vectors>
  static EARMARK_INLINE void addScaled(const float* const* ys, const float* amounts, size_t count,
                                       size_t column, float* out) {
    Tile<float, 1, Vectors> tile;
    for (size_t at = 0; at < count; at++) {
      const float* amount = amounts + at;
      tile.addProducts(&amount, 0, ys[at] + column, 0, 1);
    }
    tile.addTo(out + column, 0);
  }

  const RowEquations& eq_;
  const size_t steps_, stride_;
  Scratch<float> gram_, x_, residual_, direction_, product_, isFree_;
};

}  // namespace

EARMARK_KERNEL(void, refineRows) {
  const RowEquations equations(input);
  const size_t steps = input.count("steps");
  if (equations.width == 64) return Refiner<64>(equations, steps).run();
  if (equations.width == 128) return Refiner<128>(equations, steps).run();
  Refiner<0>(equations, steps).run();
}
