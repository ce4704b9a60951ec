// What the report of each kind of result shows.
import { isGenerated } from "../../io/msd-marker.js";
import type { Origin } from "../../io/tables.js";
import type {
  Classifiers,
  CleanedTable,
  Contents,
  FeatureFigures,
  PlayFigures,
  Recommenders,
} from "../../report/contents.js";
import { MODEL_NOUNS } from "../../report/model-nouns.js";
import type { Inspection } from "../inspect/index.js";
import type { Study } from "../study/result.js";

const cleaned = (
  table: string,
  { rows, skipped }: Pick<Origin, "skipped"> & { rows: number },
): CleanedTable => ({
  table,
  kept: rows,
  removed: skipped,
});

function featuresOf({ data, models }: Classifiers): FeatureFigures {
  const { genres, correlations } = data;
  return { genres, correlations, dropped: models[0].features.dropped, measuredOn: "the training rows" };
}

const playsOf = ({ data }: Recommenders): PlayFigures => ({
  ...data.beforeFilter,
  explicit: data.explicit,
  times: data.times,
});

export function classifiersContents(result: Classifiers): Contents {
  const { data, split } = result;
  const testFile = split?.method === "file" && data.test ? [cleaned("test tracks", data.test)] : [];
  return {
    title: "Genre classifiers",
    source: `${data.source} (${data.format})`,
    generated: isGenerated(data.source),
    cleaning: [cleaned("tracks", data), ...testFile],
    features: featuresOf(result),
    classifiers: [result],
  };
}

export function recommendersContents(result: Recommenders): Contents {
  const { data, unplayed } = result;
  return {
    title: "Song recommenders",
    source: `${data.source} (${data.format})`,
    generated: isGenerated(data.source),
    cleaning: [
      cleaned(data.explicit ? "ratings" : "plays", data),
      ...(unplayed ? [cleaned("features", unplayed.data)] : []),
    ],
    plays: playsOf(result),
    recommenders: result,
  };
}

export function studyContents(study: Study): Contents {
  const { source, generated, notes, inventory, cleaning, profiles, genre, recs, stages } = study;
  return {
    title: "Million Song Dataset study",
    source,
    generated,
    notes,
    inventory,
    cleaning,
    stages,
    ...(genre && {
      features: { ...featuresOf(genre.multiclass), columns: profiles.features?.columns },
      classifiers: [genre.binary, genre.multiclass],
    }),
    ...(recs && { plays: playsOf(recs), recommenders: recs }),
  };
}

function inspectedParts(found: Inspection): Omit<Contents, "source" | "generated"> {
  switch (found.kind) {
    case "folder":
      return { title: "A folder of data", inventory: found.inventory };
    case "table":
      return {
        title: "A table",
        inventory: [{ ...found, path: found.source }],
        cleaning: [cleaned("rows", { ...found, rows: found.rows ?? 0 })],
      };
    case "features":
      return {
        title: "Audio features",
        cleaning: [cleaned("tracks", found)],
        features: { ...found, measuredOn: "all rows" },
      };
    case "labels":
      return {
        title: "Genre labels",
        cleaning: [cleaned("labels", found)],
        features: { genres: found.genres },
      };
    case "plays":
      return {
        title: found.explicit ? "Ratings" : "Listening data",
        cleaning: [cleaned(found.explicit ? "ratings" : "plays", found)],
        plays: found,
      };
    case "genre":
    case "recs":
      return { title: `A saved ${MODEL_NOUNS[found.kind]}`, model: found };
  }
}

export function inspectionContents(found: Inspection): Contents {
  return {
    source: found.source + ("format" in found ? ` (${found.format})` : ""),
    generated: found.generated,
    fingerprint: "fingerprint" in found ? found.fingerprint : undefined,
    ...inspectedParts(found),
  };
}
