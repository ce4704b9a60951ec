// Fourier transforms of kLanes signals at once, one in each lane, so that no step needs a shuffle.
#pragma once

#include <cmath>

#include "../../simd.h"

namespace earmark {

struct Complex {
  Floats re, im;

  EARMARK_INLINE Complex(Floats real = Floats{}, Floats imaginary = Floats{}) : re(real), im(imaginary) {}
  // GCC copies a plain struct 16 bytes at a time, and the wider loads that follow then stall.
  EARMARK_INLINE Complex(const Complex& other) : re(other.re), im(other.im) {}
  EARMARK_INLINE Complex& operator=(const Complex& other) {
    re = other.re;
    im = other.im;
    return *this;
  }
};

EARMARK_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
EARMARK_INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }

struct Twiddle {
  float re, im;
};

EARMARK_INLINE Complex operator*(Complex a, Twiddle w) {
  return {a.re * w.re - a.im * w.im, a.re * w.im + a.im * w.re};
}

// e^(−2πi · turn / size)
inline Twiddle rootOfUnity(size_t turn, size_t size) {
  const double angle = -6.283185307179586 * static_cast<double>(turn) / static_cast<double>(size);
  return {static_cast<float>(std::cos(angle)), static_cast<float>(std::sin(angle))};
}

class Fft {
 public:
  // `size` is a power of two, 2 or more.
  explicit Fft(size_t size) : size_(size), roots_(size), places_(size) {
    for (size_t at = 0; at < size; at++) roots_[at] = rootOfUnity(at, size);
    for (size_t at = 1; at < size; at++) places_[at] = places_[at / 2] / 2 + (at % 2) * (size / 2);
  }

  // Transforms in place, and leaves frequency k at place(k).
  void transform(Complex* x) const { split(x, size_, 1); }
  size_t place(size_t k) const { return places_[k]; }
  // Transforming a spectrum again gives `size` times the signal, with sample n at this place.
  size_t inversePlace(size_t n) const { return places_[(size_ - n) & (size_ - 1)]; }

 private:
  // One radix-4 step of decimation in frequency.
  EARMARK_INLINE void butterflies(Complex* x, size_t quarter, size_t step) const {
    const Twiddle* const roots = roots_;
    for (size_t at = 0; at < quarter; at++, x++) {
      const Complex a = x[0], b = x[quarter], c = x[2 * quarter], d = x[3 * quarter];
      const Complex even = a + c, odd = a - c, other = b + d, turned = {b.im - d.im, d.re - b.re};
      x[0] = even + other;
      x[quarter] = at ? (even - other) * roots[2 * at * step] : even - other;
      x[2 * quarter] = at ? (odd + turned) * roots[at * step] : odd + turned;
      x[3 * quarter] = at ? (odd - turned) * roots[3 * at * step] : odd - turned;
    }
  }

  static EARMARK_INLINE void pair(Complex* x) {
    const Complex a = x[0], b = x[1];
    x[0] = a + b;
    x[1] = a - b;
  }

  // Depth first, so that the small transforms stay in the nearest cache.
  void split(Complex* x, size_t size, size_t step) const {
    if (size == 16) {
      butterflies(x, 4, step);
      for (size_t part = 0; part < 4; part++) butterflies(x + 4 * part, 1, 0);
    } else if (size == 8) {
      butterflies(x, 2, step);
      for (size_t part = 0; part < 4; part++) pair(x + 2 * part);
    } else if (size == 2) {
      pair(x);
    } else if (size > 2) {
      butterflies(x, size / 4, step);
      for (size_t part = 0; part < 4; part++) split(x + part * (size / 4), size / 4, 4 * step);
    }
  }

  size_t size_;
  Scratch<Twiddle> roots_;
  Scratch<size_t> places_;
};

}  // namespace earmark
