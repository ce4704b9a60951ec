// Drives libFLAC through its package's wrapper. Two things need the wrapper's internals, so its version is pinned.
import { FLACDecoder } from "@wasm-audio-decoders/flac";
import { captureErrors } from "./stream.js";

/** The places in WebAssembly memory that a decoder writes its results to, in the order in which it takes them. */
const RESULTS = [
  "_channels",
  "_sampleRate",
  "_bitsPerSample",
  "_samplesDecoded",
  "_outputBufferPtr",
  "_outputBufferLen",
  "_errorStringPtr",
  "_stateStringPtr",
] as const;

type Internals = Record<(typeof RESULTS)[number], { ptr: number; buf: Uint32Array }> & {
  _decoder: number;
  _common: { wasm: { create_decoder(...results: number[]): number; destroy_decoder(handle: number): void } };
};

export class Libflac {
  private readonly wrapper = new FLACDecoder();

  private constructor(private readonly preamble: Uint8Array) {}

  /** A decoder that has read `preamble`, the start of a stream, and takes its frames. */
  static async create(preamble: Uint8Array): Promise<Libflac> {
    const decoder = new Libflac(preamble);
    await decoder.wrapper.ready;
    await decoder.decode(preamble);
    return decoder;
  }

  private get internals(): Internals {
    return (this.wrapper as unknown as { _decoder: Internals })._decoder;
  }

  decode(bytes: Uint8Array): ReturnType<FLACDecoder["decodeFrames"]> {
    // After each call the wrapper frees its output, even if the call made none, as for the preamble or a bad frame.
    // A stale address would corrupt its heap.
    this.internals._outputBufferPtr.buf[0] = 0;
    return captureErrors(
      () => this.wrapper.decodeFrames([bytes]),
      () => undefined,
    );
  }

  /** Forgets the earlier frames. It keeps the WebAssembly instance, since a new one costs as much as many frames. */
  async restart(): Promise<void> {
    const { internals } = this;
    const { wasm } = internals._common;
    wasm.destroy_decoder(internals._decoder);
    internals._decoder = wasm.create_decoder(...RESULTS.map((name) => internals[name].ptr));
    await this.decode(this.preamble);
  }

  /** Starts again in a new instance, as is safest after a bad frame. */
  async reset(): Promise<void> {
    await this.wrapper.reset();
    await this.decode(this.preamble);
  }

  free(): void {
    this.wrapper.free();
  }
}
