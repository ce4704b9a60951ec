// The eigenvectors of a symmetric matrix; the twin explains the method. Every inner loop runs along a row.
#include "../binding.h"
#include "../simd.h"

using namespace earmark;

namespace {

constexpr double kNegligibleShare = 1e-10;
constexpr size_t kMaxStepsPerValue = 30;

// to += factor · from, over the positions `begin .. end`.
EARMARK_INLINE void addScaled(double* __restrict to, double factor, const double* __restrict from,
                              size_t begin, size_t end) {
  for (size_t at = begin; at < end; at++) to[at] += factor * from[at];
}

class Eigensolver {
 public:
  Eigensolver(double* matrix, size_t width, size_t size)
      : matrix_(matrix),
        width_(width),
        size_(size),
        diagonal_(size),
        beside_(size),
        work_(size),
        basis_(size * width) {}

  void solve() {
    double largest = 0;
    for (size_t at = 0; at < size_; at++) largest = row(at)[at] > largest ? row(at)[at] : largest;
    for (size_t at = 0; at < size_; at++) vector(at)[at] = 1;
    for (size_t k = 0; k + 1 < size_; k++) reflect(k);
    for (size_t at = 0; at < size_; at++) diagonal_[at] = row(at)[at];
    for (size_t last = size_ - 1, steps = 0; last > 0 && steps < kMaxStepsPerValue * size_; steps++) {
      size_t first = last;
      while (first > 0 && __builtin_fabs(beside_[first - 1]) > kNegligibleShare * largest) first--;
      if (first == last) {
        last--;
      } else {
        takeQrStep(first, last);
      }
    }
  }

  void write(float* rotation) {
    std::memset(matrix_, 0, width_ * width_ * sizeof(double));
    std::memset(rotation, 0, width_ * width_ * sizeof(float));
    for (size_t from = 0; from < size_; from++) {
      size_t column = 0;
      double total = 0;
      for (size_t at = 0; at < size_; at++) {
        column += diagonal_[at] > diagonal_[from] || (diagonal_[at] == diagonal_[from] && at < from);
        total += vector(from)[at];
      }
      row(column)[column] = diagonal_[from] < 0 ? 0 : diagonal_[from];
      for (size_t at = 0; at < size_; at++)
        rotation[at * width_ + column] = static_cast<float>(total < 0 ? -vector(from)[at] : vector(from)[at]);
    }
  }

 private:
  double* row(size_t at) const { return matrix_ + at * width_; }
  double* vector(size_t at) const { return basis_ + at * width_; }

  void reflect(size_t k) {
    double *const v = row(k), *const w = work_;
    const size_t next = k + 1, size = size_;
    double squares = 0, half = 0;
    for (size_t i = next; i < size; i++) squares += v[i] * v[i];
    const double norm = __builtin_sqrt(squares);
    if (!(norm > 0)) return;
    beside_[k] = v[next] < 0 ? norm : -norm;
    const double scale = 1 / __builtin_sqrt(norm * (norm + __builtin_fabs(v[next])));
    v[next] -= beside_[k];
    for (size_t i = next; i < size; i++) v[i] *= scale;

    std::memset(w, 0, size * sizeof(double));
    for (size_t i = next; i < size; i++) addScaled(w, v[i], row(i), next, size);
    for (size_t i = next; i < size; i++) half += w[i] * v[i] / 2;
    addScaled(w, -half, v, next, size);
    for (size_t i = next; i < size; i++) {
      double* const target = row(i);
      const double a = v[i], b = w[i];
      for (size_t j = next; j < size; j++) target[j] -= a * w[j] + b * v[j];
    }

    std::memset(w, 0, size * sizeof(double));
    for (size_t i = next; i < size; i++) addScaled(w, v[i], vector(i), 0, size);
    for (size_t i = next; i < size; i++) addScaled(vector(i), -v[i], w, 0, size);
  }

  void takeQrStep(size_t first, size_t last) {
    const double half = (diagonal_[last - 1] - diagonal_[last]) / 2, corner = beside_[last - 1];
    const double root = __builtin_sqrt(half * half + corner * corner);
    double x = diagonal_[first] - diagonal_[last] + corner * corner / (half < 0 ? half - root : half + root);
    double z = beside_[first];
    for (size_t k = first; k < last; k++) {
      const double length = __builtin_sqrt(x * x + z * z);
      const double c = length > 0 ? x / length : 1, s = length > 0 ? z / length : 0;
      if (k > first) beside_[k - 1] = length;
      const double a = diagonal_[k], b = beside_[k], d = diagonal_[k + 1];
      diagonal_[k] = c * c * a + 2 * c * s * b + s * s * d;
      diagonal_[k + 1] = a + d - diagonal_[k];
      x = beside_[k] = c * s * (d - a) + (c * c - s * s) * b;
      z = s * beside_[k + 1];
      beside_[k + 1] *= c;
      rotatePair(vector(k), vector(k + 1), c, s);
    }
  }

  EARMARK_INLINE void rotatePair(double* __restrict upper, double* __restrict lower, double c,
                                 double s) const {
    for (size_t j = 0; j < size_; j++) {
      const double held = upper[j];
      upper[j] = c * held + s * lower[j];
      lower[j] = c * lower[j] - s * held;
    }
  }

  double* const matrix_;
  const size_t width_, size_;
  Scratch<double> diagonal_, beside_, work_, basis_;
};

}  // namespace

EARMARK_KERNEL(void, diagonalise) {
  const size_t width = input.count("width", 1, 4096), used = input.count("used", 1, width);
  const auto matrix = input.array<double>("matrix", width * width);
  const auto rotation = input.array<float>("rotation", width * width);
  Eigensolver solver(matrix.data, width, used);
  solver.solve();
  solver.write(rotation.data);
}
