// The twin of portable/linear/softmax-loss.ts. Each lane of a vector is a row.
#include "../binding.h"
#include "../exponential.h"

namespace {
using namespace earmark;

constexpr size_t kTileRows = 256;
// A block of registers is up to kClasses classes by kSpan vectors of rows, or by kSpan columns.
constexpr size_t kClasses = 4;
constexpr size_t kSpan = kRegisters / 8;

// z = B x
template <size_t Classes>
EARMARK_INLINE void scoreBlock(const float* rows, size_t width, const float* coefficients, float* scores) {
  Floats sums[Classes][kSpan] = {};
  for (size_t j = 0; j < width; j++) {
    for (size_t v = 0; v < kSpan; v++) {
      const Floats values = load(rows + j * kTileRows + v * kLanes);
      for (size_t k = 0; k < Classes; k++) sums[k][v] += coefficients[k * width + j] * values;
    }
  }
  for (size_t k = 0; k < Classes; k++) {
    for (size_t v = 0; v < kSpan; v++) store(scores + k * kTileRows + v * kLanes, sums[k][v]);
  }
}

void scoreTile(const float* tile, size_t width, const float* coefficients, size_t classes, float* scores) {
  for (size_t row = 0; row < kTileRows; row += kSpan * kLanes) {
    size_t k = 0;
    for (; k + kClasses <= classes; k += kClasses) {
      scoreBlock<kClasses>(tile + row, width, coefficients + k * width, scores + k * kTileRows + row);
    }
    for (; k < classes; k++) {
      scoreBlock<1>(tile + row, width, coefficients + k * width, scores + k * kTileRows + row);
    }
  }
}

// Turns scores into w (p − y) and returns Σ w (log Σ exp z − z of the label).
float takeResiduals(float* scores, size_t classes, const int32_t* labels, const float* weights) {
  Floats loss = {};
  for (size_t row = 0; row < kTileRows; row += kLanes) {
    Ints label;
    std::memcpy(&label, labels + row, sizeof label);
    const Floats weight = load(weights + row);
    float* const first = scores + row;
    Floats largest = load(first), own = {}, total = {};
    for (size_t k = 0; k < classes; k++) {
      const Floats score = load(first + k * kTileRows);
      largest = larger(score, largest);
      own = label == static_cast<int32_t>(k) ? score : own;
    }
    for (size_t k = 0; k < classes; k++) {
      const Floats odds = exponential(load(first + k * kTileRows) - largest);
      store(first + k * kTileRows, odds);
      total += odds;
    }
    loss += weight * (logarithm(total) + (largest - own));
    const Floats scale = weight / total;
    for (size_t k = 0; k < classes; k++) {
      const Floats truth = label == static_cast<int32_t>(k) ? weight : Floats{};
      store(first + k * kTileRows, load(first + k * kTileRows) * scale - truth);
    }
  }
  return sum(loss);
}

// gradient += w (p − y) xᵀ
template <size_t Classes, size_t Columns>
EARMARK_INLINE void addBlock(const float* columns, size_t width, const float* residuals, double* gradient) {
  Floats sums[Classes][Columns] = {};
  for (size_t row = 0; row < kTileRows; row += kLanes) {
    for (size_t k = 0; k < Classes; k++) {
      const Floats residual = load(residuals + k * kTileRows + row);
      for (size_t j = 0; j < Columns; j++) sums[k][j] += residual * load(columns + j * kTileRows + row);
    }
  }
  for (size_t k = 0; k < Classes; k++) {
    for (size_t j = 0; j < Columns; j++) gradient[k * width + j] += sum(sums[k][j]);
  }
}

template <size_t Columns>
void addColumns(const float* columns, size_t width, const float* residuals, size_t classes,
                double* gradient) {
  size_t k = 0;
  for (; k + kClasses <= classes; k += kClasses) {
    addBlock<kClasses, Columns>(columns, width, residuals + k * kTileRows, gradient + k * width);
  }
  for (; k < classes; k++)
    addBlock<1, Columns>(columns, width, residuals + k * kTileRows, gradient + k * width);
}

}  // namespace

EARMARK_KERNEL(double, softmaxLoss) {
  const size_t width = input.count("width", 1, 1 << 20);
  const size_t classes = input.count("classes", 2, 1 << 16);
  const size_t end = input.count("end");
  const size_t start = input.count("start", 0, end);
  const size_t fixed = classes == 2 ? 1 : 0, fitted = classes - fixed;
  const auto tiles = input.array<float>("tiles", end * width * kTileRows);
  const auto labels = input.array<int32_t>("labels", end * kTileRows);
  const auto weights = input.array<float>("weights", end * kTileRows);
  const auto coefficients = input.array<float>("coefficients", fitted * width);
  const auto gradient = input.array<double>("gradient", fitted * width);
  labels.requireBelow(classes, start * kTileRows, end * kTileRows);

  const Scratch<float> scores(classes * kTileRows);
  // Summing into the caller's array would share cache lines with the thread next to it.
  const Scratch<double> total(fitted * width);
  float* const own = scores + fixed * kTileRows;
  double loss = 0;
  for (size_t at = start; at < end; at++) {
    const float* tile = tiles.data + at * width * kTileRows;
    std::memset(scores, 0, fixed * kTileRows * sizeof(float));
    scoreTile(tile, width, coefficients.data, fitted, own);
    loss += takeResiduals(scores, classes, labels.data + at * kTileRows, weights.data + at * kTileRows);
    size_t j = 0;
    for (; j + kSpan <= width; j += kSpan)
      addColumns<kSpan>(tile + j * kTileRows, width, own, fitted, total + j);
    for (; j < width; j++) addColumns<1>(tile + j * kTileRows, width, own, fitted, total + j);
  }
  std::memcpy(gradient.data, total, fitted * width * sizeof(double));
  return loss;
}
