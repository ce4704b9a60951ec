import type { GenreCount } from "../../genre/data/classes.js";
import type { TableDescription } from "../../io/readers/describe-table.js";
import type { Origin } from "../../io/tables.js";
import type { Reported } from "../report/index.js";
import type { AudioProfile } from "./audio.js";
import type { FeaturesProfile } from "./features.js";
import type { InventoryEntry } from "./inventory.js";
import type { ClassifierDetails, RecommenderDetails } from "./model.js";
import type { PlaysDetails } from "./plays.js";

export type InspectedContents =
  | { kind: "folder"; source: string; inventory: InventoryEntry[] }
  | ({ kind: "features"; fingerprint: string; audio?: AudioProfile } & FeaturesProfile)
  | ({ kind: "plays"; fingerprint: string } & PlaysDetails)
  | ({
      kind: "labels";
      fingerprint: string;
      rows: number;
      /** A track with several genres is counted under each. */
      genres: GenreCount[];
      /** How many tracks have several genres; absent if none has. */
      severalGenres?: number;
    } & Origin)
  | ({ kind: "table"; holds: InventoryEntry["holds"] } & Omit<TableDescription, "kind">)
  | ClassifierDetails
  | RecommenderDetails;

/** The JSON of `earmark inspect`. Its `kind` says which of the shapes it has. */
export type Inspection = Reported<InspectedContents & { generated: boolean }>;
