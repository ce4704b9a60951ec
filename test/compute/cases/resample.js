import { uniforms } from "../../support/uniforms.js";

function filterCase(name, { up, down, taps, outputs }) {
  const input = () => {
    const random = uniforms(up + down);
    const noise = (length) => Float32Array.from({ length }, () => random() - 0.5);
    const samples = noise(Math.max(0, Math.floor(((outputs - 1) * down) / up)) + taps);
    return { samples, filters: noise(up * taps), taps, up, down, out: new Float32Array(outputs) };
  };
  return { kernel: "polyphaseFilter", name, input, tolerance: 1e-5 };
}

export const cases = [
  filterCase("whole blocks and a rest", { up: 2, down: 3, taps: 16, outputs: 37 }),
  filterCase("halving", { up: 1, down: 2, taps: 304, outputs: 64 }),
  filterCase("more outputs than samples", { up: 441, down: 160, taps: 48, outputs: 4000 }),
  filterCase("no outputs", { up: 1, down: 2, taps: 16, outputs: 0 }),
];
