import { Random } from "../../compute/random.js";
import { STREAMS } from "./shape.js";

/** `shape` of 65,536 standard normal draws. Looking one up by 16 random bits is far quicker than drawing it. */
export function normalTable(shape: (z: number) => number = (z) => z): Float32Array {
  const random = new Random(STREAMS.noise);
  return Float32Array.from({ length: 2 ** 16 }, () => shape(random.normal()));
}
