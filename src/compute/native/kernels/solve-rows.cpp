// The exact and the non-negative solve of ALS, in double precision. Matrices keep their upper triangle.
#include "row-equations.h"

using namespace earmark;

namespace {

constexpr double kSingularShare = 1e-12, kGradientTolerance = 1e-10;
constexpr size_t kBlock = 32, kLookahead = 8;

using Doubles = Tile<double, 1, 1>::Vector;
constexpr size_t kStep = Tile<double, 1, 1>::kStep;

EARMARK_INLINE Doubles load(const double* from) {
  Doubles vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

EARMARK_INLINE void store(double* to, Doubles vector) { std::memcpy(to, &vector, sizeof vector); }

class Solver {
 public:
  Solver(const RowEquations& equations, size_t nonnegative)
      : eq_(equations),
        nonnegative_(nonnegative),
        width_(eq_.width),
        used_(eq_.used),
        ys_(kBlock * width_),
        weighted_(kBlock * width_),
        a_(width_ * width_),
        upper_(width_ * width_),
        b_(width_),
        x_(width_),
        inversePivots_(width_),
        isFree_(width_),
        wrong_(width_) {}

  void solve(size_t row) {
    if (eq_.clearIfEmpty(row)) return;
    float* factors = &eq_.factors[row * width_];
    for (size_t i = 0; i < used_; i++)
      isFree_[i] = i != eq_.constant && (i >= nonnegative_ || factors[i] > 0);
    buildEquations(row);
    solveBounded();
    for (size_t i = 0; i < used_; i++)
      factors[i] = i < nonnegative_ && x_[i] < 0 ? 0 : static_cast<float>(x_[i]);
    if (eq_.constant != eq_.kNone) factors[eq_.constant] = 1;
  }

 private:
  double entryOfA(size_t i, size_t j) const { return i < j ? a_[i * width_ + j] : a_[j * width_ + i]; }

  // A = G + Σ a y yᵀ + λI and b = Σ b y, with the constant's column of A moved over to b.
  void buildEquations(size_t row) {
    if (eq_.gram) {
      std::memcpy(a_, eq_.gram.data, used_ * width_ * sizeof(double));
    } else {
      std::memset(a_, 0, used_ * width_ * sizeof(double));
    }
    std::memset(b_, 0, width_ * sizeof(double));
    const size_t end = eq_.offsets[row + 1], lastEntry = eq_.offsets[eq_.end] - 1;
    for (size_t first = eq_.offsets[row]; first < end; first += kBlock) {
      const size_t count = lesser(kBlock, end - first);
      for (size_t k = 0; k < count; k++) {
        prefetchRow(&eq_.fixed[eq_.indices[lesser(first + k + kLookahead, lastEntry)] * width_], width_);
        widen(first + k, ys_ + k * width_, weighted_ + k * width_);
      }
      for (size_t i = 0; i < used_; i += 4) addUpperRows<double>(weighted_, ys_, count, width_, i, a_);
    }
    for (size_t i = 0; i < used_; i++) a_[i * width_ + i] += eq_.regs[row];
    if (eq_.constant == eq_.kNone) return;
    for (size_t i = 0; i < used_; i++) b_[i] -= entryOfA(i, eq_.constant);
  }

  EARMARK_INLINE void widen(size_t entry, double* plain, double* weighted) {
    using HalfFloats = float __attribute__((vector_size(sizeof(Doubles) / 2)));
    const float* y = &eq_.fixed[eq_.indices[entry] * width_];
    const double weight = eq_.terms.weightOf(eq_.values[entry]),
                 target = eq_.terms.targetOf(eq_.values[entry]);
    for (size_t at = 0; at < width_; at += kStep) {
      HalfFloats narrow;
      std::memcpy(&narrow, y + at, sizeof narrow);
      const Doubles value = __builtin_convertvector(narrow, Doubles);
      store(plain + at, value);
      store(weighted + at, weight * value);
      store(b_ + at, load(b_ + at) + target * value);
    }
  }

  // A = Uᵀ U, four rows at a time. A position that is not free gets a row of zeros, and so x = 0.
  void factorise() {
    double* const upper = upper_;
    const size_t width = width_;
    for (size_t first = 0; first < used_; first += 4) {
      std::memcpy(upper + first * width, a_ + first * width, 4 * width * sizeof(double));
      addUpperRows<double>(upper, upper, first, width, first, upper, -1);
      for (size_t i = first; i < lesser(used_, first + 4); i++) {
        double pivot = upper[i * width + i];
        for (size_t k = first; k < i; k++) pivot -= upper[k * width + i] * upper[k * width + i];
        const bool isUsable = isFree_[i] && pivot > kSingularShare * a_[i * width + i];
        const double inverse = inversePivots_[i] = isUsable ? 1 / __builtin_sqrt(pivot) : 0;
        for (size_t at = i / kStep * kStep; at < width; at += kStep) {
          Doubles value = load(upper + i * width + at);
          for (size_t k = first; k < i; k++) value -= upper[k * width + i] * load(upper + k * width + at);
          store(upper + i * width + at, inverse * value);
        }
      }
    }
  }

  // Uᵀ z = b, then U x = z.
  void substitute() {
    double* const x = x_;
    double* const rest = weighted_;
    double* const z = ys_;
    std::memcpy(rest, b_, width_ * sizeof(double));
    for (size_t i = 0; i < used_; i++) {
      const double value = z[i] = rest[i] * inversePivots_[i];
      for (size_t at = i / kStep * kStep; at < width_; at += kStep) {
        store(rest + at, load(rest + at) - value * load(upper_ + i * width_ + at));
      }
    }
    std::memset(x, 0, width_ * sizeof(double));
    for (size_t i = used_; i-- > 0;) {
      const double* row = upper_ + i * width_;
      const size_t whole = roundUp(i + 1, kStep);
      Doubles products{};
      for (size_t at = whole; at < width_; at += kStep) products += load(row + at) * load(x + at);
      double known = 0;
      for (size_t lane = 0; lane < kStep; lane++) known += products[lane];
      for (size_t j = whole - 1; j > i; j--) known += row[j] * x[j];
      x[i] = (z[i] - known) * inversePivots_[i];
    }
  }

  // Block principal pivoting; the twin explains it.
  void solveBounded() {
    double squares = 0;
    for (size_t i = 0; i < used_; i++) squares += b_[i] * b_[i];
    const double tolerance = kGradientTolerance * __builtin_sqrt(squares);
    size_t fewest = SIZE_MAX;
    for (int round = 0, patience = 0;; round++) {
      factorise();
      substitute();
      size_t count = 0;
      for (size_t i = 0; i < nonnegative_; i++) {
        if (isFree_[i] ? x_[i] < 0 : gradient(i) < -tolerance) wrong_[count++] = i;
      }
      if (count == 0 || round == static_cast<int>(10 * used_)) return;
      patience = count < fewest ? 3 : patience - 1;
      fewest = lesser(fewest, count);
      for (size_t at = patience > 0 ? 0 : count - 1; at < count; at++)
        isFree_[wrong_[at]] = !isFree_[wrong_[at]];
    }
  }

  double gradient(size_t i) const {
    double total = -b_[i];
    for (size_t j = 0; j < used_; j++) total += entryOfA(i, j) * x_[j];
    return total;
  }

  const RowEquations& eq_;
  const size_t nonnegative_, width_, used_;
  Scratch<double> ys_, weighted_, a_, upper_, b_, x_, inversePivots_;
  Scratch<bool> isFree_;
  Scratch<size_t> wrong_;
};

}  // namespace

EARMARK_KERNEL(void, solveRows) {
  const RowEquations equations(input);
  Solver solver(equations, input.count("nonnegative", 0, equations.used));
  for (size_t row = equations.start; row < equations.end; row++) solver.solve(row);
}
