// Conjugate gradient for ALS. Rows take each step in groups, which share their reads of G and of the factors.
#include "entry-sums.h"
#include "square-product.h"

using namespace earmark;

namespace {

constexpr float kNegligible = 1e-20f, kNegligibleShare = 1e-12f;
// The factors that a group may read: this many numbers, and as many for the next group, stay in cache.
// With a diagonal G there is nothing to share, and a small group stays in the fastest cache.
constexpr size_t kCachedFloats = 1 << 15, kCachedFloatsIfDiagonal = 1 << 11;
// A row whose factors are more numbers than this is long: they would come from memory on every step.
constexpr size_t kLongRowFloats = 1 << 17;
constexpr size_t kMostLongRows = 256 * kTileRows;
// The numbers in a band of the other side's factors, which all long rows read while it is in cache.
constexpr size_t kBandFloats = 1 << 17;

struct Method {
  explicit Method(const Input &input)
      : steps(input.count("steps")),
        isDiagonal(input.has("isDiagonal") && input.flag("isDiagonal")),
        isPreconditioned(input.has("entryShare")),
        entryShare(isPreconditioned ? input.number("entryShare") : 0),
        tolerance(input.has("tolerance") ? input.number("tolerance") : kNegligibleShare) {}

  const size_t steps;
  const bool isDiagonal, isPreconditioned;
  const float entryShare, tolerance;
};

struct Row {
  // Its entries in the matrix, and in the list of a group of short rows.
  size_t index, begin, end, first, last;
  // r·z, where z = M⁻¹ r, and where it becomes negligible.
  float size, enough;
  // The entries' part of p·Ap in the last step.
  float curvature;

  bool isActive() const { return size > enough; }
};

template <size_t Width>
class Refiner {
 public:
  Refiner(const RowEquations &equations, const Method &method)
      : eq_(equations),
        method_(method),
        isDense_(eq_.gram && !method.isDiagonal),
        stride_(roundUp(width(), kTileColumns)),
        capacity_(roundUp(lesser(kMostLongRows, 1 + entryCount() * width() / kLongRowFloats), kTileRows)),
        sums_(equations, (kCachedFloats + kLongRowFloats) / width() + 4 * kTileRows),
        gram_(isDense_ ? eq_.gram.data : nullptr, width()),
        rows_(capacity_),
        cursors_(capacity_),
        x_(capacity_ * stride_),
        residual_(capacity_ * stride_),
        direction_(capacity_ * stride_),
        product_(capacity_ * stride_),
        scales_(capacity_ * stride_),
        isFree_(width()),
        diagonal_(width()),
        shift_(width()) {
    for (size_t at = 0; at < eq_.used; at++) {
      isFree_[at] = at != eq_.constant;
      diagonal_[at] = eq_.gram ? static_cast<float>(eq_.gram[at * width() + at]) : 0;
      shift_[at] = isDense_ ? 0 : diagonal_[at];
    }
  }

