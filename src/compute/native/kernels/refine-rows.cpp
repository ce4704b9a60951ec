// Conjugate gradient for ALS. Rows take each step in groups, which share their reads of G and of the factors.
#include "entry-sums.h"

using namespace earmark;

namespace {

constexpr float kNegligible = 1e-20f, kNegligibleShare = 1e-12f;
// The factors that a group may read: this many numbers, and as many for the next group, stay in cache.
constexpr size_t kCachedFloats = 1 << 16;
// A row whose factors are more numbers than this is long: they would come from memory on every step.
constexpr size_t kLongRowFloats = 1 << 17;
constexpr size_t kMostLongRows = 256 * kTileRows;
// The numbers in a band of the other side's factors, which all long rows read while it is in cache.
constexpr size_t kBandFloats = 1 << 17;

struct Row {
  size_t index, begin, end;
  // r·r, and where it becomes negligible.
  float size, enough;
  // The entries' part of p·Ap in the last step.
  float curvature;
};

template <size_t Width>
class Refiner {
 public:
  Refiner(const RowEquations& equations, size_t steps)
      : eq_(equations),
        steps_(steps),
        stride_(roundUp(width(), kTileColumns)),
        capacity_(roundUp(lesser(kMostLongRows, 1 + entryCount() * width() / kLongRowFloats), kTileRows)),
        sums_(equations),
        rows_(capacity_),
        cursors_(capacity_),
        gram_(eq_.gram ? width() * stride_ : 0),
        x_(capacity_ * stride_),
        residual_(capacity_ * stride_),
        direction_(capacity_ * stride_),
        product_(capacity_ * stride_),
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
      size_t entries = 0;
      for (count_ = 0; row < eq_.end && count_ < kTileRows && entries * width() < kCachedFloats; row++) {
        if (!isLong(row) && !eq_.clearIfEmpty(row)) entries += join(row);
      }
      sums_.expect(eq_.offsets[row],
                   lesser(eq_.offsets[eq_.end], eq_.offsets[row] + kLongRowFloats / width()));
      for (size_t next = row; next < lesser(eq_.end, row + kTileRows); next++)
        prefetchRow(&eq_.factors[next * width()], width());
      refine(false);
    }
    for (size_t row = eq_.start; row < eq_.end;) {
      for (count_ = 0; row < eq_.end && count_ < capacity_; row++) {
        if (isLong(row)) join(row);
      }
      refine(true);
    }
  }

 private:
  size_t width() const { return Width ? Width : eq_.width; }
  size_t entryCount() const { return eq_.offsets[eq_.end] - eq_.offsets[eq_.start]; }
  bool isLong(size_t row) const {
    return (eq_.offsets[row + 1] - eq_.offsets[row]) * width() > kLongRowFloats;
  }

  size_t join(size_t row) {
    const size_t begin = eq_.offsets[row], end = eq_.offsets[row + 1];
    std::memcpy(x_ + count_ * stride_, &eq_.factors[row * width()], width() * sizeof(float));
    rows_[count_++] = {row, begin, end, 1, 0, 0};
    return end - begin;
  }

  void refine(bool areLong) {
    multiply<Sum::Residual>(x_, areLong);
    for (size_t r = 0; r < count_; r++) start(rows_[r], r * stride_);
    for (size_t step = 1; step < steps_; step++) {
      multiply<Sum::Product>(direction_, areLong);
      for (size_t r = 0; r < count_; r++) {
        if (rows_[r].size > rows_[r].enough) takeStep(rows_[r], r * stride_);
      }
    }
    if (steps_ > 0) multiply<Sum::Curvature>(direction_, areLong);
    for (size_t r = 0; r < count_; r++) {
      if (steps_ > 0 && rows_[r].size > rows_[r].enough) takeLastStep(rows_[r], r * stride_);
      std::memcpy(&eq_.factors[rows_[r].index * width()], x_ + r * stride_, width() * sizeof(float));
    }
  }

  // r = p = Σ b y − A x
  EARMARK_INLINE void start(Row& row, size_t base) {
    Floats squares{};
    for (size_t at = 0; at < width(); at += kLanes) {
      const Floats value = -finishedProduct(row, x_, base, at);
      store(residual_ + base + at, value);
      store(direction_ + base + at, value);
      squares += value * value;
    }
    row.size = sum(squares);
    row.enough = kNegligibleShare * row.size > kNegligible ? kNegligibleShare * row.size : kNegligible;
  }

  // α = r·r / p·Ap;  x += α p;  r −= α Ap;  p = r + (r·r / the r·r before) p
  EARMARK_INLINE void takeStep(Row& row, size_t base) {
    float *const x = x_ + base, *const residual = residual_ + base;
    float *const direction = direction_ + base, *const product = product_ + base;
    Floats curvatures{}, squares{};
    for (size_t at = 0; at < width(); at += kLanes) {
      store(product + at, finishedProduct(row, direction_, base, at));
      curvatures += load(product + at) * load(direction + at);
    }
    const float curvature = sum(curvatures);
    if (!(curvature > 0)) {
      row.size = 0;
      return;
    }
    const float length = row.size / curvature;
    for (size_t at = 0; at < width(); at += kLanes) {
      store(x + at, load(x + at) + length * load(direction + at));
      store(residual + at, load(residual + at) - length * load(product + at));
      squares += load(residual + at) * load(residual + at);
    }
    const float kept = sum(squares) / row.size;
    row.size = sum(squares);
    for (size_t at = 0; at < width(); at += kLanes)
      store(direction + at, load(residual + at) + kept * load(direction + at));
  }

  // No direction follows, so it needs only p·Ap, which is half the work of Ap.
  EARMARK_INLINE void takeLastStep(const Row& row, size_t base) {
    float *const x = x_ + base, *const direction = direction_ + base;
    Floats curvatures{};
    for (size_t at = 0; at < width(); at += kLanes)
      curvatures += finishedProduct(row, direction_, base, at) * load(direction + at);
    const float curvature = sum(curvatures) + row.curvature;
    if (!(curvature > 0)) return;
    for (size_t at = 0; at < width(); at += kLanes)
      store(x + at, load(x + at) + row.size / curvature * load(direction + at));
  }

  // Part of A v, once λ v is added and the constant's position is left out.
  EARMARK_INLINE Floats finishedProduct(const Row& row, const float* v, size_t base, size_t at) const {
    return (load(product_ + base + at) + eq_.regs[row.index] * load(v + base + at)) * load(isFree_ + at);
  }

  template <Sum Kind>
  float* totalOf(size_t r) {
    return Kind == Sum::Curvature ? &rows_[r].curvature : product_ + r * stride_;
  }

  // product = G v, and the sum over its entries, for each row of the group.
  template <Sum Kind>
  void multiply(const float* v, bool areLong) {
    for (size_t r = 0; r < count_; r += kTileRows) multiplyByGram(v + r * stride_, product_ + r * stride_);
    if (areLong) return addByBands<Kind>(v);
    for (size_t r = 0; r < count_; r++) {
      if (!(rows_[r].size > rows_[r].enough)) continue;
      sums_.template add<Kind, false>(rows_[r].begin, rows_[r].end, v + r * stride_, totalOf<Kind>(r));
    }
  }

  template <Sum Kind>
  void addByBands(const float* v) {
    const size_t band = kBandFloats / width(), others = eq_.fixed.size / width();
    for (size_t r = 0; r < count_; r++) cursors_[r] = rows_[r].begin;
    for (size_t first = 0; first < others; first += band) {
      const int32_t limit = static_cast<int32_t>(lesser(others, first + band));
      for (size_t r = 0; r < count_; r++) {
        const size_t begin = cursors_[r];
        size_t end = begin;
        // Whole fours waste no work, so a band may run a little past its limit.
        while (end < rows_[r].end && eq_.indices[end] < limit) end += 4;
        cursors_[r] = end = lesser(end, rows_[r].end);
        if (end > begin) sums_.template add<Kind, true>(begin, end, v + r * stride_, totalOf<Kind>(r));
      }
    }
  }

  __attribute__((noinline)) void multiplyByGram(const float* v, float* out) const {
    if (!eq_.gram) {
      std::memset(out, 0, kTileRows * stride_ * sizeof(float));
      return;
    }
    const float* left[kTileRows];
    for (size_t r = 0; r < kTileRows; r++) left[r] = v + r * stride_;
    for (size_t column = 0; column < width(); column += kTileColumns) {
      if (width() - column > kTileColumns / 2) {
        multiplyPanel<kTileVectors>(left, column, out);
      } else {
        multiplyPanel<kTileVectors / 2>(left, column, out);
      }
    }
  }

  template <size_t Vectors>
  EARMARK_INLINE void multiplyPanel(const float* const* left, size_t column, float* out) const {
    Tile<float, kTileRows, Vectors> tile;
    tile.addProducts(left, 1, gram_ + column * width(), kTileColumns, eq_.used);
    tile.storeTo(out + column, stride_);
  }

  const RowEquations& eq_;
  const size_t steps_, stride_, capacity_;
  EntrySums<Width> sums_;
  size_t count_ = 0;
  Scratch<Row> rows_;
  Scratch<size_t> cursors_;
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
