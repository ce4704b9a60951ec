/** The first position in `array` that begins a cache line. Only C++ can see an address, or cares. */
export const alignedStart: (input: { array: Float32Array }) => number = () => 0;
