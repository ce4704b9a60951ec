interface Plan {
  cosines: Float64Array;
  sines: Float64Array;
  reversed: Int32Array;
}

const plans = new Map<number, Plan>();

function planTransform(size: number): Plan {
  let plan = plans.get(size);
  if (plan) return plan;
  const reversed = new Int32Array(size);
  for (let at = 1; at < size; at++) reversed[at] = (reversed[at >> 1] >> 1) + (at & 1 ? size >> 1 : 0);
  plan = {
    cosines: Float64Array.from({ length: size / 2 }, (_, at) => Math.cos((2 * Math.PI * at) / size)),
    sines: Float64Array.from({ length: size / 2 }, (_, at) => -Math.sin((2 * Math.PI * at) / size)),
    reversed,
  };
  plans.set(size, plan);
  return plan;
}

/** The Fourier transform in place, for a power of two. With the parts swapped it is the unscaled inverse. */
export function fft(real: Float64Array, imaginary: Float64Array): void {
  const size = real.length;
  const { cosines, sines, reversed } = planTransform(size);
  for (let at = 0; at < size; at++) {
    const other = reversed[at];
    if (other <= at) continue;
    const x = real[at];
    const y = imaginary[at];
    real[at] = real[other];
    imaginary[at] = imaginary[other];
    real[other] = x;
    imaginary[other] = y;
  }
  for (let half = 1; half < size; half *= 2) {
    const step = size / (2 * half);
    for (let first = 0; first < size; first += 2 * half) {
      for (let low = first, turn = 0; low < first + half; low++, turn += step) {
        const high = low + half;
        const x = real[high] * cosines[turn] - imaginary[high] * sines[turn];
        const y = real[high] * sines[turn] + imaginary[high] * cosines[turn];
        real[high] = real[low] - x;
        imaginary[high] = imaginary[low] - y;
        real[low] += x;
        imaginary[low] += y;
      }
    }
  }
}
