// Drives mpg123 through the WebAssembly functions under its package's wrapper. The wrapper copies every sample
// twice and needs a new instance, of 16 MB, to start afresh. These are internals, so the package's version is pinned.
import { MPEGDecoder } from "mpg123-decoder";
import { createAudioError } from "../errors.js";
import { captureErrors, type TakeBlock } from "./stream.js";

/** An array in the WebAssembly memory, and its address there. */
interface Allocation<Values> {
  ptr: number;
  len: number;
  buf: Values;
}

interface Internals {
  _decoder: number;
  _input: Allocation<Uint8Array>;
  _output: Allocation<Float32Array>;
  _samplesDecodedPtr: Allocation<Uint32Array>;
  _sampleRatePtr: Allocation<Uint32Array>;
  _errorStringPtr: Allocation<Uint32Array>;
  _common: {
    wasm: {
      mpeg_frame_decoder_create(handleOut: number, isGapless: number): number;
      mpeg_frame_decoder_destroy(handle: number): void;
      mpeg_decoder_feed(handle: number, bytes: number, length: number): number;
      mpeg_decoder_read(handle: number, out: number, size: number, ...resultsOut: number[]): number;
    };
  };
}

interface MpegDecoder {
  /** Forgets all earlier frames. */
  restart(): void;
  /** Takes one frame, and passes on whatever samples are ready, always as two channels. */
  decode(frame: Uint8Array, take: TakeBlock): void;
}

const NEED_MORE = -10;
const NEW_FORMAT = -11;

/** An instance that no reader is using. One that met an error is not given back. */
let idle: Internals | undefined;

async function instantiate(): Promise<Internals> {
  const wrapper = new MPEGDecoder({ enableGapless: false });
  await wrapper.ready;
  return wrapper as unknown as Internals;
}

function wrap(instance: Internals): MpegDecoder {
  const { _input: input, _output: output, _samplesDecodedPtr: result } = instance;
  const { wasm } = instance._common;
  const results = [result.ptr, instance._sampleRatePtr.ptr, instance._errorStringPtr.ptr];
  return {
    restart() {
      wasm.mpeg_frame_decoder_destroy(instance._decoder);
      if (wasm.mpeg_frame_decoder_create(result.ptr, 0) !== 0) throw createAudioError("decoder crashed");
      instance._decoder = result.buf[0];
    },
    decode(frame, take) {
      input.buf.set(frame);
      wasm.mpeg_decoder_feed(instance._decoder, input.ptr, frame.length);
      for (let status = 0; status !== NEED_MORE;) {
        result.buf[0] = 0;
        status = wasm.mpeg_decoder_read(instance._decoder, output.ptr, output.len, ...results);
        const count = result.buf[0];
        if (count > 0) take([output.buf.subarray(0, count), output.buf.subarray(count, 2 * count)]);
        if (![0, NEED_MORE, NEW_FORMAT].includes(status)) throw createAudioError("damaged");
      }
    },
  };
}

/** Lends `use` a decoder, which it must restart first. */
export async function withMpegDecoder(use: (decoder: MpegDecoder) => void): Promise<void> {
  const instance = idle ?? (await instantiate());
  idle = undefined;
  captureErrors(
    () => use(wrap(instance)),
    () => {
      throw createAudioError("damaged");
    },
  );
  idle = instance;
}
