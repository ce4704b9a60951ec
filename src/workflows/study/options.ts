import { z } from "zod";
import { contentOptions } from "../../recs/content/options.js";
import type { Control } from "../../core/control.js";
import { holdoutOption, parseOptions, refuseUnknown, seedOption, splitOptions } from "../../core/options.js";
import { formatList } from "../../core/text.js";
import { datasetOptions } from "../../genre/data/load.js";
import { evaluationOptions as genreEvaluationOptions } from "../../genre/evaluate/score.js";
import { autoOptions, findGenreModel, type GenreModelOptions } from "../../genre/models/table.js";
import {
  balanceName,
  classifierConfigOptions,
  parseClassifierConfigs as genrePlansOf,
} from "../../genre/config.js";
import { tableReadOptions } from "../../io/options.js";
import { cleaningOptions } from "../../recs/data/options.js";
import { evaluationOptions } from "../../recs/evaluate/metric-keys.js";
import { findRecsModel, type RecsModelOptions } from "../../recs/all-models.js";
import { modelOption, configureModels as recsPlansOf } from "../../recs/model-config.js";
import { type ClusterOptions, clusterOptions, type ClusterSettings, usesSpark } from "../../spark/options.js";
import { outOption } from "../destinations.js";
import type { ClassifierOptions } from "../genre.js";
import type { RecommenderOptions } from "../recs.js";
import { outputOptions } from "../report/index.js";

const setName = z.string().min(1).optional();

export const commonOptions = z.object({
  out: outOption.describe("the folder for the models and study.json"),
  ...outputOptions.shape,
  only: z.enum(["genre", "recs"]).optional().describe("run one half of the study"),
  holdout: holdoutOption,
  seed: seedOption,
  strict: tableReadOptions.shape.strict,
});

export const genreOptions = z.object({
  featureSet: setName.describe(
    "by name or part of it (default: msd-jmir-spectral-all-all-v1.0, or the narrowest)",
  ),
  labelSet: setName.describe("MAGD, topMAGD, MASD or tagtraum (default: the first of these that is there)"),
  target: datasetOptions.shape.target.default("Rap").describe("the genre to tell from the rest"),
  genreModel: classifierConfigOptions.shape.model
    .default(["logistic", "tree", "forest"])
    .describe("the classifiers to compare"),
  balance: balanceName.default("down").describe("how classes are evened out"),
  maxCorrelation: classifierConfigOptions.shape.maxCorrelation,
  minClassSize: datasetOptions.shape.minClassSize,
  ...genreEvaluationOptions.pick({ explain: true, importanceRows: true }).shape,
});

export const recsOptions = z.object({
  recsModel: modelOption.describe("the recommenders to compare"),
  minSongs: cleaningOptions.shape.minSongs.default(45).describe("keep users with at least this many songs"),
  minListeners: cleaningOptions.shape.minListeners
    .default(5)
    .describe("keep songs with at least this many listeners"),
  dropOutliers: cleaningOptions.shape.dropOutliers,
  unplayed: z
    .boolean()
    .default(true)
    .describe("add the songs that nobody has played, and place them by their audio features"),
  ...contentOptions.shape,
  ...evaluationOptions.omit({ newArtists: true }).shape,
});

const studyOptions = z.object({ ...commonOptions.shape, ...genreOptions.shape, ...recsOptions.shape });

/** The flags of `earmark run`, in camel case. */
export type StudyOptions = z.input<typeof studyOptions> &
  Omit<GenreModelOptions, keyof RecsModelOptions> &
  RecsModelOptions &
  ClusterOptions &
  Control;

export interface StudyPlan {
  settings: z.output<typeof studyOptions>;
  /** The options of each half's models. */
  forClassifiers: Record<string, unknown>;
  forRecommenders: Record<string, unknown>;
  /** Present when Spark does the training. */
  cluster?: ClusterSettings;
}

/** Checks every option before any work. A model option that both halves know goes to the recommenders. */
export function planStudy(given: object, control: Control): StudyPlan {
  const [forCluster, others] = splitOptions(clusterOptions, given);
  const cluster = usesSpark(forCluster) ? parseOptions(clusterOptions, forCluster) : undefined;
  const [own, forModels] = splitOptions(studyOptions, others);
  const settings = parseOptions(studyOptions, own);
  const { only, genreModel, recsModel, balance, maxCorrelation } = settings;
  const classifiers =
    only === "recs"
      ? []
      : [genreModel]
          .flat()
          .map((name) => (name === "auto" ? { name, options: autoOptions } : findGenreModel(name)));
  const recommenders = only === "genre" ? [] : [recsModel].flat().map(findRecsModel);
  const unknown = [...classifiers, ...recommenders].reduce(
    (rest, { options }) => splitOptions(options, rest)[1],
    forModels,
  );
  refuseUnknown(unknown, "this study's models");
  const plan: StudyPlan = { settings, forClassifiers: {}, forRecommenders: {}, cluster };
  for (const [option, value] of Object.entries(forModels)) {
    const [inGenre, inRecs] = [classifiers, recommenders].map((kinds) =>
      kinds.filter(({ options }) => Object.hasOwn(options.shape, option)).map(({ name }) => name),
    );
    if (inGenre.length > 0 && inRecs.length > 0) {
      control.onNotice?.(
        `\`${option}\` goes to ${formatList(inRecs)}. To give it to ${formatList(inGenre)}, add \`only: "genre"\`.`,
      );
    }
    (inRecs.length > 0 ? plan.forRecommenders : plan.forClassifiers)[option] = value;
  }
  genrePlansOf({ model: genreModel, engine: "local", balance, maxCorrelation }, plan.forClassifiers);
  recsPlansOf(recsModel, plan.forRecommenders, false);
  return plan;
}

/** The study's settings that training takes under the same names. */
const bothHalves = commonOptions.pick({ holdout: true, seed: true, strict: true }).shape;
const genreTraining = genreOptions
  .omit({ featureSet: true, labelSet: true, target: true, genreModel: true })
  .extend(bothHalves);
const recsTraining = recsOptions.omit({ recsModel: true, unplayed: true }).extend(bothHalves);

/** What both classification tasks are trained with, on either engine. */
export function pickClassifierOptions({ settings, forClassifiers, cluster }: StudyPlan): ClassifierOptions {
  const [own] = splitOptions(genreTraining, settings);
  return { ...own, model: settings.genreModel, ...forClassifiers, ...cluster };
}

export function pickRecommenderOptions({
  settings,
  forRecommenders,
  cluster,
}: StudyPlan): RecommenderOptions {
  const [own] = splitOptions(recsTraining, settings);
  return { ...own, model: settings.recsModel, ...forRecommenders, ...cluster };
}
