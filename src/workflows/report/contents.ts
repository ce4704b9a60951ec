// What the report of each kind of result shows.
import { type Classifier, type GenreEvaluation, getClassifierState } from "../../genre/classifier.js";
import { isGenerated } from "../../io/sources/msd/sample-marker.js";
import type { Origin } from "../../io/tables.js";
import type { RecsEvaluation } from "../../recs/evaluate/on-table.js";
import type { Feedback } from "../../recs/models/kind.js";
import type {
  ClassifierComparison,
  CleanedTable,
  ReportContents,
  FeatureStatistics,
  PlayStatistics,
  RecommenderComparison,
} from "../../report/contents.js";
import { MODEL_NOUNS } from "../../report/wording.js";
import type { Inspection } from "../inspect/result.js";
import type { Study } from "../study/result.js";

const toCleanedTable = (
  table: string,
  { rows, skipped }: Pick<Origin, "skipped"> & { rows: number },
): CleanedTable => ({
  table,
  kept: rows,
  removed: skipped,
});

function pickFeatureStatistics({ data, models }: ClassifierComparison): FeatureStatistics {
  const { genres, correlations } = data;
  return { genres, correlations, dropped: models[0].features.dropped, measuredOn: "the training rows" };
}

const pickPlayStatistics = ({ data }: RecommenderComparison): PlayStatistics => ({
  ...data.beforeFilter,
  explicit: data.explicit,
  times: data.times,
});

export function buildClassifiersReport(result: ClassifierComparison): ReportContents {
  const { data, split } = result;
  const testFile = split?.method === "file" && data.test ? [toCleanedTable("test tracks", data.test)] : [];
  return {
    title: "Genre classifiers",
    source: `${data.source} (${data.format})`,
    generated: isGenerated(data.source),
    cleaning: [toCleanedTable("tracks", data), ...testFile],
    features: pickFeatureStatistics(result),
    classifiers: [result],
  };
}

/** Where the model was trained on some of the rows, the report scores only the others. */
export function buildClassifierEvaluationReport(result: GenreEvaluation, model: Classifier): ReportContents {
  const { data, warnings, withoutTrainingRows: fresh } = result;
  const scored = { ...result, ...fresh, options: model.options };
  const counts = scored.metrics.perClass?.map(({ rows }) => rows) ?? data.counts;
  const rows = fresh?.rows ?? data.rows;
  const removed = { ...data.skipped, "used to train the model": data.rows - rows };
  return {
    title: `Evaluation of ${model.name}`,
    source: data.source,
    generated: isGenerated(data.source),
    cleaning: [{ table: "tracks", kept: rows, removed }],
    classifierTest: {
      data: { ...data, target: getClassifierState(model).target, test: { ...data, rows, counts } },
      models: [scored],
      baseline: scored.baseline,
      // A warning of training rows has been dealt with once they are left out.
      warnings: warnings.map((warning) => ({ ...warning, isHandled: fresh !== undefined })),
    },
  };
}

export function buildRecommendersReport(result: RecommenderComparison): ReportContents {
  const { data, unplayed } = result;
  return {
    title: "Song recommenders",
    source: `${data.source} (${data.format})`,
    generated: isGenerated(data.source),
    cleaning: [
      toCleanedTable(data.explicit ? "ratings" : "plays", data),
      ...(unplayed ? [toCleanedTable("features", unplayed.data)] : []),
    ],
    plays: pickPlayStatistics(result),
    recommenders: result,
  };
}

/** `feedback` is what the model was trained on. */
export function buildRecommenderEvaluationReport(
  result: RecsEvaluation,
  { explicit, matrix }: Feedback,
): ReportContents {
  const { name, data, evaluation } = result;
  return {
    title: `Evaluation of ${name}`,
    source: data.source,
    generated: isGenerated(data.source),
    cleaning: [toCleanedTable(explicit ? "ratings" : "plays", data)],
    recommenderTest: {
      ...result,
      data: { explicit, users: evaluation.users, items: matrix.columns },
      models: [result],
    },
  };
}

export function buildStudyReport(study: Study): ReportContents {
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
      features: { ...pickFeatureStatistics(genre.multiclass), columns: profiles.features?.columns },
      classifiers: [genre.binary, genre.multiclass],
    }),
    ...(recs && { plays: pickPlayStatistics(recs), recommenders: recs }),
  };
}

function buildInspectionParts(found: Inspection): Omit<ReportContents, "source" | "generated"> {
  switch (found.kind) {
    case "folder":
      return { title: "A folder of data", inventory: found.inventory };
    case "table":
      return {
        title: "A table",
        inventory: [{ ...found, path: found.source }],
        cleaning: [toCleanedTable("rows", { ...found, rows: found.rows ?? 0 })],
      };
    case "features":
      return {
        title: "Audio features",
        cleaning: [toCleanedTable("tracks", found)],
        features: { ...found, measuredOn: "all rows" },
      };
    case "labels":
      return {
        title: "Genre labels",
        cleaning: [toCleanedTable("labels", found)],
        features: { genres: found.genres },
      };
    case "plays":
      return {
        title: found.explicit ? "Ratings" : "Listening data",
        cleaning: [toCleanedTable(found.explicit ? "ratings" : "plays", found)],
        plays: found,
      };
    case "genre":
    case "recs":
      return { title: `A saved ${MODEL_NOUNS[found.kind]}`, model: found };
  }
}

export function buildInspectionReport(found: Inspection): ReportContents {
  return {
    source: found.source + ("format" in found ? ` (${found.format})` : ""),
    generated: found.generated,
    fingerprint: "fingerprint" in found ? found.fingerprint : undefined,
    ...buildInspectionParts(found),
  };
}
