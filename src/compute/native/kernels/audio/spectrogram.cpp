// Short-time Fourier transforms, kLanes frames at a time. A real frame is transformed as a complex one
// of half the length, whose parts are its even and odd samples.
#include "../../binding.h"
#include "fft.h"
#include "lanewise.h"

using namespace earmark;

namespace {

constexpr size_t kLargestWindow = 1 << 16;

Array<float> readWindow(const Input& input) {
  const auto window = input.array<float>("window", 8);
  require(window.size <= kLargestWindow && (window.size & (window.size - 1)) == 0, "window",
          "must have a power of two as its length");
  return window;
}

class Frames {
 public:
  explicit Frames(const Input& input)
      : samples_(input.array<float>("samples")),
        window_(readWindow(input)),
        hop_(input.count("hop", 1, window_.size)),
        padding_(input.count("padding")),
        half_(window_.size / 2),
        span_(roundUp(kLanes + (window_.size - 1) / hop_, 4)),
        fft_(half_),
        roots_(half_ / 2 + 1),
        block_(hop_ * span_),
        columns_(hop_ * span_),
        places_(window_.size),
        work_(half_) {
    for (size_t k = 0; k <= half_ / 2; k++) roots_[k] = rootOfUnity(k, window_.size);
    for (size_t at = 0; at < window_.size; at++) places_[at] = at % hop_ * span_ + at / hop_;
  }

  size_t binCount() const { return half_ + 1; }

  // Calls take(bin, value) for each bin of the frames from `first`.
  template <class Take>
  EARMARK_INLINE void analyse(size_t first, Take take) {
    transposeBlock(first);
    for (size_t at = 0; at < half_; at++) {
      work_[at] = {load(columns_ + places_[2 * at]) * (0.5f * window_[2 * at]),
                   load(columns_ + places_[2 * at + 1]) * (0.5f * window_[2 * at + 1])};
    }
    fft_.transform(work_);
    for (size_t k = 0; k <= half_ / 2; k++) {
      const Complex a = work_[fft_.place(k)], b = work_[fft_.inversePlace(k)];
      const Complex even = {a.re + b.re, a.im - b.im}, odd = Complex{a.im + b.im, b.re - a.re} * roots_[k];
      take(k, even + odd);
      take(half_ - k, Complex{even.re - odd.re, odd.im - even.im});
    }
  }

  // Adds to the samples the windowed frames from `first`, whose spectra give(bin) returns.
  template <class Give>
  EARMARK_INLINE void synthesise(size_t first, Give give) {
    for (size_t k = 0; k <= half_ / 2; k++) {
      Complex a = give(k), b = give(half_ - k);
      if (k == 0) a.im = b.im = Floats{};
      const Complex even = {a.re + b.re, a.im - b.im};
      const Complex odd = Complex{a.re - b.re, a.im + b.im} * Twiddle{roots_[k].re, -roots_[k].im};
      work_[k] = {even.re - odd.im, even.im + odd.re};
      if (k) work_[half_ - k] = {even.re + odd.im, odd.re - even.im};
    }
    fft_.transform(work_);
    std::memset(columns_, 0, hop_ * span_ * sizeof(float));
    const float scale = 1.0f / static_cast<float>(window_.size);
    for (size_t at = 0; at < window_.size; at++) {
      const Complex& value = work_[fft_.inversePlace(at / 2)];
      float* const place = columns_ + places_[at];
      store(place, load(place) + (at % 2 ? value.im : value.re) * (scale * window_[at]));
    }
    for (size_t column = 0; column < span_; column++) {
      // Before the signal's start, the index wraps round to a large one.
      size_t sample = (first + column) * hop_ - padding_;
      for (size_t row = 0; row < hop_; row++, sample++) {
        if (sample < samples_.size) samples_[sample] += columns_[row * span_ + column];
      }
    }
  }

 private:
  // Gives each hop a column. Then sample n of successive frames lies side by side, from places_[n].
  void transposeBlock(size_t first) {
    const size_t start = first * hop_, length = hop_ * span_;
    const float* from = block_;
    if (start >= padding_ && start - padding_ + length <= samples_.size) {
      from = &samples_[start - padding_];
    } else {
      for (size_t at = 0, sample = start - padding_; at < length; at++, sample++) {
        block_[at] = sample < samples_.size ? samples_[sample] : 0;
      }
    }
    transpose(from, hop_, span_, hop_, columns_, span_);
  }

