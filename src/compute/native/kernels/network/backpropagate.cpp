// The twin of portable/network/backpropagate.ts. A batch goes through the layers in blocks of rows that stay
// in cache. Every matrix here has rows of whole vectors, and room for a whole number of tiles. The padding of
// a kernel is 0, and what the products leave in any other padding is never used.
#include "../../binding.h"
#include "../../exponential.h"
#include "../../tile.h"

using namespace earmark;

namespace {

constexpr size_t kMostLayers = 16, kMostUnits = 1 << 20, kBlockRows = 16 * kTileRows;

struct Matrix {
  float* data;
  size_t stride;

  float* operator[](size_t row) const { return data + row * stride; }
};

// out (rows × columns) is, or gains, left · right. Left's number at (row, k) is at row · rowStep + k ·
// depthStep.
struct Product {
  const float* left;
  size_t rowStep, depthStep, rows, depth;
  Matrix right, out;
  bool isAdded;

  template <size_t Vectors = kTileVectors>
  void run(size_t columns, size_t column = 0) const {
    for (; column + (Vectors - 1) * kLanes < columns; column += Vectors * kLanes) {
      for (size_t first = 0; first < rows; first += kTileRows) {
        const float* starts[kTileRows];
        for (size_t r = 0; r < kTileRows; r++) starts[r] = left + lesser(first + r, rows - 1) * rowStep;
        Tile<float, kTileRows, Vectors> tile;
        tile.addProducts(starts, depthStep, right.data + column, right.stride, depth);
        if (isAdded) {
          tile.addTo(out[first] + column, out.stride);
        } else {
          tile.storeTo(out[first] + column, out.stride);
        }
      }
    }
    if constexpr (Vectors > 1) run<Vectors / 2>(columns, column);
  }
};

EARMARK_INLINE void copyFloats(float* __restrict to, const float* __restrict from, size_t count) {
  size_t at = 0;
  for (; at + kLanes <= count; at += kLanes) store(to + at, load(from + at));
  for (; at < count; at++) to[at] = from[at];
}

struct Layer {
  size_t inputs, outputs;
  // Where its parameters start. Its bias is the last row of its kernel, and meets an input that is always 1.
  size_t start;
  Matrix kernel, transposed, gradient;
  // For a block of rows: its input, its output (the next layer's input), and the loss's slope at its output.
  Matrix input, output, delta;
  // The dropout of its output, for the whole batch; null if there is none.
  const float* mask;
};

class Network {
 public:
  Network(const Array<int32_t>& sizes, size_t blockRows) : count_(sizes.size - 1), blockRows_(blockRows) {
    for (size_t at = 0; at < count_; at++) {
      Layer& layer = layers_[at];
      layer.inputs = sizes[at], layer.outputs = sizes[at + 1], layer.start = parameterCount;
      parameterCount += (layer.inputs + 1) * layer.outputs;
    }
  }

  // Places the matrices in `memory`, and gives the floats that they take. With null it only counts them.
  size_t layOut(float* memory) {
    size_t used = 0;
    const auto take = [&](size_t rows, size_t columns) {
      const Matrix matrix{memory ? memory + used : nullptr, roundUp(columns, 16)};
      used += roundUp(rows, kTileRows) * matrix.stride;
      return matrix;
    };
    for (size_t at = 0; at < count_; at++) {
      Layer& layer = layers_[at];
      layer.kernel = take(layer.inputs + 1, layer.outputs);
      layer.gradient = take(layer.inputs + 1, layer.outputs);
      layer.transposed = take(at > 0 ? layer.outputs : 0, layer.inputs);
      layer.input = at > 0 ? layers_[at - 1].output : take(blockRows_, layer.inputs + 1);
      layer.output = take(blockRows_, layer.outputs + 1);
      layer.delta = take(blockRows_, layer.outputs);
    }
    return used;
  }

  void setDropout(const Input& dropout, size_t rows) {
    const auto mask = dropout.array<float>("mask");
    const auto starts = dropout.array<int32_t>("starts", count_ - 1);
    starts.requireBelow(mask.size + 1);
    for (size_t at = 0; at + 1 < count_; at++) {
      require(rows * layers_[at].outputs <= mask.size - starts[at], "mask", "is too short");
      layers_[at].mask = mask.data + starts[at];
    }
  }

  void setParameters(const float* parameters) {
    for (size_t at = 0; at < count_; at++) {
      const Layer& layer = layers_[at];
      for (size_t i = 0; i <= layer.inputs; i++)
        copyFloats(layer.kernel[i], parameters + layer.start + i * layer.outputs, layer.outputs);
      for (size_t j = 0; at > 0 && j < layer.outputs; j++) {
        for (size_t i = 0; i < layer.inputs; i++) layer.transposed[j][i] = layer.kernel[i][j];
      }
    }
  }

  void writeGradient(float* gradient) const {
    for (size_t at = 0; at < count_; at++) {
      const Layer& layer = layers_[at];
      for (size_t i = 0; i <= layer.inputs; i++)
        copyFloats(gradient + layer.start + i * layer.outputs, layer.gradient[i], layer.outputs);
    }
  }

