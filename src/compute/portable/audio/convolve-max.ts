export interface ConvolveMaxInput {
  /** `frameCount` rows of `width` numbers. */
  frames: Float32Array;
  frameCount: number;
  width: number;
  /** `filterFrames` by `filterWidth` by `channels`, as TensorFlow stores them. */
  weights: Float32Array;
  filterFrames: number;
  filterWidth: number;
  channels: number;
  /** Receives `frameCount` rows of `channels` numbers. */
  out: Float32Array;
}

/**
 * A convolution layer without bias, then the maximum over each row. Rows are padded with zeros, as by
 * TensorFlow's "same"; columns are not padded.
 */
export function convolveMax(input: ConvolveMaxInput): void {
  const { frames, frameCount, width, weights, filterFrames, filterWidth, channels, out } = input;
  const before = (filterFrames - 1) >> 1;
  const totals = new Float64Array(channels);
  out.fill(-Infinity, 0, frameCount * channels);
  for (let frame = 0; frame < frameCount; frame++) {
    const firstRow = Math.max(0, before - frame);
    const endRow = Math.min(filterFrames, frameCount + before - frame);
    for (let position = 0; position + filterWidth <= width; position++) {
      totals.fill(0);
      for (let row = firstRow; row < endRow; row++) {
        for (let column = 0; column < filterWidth; column++) {
          const value = frames[(frame + row - before) * width + position + column];
          const start = (row * filterWidth + column) * channels;
          for (let channel = 0; channel < channels; channel++)
            totals[channel] += value * weights[start + channel];
        }
      }
      for (let channel = 0, at = frame * channels; channel < channels; channel++, at++) {
        out[at] = Math.max(out[at], totals[channel]);
      }
    }
  }
}
