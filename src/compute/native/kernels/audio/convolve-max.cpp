// Wide filters are applied as products of spectra, which takes a fifth of the work or less.
// Each lane holds one channel, and the two parts of a complex signal hold two lines of the input.
#include <cfloat>

#include "../../binding.h"
#include "../../tile.h"
#include "fft.h"
#include "lanewise.h"

using namespace earmark;

namespace {

constexpr size_t kLargestSide = 1 << 12;

struct Layer {
  explicit Layer(const Input& input)
      : frameCount(input.count("frameCount", 1, kLargestSide)),
        width(input.count("width", 1, kLargestSide)),
        filterFrames(input.count("filterFrames", 1, kLargestSide)),
        filterWidth(input.count("filterWidth", 1, width)),
        channels(input.count("channels", 1, kLargestSide)),
        before((filterFrames - 1) / 2),
        frames(input.array<float>("frames", frameCount * width)),
        weights(input.array<float>("weights", filterFrames * filterWidth * channels)),
        out(input.array<float>("out", frameCount * channels)) {}

  // The input, which is zero outside its bounds. An index below zero has wrapped round to a large one.
  float at(size_t frame, size_t column) const {
    return frame < frameCount && column < width ? frames[frame * width + column] : 0;
  }

  const size_t frameCount, width, filterFrames, filterWidth, channels, before;
  const Array<float> frames, weights, out;
};

size_t powerOfTwoFrom(size_t least) {
  size_t size = 2;
  while (size < least) size *= 2;
  return size;
}

// spectra[k · count + line] = the transform of the signal valueAt(line, n).
template <class ValueAt>
void transformLines(const Fft& fft, size_t size, size_t count, ValueAt valueAt, Twiddle* spectra) {
  Scratch<Complex> work(size);
  for (size_t first = 0; first < count; first += kLanes) {
    const size_t lanes = lesser(kLanes, count - first);
    for (size_t n = 0; n < size; n++) {
      Complex x{};
      for (size_t lane = 0; lane < lanes; lane++) {
        const Twiddle value = valueAt(first + lane, n);
        x.re[lane] = value.re;
        x.im[lane] = value.im;
      }
      work[n] = x;
    }
    fft.transform(work);
    for (size_t k = 0; k < size; k++) {
      const Complex& x = work[fft.place(k)];
      for (size_t lane = 0; lane < lanes; lane++)
        spectra[k * count + first + lane] = {x.re[lane], x.im[lane]};
    }
  }
}

// The spectrum that correlates a signal with `length` weights, from `tap` on, for channels from `first`.
void transformWeights(const Layer& layer, const Fft& fft, size_t size, size_t tap, size_t length,
                      size_t first, Complex* work, Complex* spectrum, size_t stride) {
  for (size_t n = 0; n < size; n++) work[n] = Complex();
  for (size_t n = 0; n < length; n++) {
    const Floats weights =
        loadUpTo(&layer.weights[(tap + n) * layer.channels + first], layer.channels - first);
    work[n].re = weights / static_cast<float>(size);
  }
  fft.transform(work);
  for (size_t k = 0; k < size; k++) spectrum[k * stride] = work[fft.inversePlace(k)];
}

void convolveAcrossColumns(const Layer& layer) {
  constexpr size_t kGroup = 4;
  const size_t size = powerOfTwoFrom(layer.width), taps = layer.filterFrames;
  const size_t half = roundUp((layer.frameCount + 1) / 2, kGroup), lineCount = half + taps - 1;
  // One place more than the transform needs, so that a group's signals do not share cache sets.
  const size_t stride = size + 1;
  const Fft fft(size);
  Scratch<Twiddle> lines(size * lineCount);
  Scratch<Complex> filters(size * taps), work(kGroup * stride);
  const auto valueAt = [&](size_t line, size_t n) {
    return Twiddle{layer.at(line - layer.before, n), layer.at(line + half - layer.before, n)};
  };
  transformLines(fft, size, lineCount, valueAt, lines);

  for (size_t first = 0; first < layer.channels; first += kLanes) {
    for (size_t tap = 0; tap < taps; tap++) {
      transformWeights(layer, fft, size, tap * layer.filterWidth, layer.filterWidth, first, work,
                       filters + tap, taps);
    }
    for (size_t start = 0; start < half; start += kGroup) {
      for (size_t k = 0; k < size; k++) {
        Complex totals[kGroup] = {};
        for (size_t tap = 0; tap < taps; tap++) {
          const Complex filter = filters[k * taps + tap];
          const Twiddle* const x = lines + k * lineCount + start + tap;
          EARMARK_UNROLL
          for (size_t g = 0; g < kGroup; g++) {
            totals[g].re = totals[g].re + filter.re * x[g].re - filter.im * x[g].im;
            totals[g].im = totals[g].im + filter.re * x[g].im + filter.im * x[g].re;
          }
        }
        EARMARK_UNROLL
        for (size_t g = 0; g < kGroup; g++) work[g * stride + k] = totals[g];
      }
      for (size_t g = 0; g < kGroup; g++) {
        Complex* const signal = work + g * stride;
        fft.transform(signal);
        Complex most = signal[0];
        for (size_t n = 1; n + layer.filterWidth <= layer.width; n++) {
          const Complex& value = signal[fft.inversePlace(n)];
          most = {laneMax(most.re, value.re), laneMax(most.im, value.im)};
        }
        for (size_t frame = start + g; frame < layer.frameCount; frame += half) {
          storeUpTo(&layer.out[frame * layer.channels + first], frame < half ? most.re : most.im,
                    layer.channels - first);
        }
      }
    }
  }
}

// For filters one column wide.
void convolveAcrossFrames(const Layer& layer) {
  const size_t reach = layer.frameCount + layer.filterFrames / 2;
  const size_t size = powerOfTwoFrom(reach > layer.filterFrames ? reach : layer.filterFrames);
  const size_t half = (layer.width + 1) / 2;
  const Fft fft(size);
  Scratch<Twiddle> lines(size * half);
  Scratch<Complex> filter(size), work(size);
  Scratch<Floats> most(layer.frameCount);
  // The middle column of an odd number is taken twice, which leaves the maximum as it is.
  const auto valueAt = [&](size_t line, size_t n) {
    return Twiddle{layer.at(n - layer.before, line), layer.at(n - layer.before, layer.width - 1 - line)};
  };
  transformLines(fft, size, half, valueAt, lines);

  for (size_t first = 0; first < layer.channels; first += kLanes) {
    transformWeights(layer, fft, size, 0, layer.filterFrames, first, work, filter, 1);
    for (size_t frame = 0; frame < layer.frameCount; frame++) most[frame] = splat(-FLT_MAX);
    for (size_t line = 0; line < half; line++) {
      for (size_t k = 0; k < size; k++) work[k] = filter[k] * lines[k * half + line];
      fft.transform(work);
      for (size_t frame = 0; frame < layer.frameCount; frame++) {
        const Complex& value = work[fft.inversePlace(frame)];
        most[frame] = laneMax(most[frame], laneMax(value.re, value.im));
      }
    }
    for (size_t frame = 0; frame < layer.frameCount; frame++) {
      storeUpTo(&layer.out[frame * layer.channels + first], most[frame], layer.channels - first);
    }
  }
}

// Filters as wide as the input have one position, so the layer is a product of matrices.
void multiply(const Layer& layer) {
  constexpr size_t kDepth = 128;
  const size_t rowCount = roundUp(layer.frameCount, kTileRows), depth = layer.filterFrames * layer.width;
  Scratch<float> padded((rowCount + layer.filterFrames) * layer.width), totals(rowCount * layer.channels);
  std::memcpy(padded + layer.before * layer.width, layer.frames.data,
              layer.frameCount * layer.width * sizeof(float));
  for (size_t start = 0; start < depth; start += kDepth) {
    for (size_t first = 0; first < layer.channels; first += kTileColumns) {
      for (size_t row = 0; row < rowCount; row += kTileRows) {
        const float* rows[kTileRows];
        for (size_t r = 0; r < kTileRows; r++) rows[r] = padded + (row + r) * layer.width + start;
        FloatTile tile;
        tile.addProducts(rows, 1, &layer.weights[start * layer.channels + first], layer.channels,
                         lesser(kDepth, depth - start));
        tile.addTo(totals + row * layer.channels + first, layer.channels);
      }
    }
  }
  std::memcpy(layer.out.data, totals, layer.frameCount * layer.channels * sizeof(float));
}

}  // namespace

EARMARK_KERNEL(void, convolveMax) {
  const Layer layer(input);
  if (layer.filterWidth == layer.width && layer.channels % kTileColumns == 0) return multiply(layer);
  if (layer.filterWidth == 1) return convolveAcrossFrames(layer);
  convolveAcrossColumns(layer);
}
