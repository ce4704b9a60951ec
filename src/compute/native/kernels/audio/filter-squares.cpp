// Each output of a recursive filter waits for the one before. But the filter is linear, so a block of outputs
// and the state after it are one matrix times the block's samples and the state before it, and that product
// fills the lanes.
#include "../../binding.h"
#include "../../tile.h"

using namespace earmark;

namespace {

constexpr size_t kBlock = 12, kStates = 4, kSide = kBlock + kStates;
using BlockTile = Tile<double, 1, 2 * kSide / kLanes>;

EARMARK_INLINE double filterSample(const double* taps, double* state, double value) {
  for (size_t stage = 0; stage < 2; stage++, taps += 5, state += 2) {
    const double output = taps[0] * value + state[0];
    state[0] = taps[1] * value - taps[3] * output + state[1];
    state[1] = taps[2] * value - taps[4] * output;
    value = output;
  }
  return value;
}

// Row r is what a block gives, outputs and then state, when only its input r is 1. The inputs are its samples
// and then the state before it.
void buildMatrix(const double* taps, double (*matrix)[kSide]) {
  double impulse[kStates] = {};
  for (size_t at = 0; at < kBlock; at++) {
    const double output = filterSample(taps, impulse, at == 0);
    for (size_t row = 0; row + at < kBlock; row++) matrix[row][row + at] = output;
    std::memcpy(matrix[kBlock - 1 - at] + kBlock, impulse, sizeof impulse);
  }
  for (size_t row = kBlock; row < kSide; row++) matrix[row][row] = 1;
  for (size_t at = 0; at < kBlock; at++) {
    for (size_t row = kBlock; row < kSide; row++)
      matrix[row][at] = filterSample(taps, matrix[row] + kBlock, 0);
  }
}

}  // namespace

EARMARK_KERNEL(double, filterSquares) {
  constexpr size_t kChunk = 32 * kBlock;
  const auto samples = input.array<float>("samples");
  const auto taps = input.array<double>("taps", 10), state = input.array<double>("state", kStates);
  alignas(64) double matrix[kSide][kSide] = {}, result[kSide] = {}, squares[kBlock] = {}, chunk[kChunk];
  buildMatrix(taps.data, matrix);
  std::memcpy(result + kBlock, state.data, kStates * sizeof(double));

  const size_t whole = samples.size / kBlock * kBlock;
  for (size_t start = 0; start < whole; start += kChunk) {
    const size_t count = lesser(kChunk, whole - start);
    for (size_t at = 0; at < count; at++) chunk[at] = samples[start + at];
    for (size_t first = 0; first < count; first += kBlock) {
      const double *const block = chunk + first, *const before = result + kBlock;
      BlockTile tile;
      tile.addProducts(&block, 1, matrix[0], kSide, kBlock);
      tile.addProducts(&before, 1, matrix[kBlock], kSide, kStates);
      tile.storeTo(result, kSide);
      for (size_t at = 0; at < kBlock; at++) squares[at] += result[at] * result[at];
    }
  }

  std::memcpy(state.data, result + kBlock, kStates * sizeof(double));
  double total = 0;
  for (const double part : squares) total += part;
  for (size_t at = whole; at < samples.size; at++) {
    const double output = filterSample(taps.data, state.data, samples[at]);
    total += output * output;
  }
  return total;
}