  void run() {
    const size_t cachedFloats = isDense_ ? kCachedFloats : kCachedFloatsIfDiagonal;
    for (size_t row = eq_.start; row < eq_.end;) {
      size_t entries = 0;
      for (count_ = 0; row < eq_.end && count_ < kTileRows && entries * width() < cachedFloats; row++) {
        if (!isLong(row) && !eq_.clearIfEmpty(row)) entries += join(row);
      }
      for (size_t r = 0, listed = 0; r < count_; r++) {
        rows_[r].first = listed;
        rows_[r].last = listed = sums_.list(rows_[r].begin, rows_[r].end, listed);
      }
      sums_.expect(eq_.offsets[row],
                   lesser(eq_.offsets[eq_.end], eq_.offsets[row] + kLongRowFloats / width()));
      for (size_t next = row; next < lesser(eq_.end, row + count_); next++)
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
    copyRow(&eq_.factors[row * width()], x_ + count_ * stride_);
    rows_[count_++] = {row, begin, end, 0, 0, 1, 0, 0};
    return end - begin;
  }

  EARMARK_INLINE void copyRow(const float *from, float *to) const {
    for (size_t at = 0; at < width(); at += kLanes) store(to + at, load(from + at));
  }

  void refine(bool areLong) {
    multiply<Sum::Residual>(x_, areLong);
    for (size_t r = 0; r < count_; r++) start(rows_[r], r * stride_);
    bool isActive = method_.steps > 0;
    for (size_t step = 1; step < method_.steps && isActive; step++) {
      multiply<Sum::Product>(direction_, areLong);
      isActive = false;
      for (size_t r = 0; r < count_; r++) {
        if (rows_[r].isActive()) takeStep(rows_[r], r * stride_);
        isActive |= rows_[r].isActive();
      }
    }
    if (isActive) multiply<Sum::Curvature>(direction_, areLong);
    for (size_t r = 0; r < count_; r++) {
      if (isActive && rows_[r].isActive()) takeLastStep(rows_[r], r * stride_);
      copyRow(x_ + r * stride_, &eq_.factors[rows_[r].index * width()]);
    }
  }

  // r = Σ b y − A x;  p = z = M⁻¹ r
  EARMARK_INLINE void start(Row &row, size_t base) {
    const float *__restrict x = x_ + base, *__restrict product = product_ + base;
    const float *__restrict shift = shift_, *__restrict isFree = isFree_, *__restrict diagonal = diagonal_;
    float *__restrict residual = residual_ + base, *__restrict direction = direction_ + base;
    float *__restrict scales = scales_ + base;
    const float reg = eq_.regs[row.index], growth = 1 + method_.entryShare * (row.end - row.begin);
    const bool isPreconditioned = method_.isPreconditioned;
    Floats squares{};
    for (size_t at = 0; at < width(); at += kLanes) {
      const Floats scale =
          isPreconditioned ? load(isFree + at) / (growth * load(diagonal + at) + reg) : load(isFree + at);
      const Floats value = -load(product + at) - (load(shift + at) + reg) * load(x + at);
      store(scales + at, scale);
      store(residual + at, value);
      store(direction + at, scale * value);
      squares += scale * value * value;
    }
    row.size = sum(squares);
    row.enough = method_.tolerance * row.size > kNegligible ? method_.tolerance * row.size : kNegligible;
  }

  // α = r·z / p·Ap;  x += α p;  r −= α Ap;  p = z + (r·z / the r·z before) p
  EARMARK_INLINE void takeStep(Row &row, size_t base) {
    float *__restrict x = x_ + base, *__restrict residual = residual_ + base;
    float *__restrict direction = direction_ + base, *__restrict product = product_ + base;
    const float *__restrict shift = shift_, *__restrict scales = scales_ + base;
    const float reg = eq_.regs[row.index];
    Floats curvatures{}, squares{};
    for (size_t at = 0; at < width(); at += kLanes) {
      const Floats value = load(product + at) + (load(shift + at) + reg) * load(direction + at);
      store(product + at, value);
      curvatures += value * load(direction + at);
    }
    const float curvature = sum(curvatures);
    if (!(curvature > 0)) {
      row.size = 0;
      return;
    }
    const float length = row.size / curvature;
    for (size_t at = 0; at < width(); at += kLanes) {
      const Floats value = load(residual + at) - length * load(product + at);
      store(x + at, load(x + at) + length * load(direction + at));
      store(residual + at, value);
      squares += load(scales + at) * value * value;
    }
    const float kept = sum(squares) / row.size;
    row.size = sum(squares);
    for (size_t at = 0; at < width(); at += kLanes)
      store(direction + at, load(scales + at) * load(residual + at) + kept * load(direction + at));
  }

  // No direction follows, so it needs only p·Ap, which is half the work of Ap.
  EARMARK_INLINE void takeLastStep(const Row &row, size_t base) {
    float *__restrict x = x_ + base;
    const float *__restrict direction = direction_ + base, *__restrict product = product_ + base;
    const float reg = eq_.regs[row.index];
    Floats curvatures{};
    for (size_t at = 0; at < width(); at += kLanes) {
      const Floats p = load(direction + at);
      curvatures += (load(product + at) + (load(shift_ + at) + reg) * p) * p;
    }
    const float curvature = sum(curvatures) + row.curvature;
    if (!(curvature > 0)) return;
    const float length = row.size / curvature;
    for (size_t at = 0; at < width(); at += kLanes)
      store(x + at, load(x + at) + length * load(direction + at));
  }

  template <Sum Kind>
  float *totalOf(size_t r) {
    return Kind == Sum::Curvature ? &rows_[r].curvature : product_ + r * stride_;
  }

  // product = the sum over its entries, and G v if G is dense, for each row of the group.
  template <Sum Kind>
  void multiply(const float *v, bool areLong) {
    if (isDense_) {
      gram_.multiply(v, stride_, count_, product_, stride_);
    } else {
      std::memset(product_, 0, count_ * stride_ * sizeof(float));
    }
    if (areLong) return addByBands<Kind>(v);
    for (size_t r = 0; r < count_; r++) {
      if (!rows_[r].isActive()) continue;
      sums_.template add<Kind, 1>(rows_[r].first, rows_[r].last, v + r * stride_, totalOf<Kind>(r));
    }
  }

  template <Sum Kind>
  void addByBands(const float *v) {
    const size_t band = kBandFloats / width(), others = eq_.fixed.size / width(), run = band / 4 * 4;
    for (size_t r = 0; r < count_; r++) cursors_[r] = rows_[r].isActive() ? rows_[r].begin : rows_[r].end;
    for (size_t first = 0; first < others; first += band) {
      const int32_t limit = static_cast<int32_t>(lesser(others, first + band));
      for (size_t r = 0; r < count_; r++) {
        const size_t begin = cursors_[r];
        size_t end = begin;
        // Whole fours waste no work, so a band may run a little past its limit.
        while (end < rows_[r].end && eq_.indices[end] < limit) end += 4;
        cursors_[r] = end = lesser(end, rows_[r].end);
        // The next row's entries in this band are fetched meanwhile, taking them to be as many.
        if (r + 1 < count_)
          sums_.expect(cursors_[r + 1], lesser(rows_[r + 1].end, cursors_[r + 1] + end - begin));
        for (size_t from = begin; from < end; from += run) {
          const size_t listed = sums_.list(from, lesser(end, from + run), 0);
          sums_.template add<Kind, 4>(0, listed, v + r * stride_, totalOf<Kind>(r));
        }
      }
    }
  }

  const RowEquations &eq_;
  const Method method_;
  const bool isDense_;
  const size_t stride_, capacity_;
  EntrySums<Width> sums_;
  const SquareProduct gram_;
  size_t count_ = 0;
  Scratch<Row> rows_;
  Scratch<size_t> cursors_;
  Scratch<float> x_, residual_, direction_, product_;
  // M⁻¹ for each row. It is 0 at the constant's position, which keeps that out of every direction.
  Scratch<float> scales_;
  // G's diagonal, and the part of it that `multiply` leaves out.
  Scratch<float> isFree_, diagonal_, shift_;
};

}  // namespace

EARMARK_KERNEL(void, refineRows) {
  const RowEquations equations(input);
  const Method method(input);
  if (equations.width == 64) return Refiner<64>(equations, method).run();
  if (equations.width == 128) return Refiner<128>(equations, method).run();
  Refiner<0>(equations, method).run();
}