  const Array<float> samples_, window_;
  const size_t hop_, padding_, half_, span_;
  const Fft fft_;
  Scratch<Twiddle> roots_;
  Scratch<float> block_, columns_;
  Scratch<size_t> places_;
  Scratch<Complex> work_;
};

// A filter bank and its output. One that the input leaves out has no bands.
struct Bands {
  Bands(const Input& parent, const char* name, size_t binCount, size_t frames) : frameCount(frames) {
    if (!parent.has(name)) return;
    const Input input = parent.object(name);
    offsets = input.array<int32_t>("offsets", 1);
    indices = input.array<int32_t>("indices");
    values = input.array<float>("values", indices.size);
    count = offsets.size - 1;
    out = input.array<float>("out", count * frameCount);
    offsets.requireOffsets(0, count, indices.size);
    indices.requireBelow(binCount);
    for (size_t at = 0; at < indices.size; at++) {
      if (static_cast<size_t>(indices[at]) >= binsUsed) binsUsed = indices[at] + 1;
    }
  }

  void apply(const Floats* spectrum, size_t first) const {
    for (size_t band = 0; band < count; band++) {
      Floats even{}, odd{};
      int32_t at = offsets[band];
      for (; at + 1 < offsets[band + 1]; at += 2) {
        even += values[at] * spectrum[indices[at]];
        odd += values[at + 1] * spectrum[indices[at + 1]];
      }
      if (at < offsets[band + 1]) even += values[at] * spectrum[indices[at]];
      storeUpTo(&out[band * frameCount + first], even + odd, frameCount - first);
    }
  }

  Array<int32_t> offsets{}, indices{};
  Array<float> values{}, out{};
  size_t frameCount, count = 0, binsUsed = 0;
};

}  // namespace

EARMARK_KERNEL(void, bandSpectrogram) {
  Frames frames(input);
  const size_t frameCount = input.count("frameCount"), binCount = frames.binCount();
  const float floor = static_cast<float>(input.number("floor"));
  const Bands power(input, "power", binCount, frameCount),
      magnitude(input, "magnitude", binCount, frameCount), logPower(input, "logPower", binCount, frameCount);
  Scratch<Floats> powerRows(binCount), scaled(binCount);
  Floats* const powers = powerRows;

  for (size_t first = 0; first < frameCount; first += kLanes) {
    frames.analyse(first, [=](size_t bin, Complex x) { powers[bin] = x.re * x.re + x.im * x.im + floor; });
    power.apply(powers, first);
    for (size_t bin = 0; bin < magnitude.binsUsed; bin++) scaled[bin] = laneSqrt(powers[bin]);
    magnitude.apply(scaled, first);
    for (size_t bin = 0; bin < logPower.binsUsed; bin++) scaled[bin] = laneLog(powers[bin]);
    logPower.apply(scaled, first);
  }
}

EARMARK_KERNEL(void, stft) {
  Frames frames(input);
  const size_t frameCount = input.count("frameCount"), size = frames.binCount() * frameCount;
  const auto real = input.array<float>("real", size), imaginary = input.array<float>("imaginary", size);
  for (size_t first = 0; first < frameCount; first += kLanes) {
    frames.analyse(first, [&](size_t bin, Complex x) {
      storeUpTo(&real[bin * frameCount + first], x.re, frameCount - first);
      storeUpTo(&imaginary[bin * frameCount + first], x.im, frameCount - first);
    });
  }
}

EARMARK_KERNEL(void, overlapAdd) {
  Frames frames(input);
  const size_t frameCount = input.count("frameCount"), size = frames.binCount() * frameCount;
  const auto real = input.array<float>("real", size), imaginary = input.array<float>("imaginary", size);
  for (size_t first = 0; first < frameCount; first += kLanes) {
    frames.synthesise(first, [&](size_t bin) {
      return Complex{loadUpTo(&real[bin * frameCount + first], frameCount - first),
                     loadUpTo(&imaginary[bin * frameCount + first], frameCount - first)};
    });
  }
}