  float* inputRow(size_t row) const { return layers_[0].input[row]; }

  // Scores the block, which is `rows` rows of the batch from `first` on.
  void goForward(size_t first, size_t rows) const {
    for (size_t at = 0; at < count_; at++) {
      const Layer& layer = layers_[at];
      const Matrix input = layer.input;
      for (size_t row = 0; row < rows; row++) input[row][layer.inputs] = 1;
      Product{input.data, input.stride, 1, rows, layer.inputs + 1, layer.kernel, layer.output, false}.run(
          layer.outputs);
      if (at + 1 < count_) rectify(layer, layer.output, first, rows);
    }
  }

  // Sets a row's δ = w (p − y), and gives its loss, w (log Σ exp z − z of the label).
  float takeResiduals(size_t row, size_t label, float weight) const {
    const Layer& layer = layers_[count_ - 1];
    float *const scores = layer.output[row], *const delta = layer.delta[row];
    float largest = scores[0];
    for (size_t k = 1; k < layer.outputs; k++) largest = scores[k] > largest ? scores[k] : largest;
    Floats lanes{}, totals{};
    for (size_t lane = 0; lane < kLanes; lane++) lanes[lane] = lane;
    for (size_t k = 0; k < layer.outputs; k += kLanes) {
      const Floats odds = exponential(load(scores + k) - largest);
      store(delta + k, lanes < static_cast<float>(layer.outputs - k) ? odds : Floats{});
      totals += load(delta + k);
    }
    const float total = sum(totals);
    for (size_t k = 0; k < layer.outputs; k += kLanes) store(delta + k, load(delta + k) * (weight / total));
    delta[label] -= weight;
    return weight * (logarithm(splat(total))[0] + (largest - scores[label]));
  }

  // Adds the block's part of the gradient.
  void goBackward(size_t first, size_t rows) const {
    for (size_t at = count_; at-- > 0;) {
      const Layer& layer = layers_[at];
      const Matrix input = layer.input, delta = layer.delta;
      Product{input.data, 1, input.stride, layer.inputs + 1, rows, delta, layer.gradient, true}.run(
          layer.outputs);
      if (at == 0) break;
      const Layer& below = layers_[at - 1];
      Product{delta.data, delta.stride, 1, rows, layer.outputs, layer.transposed, below.delta, false}.run(
          layer.inputs);
      rectify(below, below.delta, first, rows);
    }
  }

  size_t parameterCount = 0;

 private:
  // Clears `values` where the layer's output is not positive, and applies dropout. That serves both
  // directions.
  static void rectify(const Layer& layer, Matrix values, size_t first, size_t rows) {
    const size_t units = layer.outputs;
    for (size_t row = 0; row < rows; row++) {
      float *const to = values[row], *const output = layer.output[row];
      const float* const mask = layer.mask ? layer.mask + (first + row) * units : nullptr;
      size_t at = 0;
      for (; at + kLanes <= units; at += kLanes)
        store(to + at,
              load(output + at) > 0 ? load(to + at) * (mask ? load(mask + at) : splat(1)) : Floats{});
      for (; at < units; at++) to[at] = output[at] > 0 ? to[at] * (mask ? mask[at] : 1) : 0;
    }
  }

  const size_t count_, blockRows_;
  Layer layers_[kMostLayers] = {};
};

}  // namespace

EARMARK_KERNEL(double, backpropagate) {
  const auto sizes = input.array<int32_t>("sizes", 2);
  require(sizes.size <= kMostLayers, "sizes", "has too many layers");
  sizes.requireBelow(kMostUnits);
  for (size_t at = 0; at < sizes.size; at++) require(sizes[at] > 0, "sizes", "must be positive");
  const size_t width = sizes[0], classes = sizes[sizes.size - 1];
  const auto rows = input.array<int32_t>("rows"), labels = input.array<int32_t>("labels");
  const auto features = input.array<float>("features", labels.size * width);
  const auto weights = input.optionalArray<float>("weights", labels.size);
  const float scale = input.number("scale");
  rows.requireBelow(labels.size);

  Network network(sizes, lesser(kBlockRows, rows.size));
  const auto parameters = input.array<float>("parameters", network.parameterCount);
  const auto gradient = input.optionalArray<float>("gradient", network.parameterCount);
  if (input.has("dropout")) network.setDropout(input.object("dropout"), rows.size);
  const Scratch<float> memory(network.layOut(nullptr));
  network.layOut(memory);
  network.setParameters(parameters.data);

  double loss = 0;
  for (size_t first = 0; first < rows.size; first += kBlockRows) {
    const size_t count = lesser(kBlockRows, rows.size - first);
    for (size_t at = 0; at < count; at++)
      copyFloats(network.inputRow(at), &features[rows[first + at] * width], width);
    network.goForward(first, count);
    for (size_t at = 0; at < count; at++) {
      const size_t row = rows[first + at];
      labels.requireBelow(classes, row, row + 1);
      loss += network.takeResiduals(at, labels[row], weights ? scale * weights[row] : scale);
    }
    if (gradient) network.goBackward(first, count);
  }
  if (gradient) network.writeGradient(gradient.data);
  return loss;
}
