// Reads a song by ranges, so that analysis fetches its excerpts and not the whole file.
import { buffer as readBytes } from "node:stream/consumers";
import { DownloadFault, DROPPED } from "../../datasets/fetch/request.js";
import type { RemoteFile } from "../decode/remote-file.js";
import { createAudioError } from "../errors.js";
import { CODES, type Session, SubsonicError } from "./session.js";

/** Bytes of a song that have arrived. */
interface Piece {
  start: number;
  bytes: Buffer;
  /** Of the whole file. */
  size: number;
}

const LEAST_REQUEST_BYTES = 2 ** 16;
/** So many songs in a row that fail for a passing cause mean that the server is unwell, as when its disk is away. */
const MAX_FAILURES_IN_A_ROW = 10;

async function requestPiece(
  session: Session,
  id: string,
  start: number,
  end: number,
  signal: AbortSignal,
): Promise<Piece> {
  const response = await session.openSong(id, `bytes=${start}-${end - 1}`, signal);
  const bytes = await readBytes(response);
  if (response.statusCode === 416) return { start, bytes: Buffer.alloc(0), size: 0 };
  // A server that ignores ranges sends it all.
  if (response.statusCode === 200) return { start: 0, bytes, size: bytes.length };
  const [, first, size] = /^bytes (\d+)-\d+\/(\d+)$/.exec(response.headers["content-range"] ?? "") ?? [];
  if (Number(first) !== start) throw new DownloadFault("it sent another range than was asked for", "never");
  if (bytes.length === 0) throw new DownloadFault(DROPPED);
  return { start, bytes, size: Number(size) };
}

/** The songs of one server, as files. */
export class SongFiles {
  private failuresInARow = 0;

  constructor(private readonly session: Session) {}

  get(id: string): RemoteFile {
    return { open: (signal) => this.open(id, signal) };
  }

  private async open(id: string, signal: AbortSignal): ReturnType<RemoteFile["open"]> {
    const pieces = [await this.fetch(id, 0, LEAST_REQUEST_BYTES, signal)];
    const [{ size }] = pieces;
    const findPiece = (at: number): Piece | undefined =>
      pieces.find(({ start, bytes }) => start <= at && at < start + bytes.length);

    const fetchMore = async (at: number, end: number): Promise<Piece> => {
      // A decoder that has read a long run of bytes is likely to go on, so the requests grow with the run.
      let runStart = at;
      for (let earlier; (earlier = findPiece(runStart - 1));) runStart = earlier.start;
      const ahead = Math.max(LEAST_REQUEST_BYTES, Math.floor((at - runStart) / 3));
      const piece = await this.fetch(id, at, Math.min(size, Math.max(end, at + ahead)), signal);
      // The file was replaced while it was being read.
      if (piece.size !== size) throw createAudioError("unreadable");
      pieces.push(piece);
      return piece;
    };

    async function read(start: number, end: number): Promise<Uint8Array> {
      const out = new Uint8Array(end - start);
      for (let at = start; at < end;) {
        const piece = findPiece(at) ?? (await fetchMore(at, end));
        at += piece.bytes.copy(out, at - start, at - piece.start);
      }
      return out;
    }
    return { size, read };
  }

  private async fetch(id: string, start: number, end: number, signal: AbortSignal): Promise<Piece> {
    const { session } = this;
    try {
      const piece = await session.retry(
        "read the songs of",
        () => requestPiece(session, id, start, end, signal),
        { signal },
      );
      if (start > 0) this.failuresInARow = 0;
      return piece;
    } catch (error) {
      if (!(error instanceof SubsonicError)) throw error;
      const isPassing = error.fault.retryAfter !== "never";
      const isServersFault =
        error.refusalCode !== CODES.notFound &&
        ((isPassing && ++this.failuresInARow >= MAX_FAILURES_IN_A_ROW) || !(await session.isAnswering()));
      if (!isServersFault) throw createAudioError("unreadable");
      throw new SubsonicError(
        `${error.message} Songs that were cached will not be fetched again.`,
        error.fault,
      );
    }
  }
}
