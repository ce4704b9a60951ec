// Statistics of time series, each of which is a row of a matrix.
#include <cmath>

#include "../../binding.h"
#include "lanewise.h"

using namespace earmark;

EARMARK_KERNEL(void, logarithms) {
  const auto values = input.array<float>("values");
  const auto out = input.array<float>("out", values.size);
  const float offset = static_cast<float>(input.number("offset"));
  const float scale = static_cast<float>(input.number("scale"));
  for (size_t at = 0; at < values.size; at += kLanes) {
    storeUpTo(&out[at], scale * laneLog(loadUpTo(&values[at], values.size - at) + offset), values.size - at);
  }
}

EARMARK_KERNEL(void, rowMoments) {
  constexpr size_t kMoments = 4;
  const auto matrix = input.array<float>("matrix");
  const size_t width = input.count("width", 1, matrix.size), lag = input.count("lag", 0, width - 1);
  const size_t rowCount = matrix.size / width, count = width - lag;
  const auto out = input.array<double>("out", rowCount * kMoments);
  const size_t padded = roundUp(count, kLanes);
  Scratch<float> series(padded);

  for (size_t row = 0; row < rowCount; row++) {
    const float* const x = &matrix[row * width];
    // Measured from the first value, a constant row has no spread at all, whatever the rounding.
    const float origin = lag ? 0 : x[0];
    for (size_t at = 0; at < count; at++) series[at] = x[at + lag] - (lag ? x[at] : origin);
    for (size_t at = count; at < padded; at++) series[at] = 0;
    Floats total{}, absolute{}, squares{}, cubes{};
    for (size_t at = 0; at < padded; at += kLanes) total += load(series + at);
    const float mean = sum(total) / static_cast<float>(count);
    for (size_t at = count; at < padded; at++) series[at] = mean;
    for (size_t at = 0; at < padded; at += kLanes) {
      const Floats d = load(series + at) - mean, square = d * d;
      absolute += laneMax(d, -d);
      squares += square;
      cubes += square * d;
    }
    const Floats sums[] = {absolute, squares, cubes};
    out[row * kMoments] = static_cast<double>(origin) + mean;
    for (size_t at = 1; at < kMoments; at++) {
      out[row * kMoments + at] = sum(sums[at - 1]) / static_cast<double>(count);
    }
  }
}

EARMARK_KERNEL(void, autocorrelate) {
  constexpr size_t kVectors = 8, kBlock = kVectors * kLanes;
  const auto matrix = input.array<float>("matrix");
  const size_t width = input.count("width", 1, matrix.size), rowCount = matrix.size / width;
  const size_t lagCount = input.count("lagCount", 1);
  const auto out = input.array<float>("out", rowCount * lagCount);
  Scratch<float> padded(width + kBlock);

  for (size_t row = 0; row < rowCount; row++) {
    std::memcpy(padded, &matrix[row * width], width * sizeof(float));
    for (size_t first = 0; first < lagCount; first += kBlock) {
      Floats totals[kVectors] = {};
      for (size_t at = 0; at + first < width; at++) {
        EARMARK_UNROLL
        for (size_t v = 0; v < kVectors; v++)
          totals[v] += padded[at] * load(padded + at + first + v * kLanes);
      }
      for (size_t v = 0, lag = first; v < kVectors && lag < lagCount; v++, lag += kLanes) {
        storeUpTo(&out[row * lagCount + lag], totals[v], lagCount - lag);
      }
    }
  }
}
