// The published model in the database: its manifest, and its arrays in pieces that are named by their hashes.
// A piece that two models share is written once and read once, so a small change moves few bytes.
import { hash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { EarmarkError } from "../../../core/errors.js";
import type { RecommenderInfo } from "../../../recs/info.js";
import { createRecommender, getEngine, getInfo } from "../../../recs/recommender.js";
import { migrateState, type SavedState } from "../../../recs/state.js";
import { byteChunks } from "../../../store/fingerprint.js";
import { damagedModelError, parseManifest } from "../../../store/manifest.js";
import { packModel, unpackState } from "../../../store/model-folder.js";
import {
  isSamePublication,
  type NextPublication,
  type Publication,
  type PublishedModel,
  SUPERSEDED,
} from "../store.js";
import type { Database, RunQuery } from "./database.js";

const PIECE_BYTES = 2 ** 19;

interface ModelRow {
  publication: Publication | null;
  manifest: string;
  pieces: string[] | null;
}

export class ModelTable {
  /** The pieces of the model that was last read or written. They are views of its arrays, and not copies. */
  #held = new Map<string, Uint8Array>();

  constructor(private readonly database: Database) {}

  load(): Promise<PublishedModel | undefined> {
    const { name } = this.database;
    // One snapshot, in which the pieces stay even if another model is published meanwhile.
    return this.database.transact(async (query) => {
      const [row] = await query<ModelRow>("SELECT publication, manifest, pieces FROM earmark_state.model");
      if (!row.publication) return undefined;
      const manifest = parseManifest(row.manifest, name);
      const hashes = (row.pieces ?? []).values();
      const held = new Map<string, Uint8Array>();
      const state = await unpackState(manifest, name, async (array) => {
        for (const piece of byteChunks(array, PIECE_BYTES)) {
          const key = hashes.next().value ?? "";
          const bytes = this.#held.get(key) ?? (await readPiece(query, key));
          if (bytes?.length !== piece.length) throw damagedModelError(name, "a piece of it is missing");
          piece.set(bytes);
          held.set(key, piece);
          await setImmediate();
        }
      });
      this.#held = held;
      const model = createRecommender(migrateState(state as SavedState), manifest.about as RecommenderInfo);
      return { model, publication: row.publication };
    }, "REPEATABLE READ");
  }

  /** Does the work of `StateStore.publish` in the transaction of `query`. */
  async write(
    query: RunQuery,
    { model, ...next }: NextPublication,
    previous?: Publication,
  ): Promise<Publication> {
    const [row] = await query<ModelRow>("SELECT publication, pieces FROM earmark_state.model FOR UPDATE");
    if (!isSamePublication(row.publication ?? undefined, previous)) throw new EarmarkError(SUPERSEDED);
    const publication = { checksum: previous?.checksum ?? "", ...next };
    if (model) {
      const { manifest, arrays } = await packModel({
        kind: "recs",
        about: getInfo(model),
        state: getEngine(model).state,
      });
      // A stored piece that this instance has not read may be damaged, so it is written again.
      const stored = new Set(row.pieces?.filter((key) => this.#held.has(key)));
      const pieces: [string, Uint8Array][] = [];
      for (const piece of arrays.flatMap((array) => [...byteChunks(array, PIECE_BYTES)])) {
        const key = hash("sha256", piece);
        pieces.push([key, piece]);
        await (stored.has(key) ? setImmediate() : writePiece(query, key, piece));
        stored.add(key);
      }
      const keys = pieces.map(([key]) => key);
      await query("UPDATE earmark_state.model SET manifest = $1, pieces = $2", [manifest, keys]);
      await query("DELETE FROM earmark_state.model_pieces WHERE hash <> ALL ($1)", [keys]);
      this.#held = new Map(pieces);
      publication.checksum = hash("sha256", manifest);
    }
    await query("UPDATE earmark_state.model SET publication = $1", [JSON.stringify(publication)]);
    return publication;
  }
}

async function readPiece(query: RunQuery, key: string): Promise<Buffer | undefined> {
  const rows = await query<{ bytes: Buffer }>(
    "SELECT bytes FROM earmark_state.model_pieces WHERE hash = $1",
    [key],
  );
  return rows.at(0)?.bytes;
}

async function writePiece(query: RunQuery, key: string, piece: Uint8Array): Promise<void> {
  await query(
    "INSERT INTO earmark_state.model_pieces VALUES ($1, $2) ON CONFLICT (hash) DO UPDATE SET bytes = excluded.bytes",
    [key, Buffer.from(piece.buffer, piece.byteOffset, piece.length)],
  );
}
