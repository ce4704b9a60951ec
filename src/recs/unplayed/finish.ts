// Everything that training does with songs besides their plays. It prepares the groups that content scores use, and
// gives a finished model its unplayed songs: those placed by their sound, then any others with features, then the
// rest of the table of items.
import { Catalogue } from "../../catalogue/catalogue.js";
import { joinSongs } from "../../catalogue/changes.js";
import { type Control, startTimer } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { concatIds, IdIndex } from "../../core/id-index.js";
import { resizeArray } from "../../core/memory.js";
import type { Term } from "../content/model.js";
import { selectGroups } from "../content/open.js";
import { assignClusters, clusterSounds } from "../content/sound.js";
import {
  buildContentModel,
  type ContentJob,
  createContentJob,
  learnUnplayedTerms,
  scaleTerms,
  type UnplayedTerms,
} from "../content/train.js";
import { hasPlayedSongs, locateTrainingSongs } from "../data/hold-out.js";
import { concatPositions, positionsWhere } from "../data/numbering.js";
import type { PreparedPlays } from "../data/prepare.js";
import type { UserSampling } from "../evaluate/cases.js";
import { openCatalogue, QueryEngine } from "../inference/engine.js";
import { playedCount, type RecommenderState, scoredCount, toFittedModel } from "../state.js";
import { evaluateUnplayedOnSplit, hasTestSongs, MIN_TEST_SONGS } from "./evaluate.js";
import { buildUniformSpace } from "./feature-map.js";
import type { MatchedFeatures } from "./join.js";
import type { UnplayedResult } from "./result.js";
import { appendSongs } from "./songs.js";
import { placeUnplayedSongs, type UnplayedJob } from "./train.js";

/** What is known of the songs besides the catalogue: their features, and how a model with factors places them. */
export type SongSources = { joined?: MatchedFeatures; unplayedJob?: UnplayedJob };

/** Content jobs for all the played songs and for those of the training rows, and the sound of each song with features. */
export type PreparedContent = { whole: ContentJob; training: ContentJob; soundClusters?: Uint8Array };

export async function prepareContent(
  { catalogue, dataset, split }: PreparedPlays,
  { joined, unplayedJob }: SongSources,
  seed: number,
  control: Control,
): Promise<PreparedContent> {
  let sound: ContentJob["sound"];
  let soundClusters: Uint8Array | undefined;
  if (joined) {
    const { features, rowOfSong, unplayed } = joined;
    const space = unplayedJob?.params.space ?? (await buildUniformSpace(joined, control));
    sound = await clusterSounds(
      features,
      { space, rows: rowOfSong.filter((row) => row >= 0), seed },
      control,
    );
    soundClusters = await assignClusters(sound, features, concatPositions(rowOfSong, unplayed.rows), control);
  }
  const clustered = new Catalogue(
    catalogue.ids,
    { ...catalogue.data, soundClusters },
    { earlier: catalogue },
  );
  const whole = createContentJob(clustered, { sound, seed, control });
  const getGroups = selectGroups(whole.getGroups, locateTrainingSongs(dataset, split));
  return { whole, training: { ...whole, getGroups }, soundClusters };
}

/** The songs that have features or a row in the table of items. One that cleaning removed is not unplayed. */
export function listUnplayedSongs({ items, played }: PreparedPlays, joined?: MatchedFeatures): IdIndex {
  const featured = joined?.unplayed.ids ?? new IdIndex();
  if (!items) return featured;
  const amongPlayed = items.ids.positionsIn(played);
  const amongFeatured = items.ids.positionsIn(featured);
  const rows = positionsWhere(items.ids.size, (row) => amongPlayed[row] < 0 && amongFeatured[row] < 0);
  return IdIndex.unpack(concatIds([featured.pack(), items.ids.select(rows).pack()]));
}

/** Stops training whose test table could score nothing. */
export function requireTestSongs({ split }: PreparedPlays, unplayed: IdIndex): void {
  if (split?.about.method !== "file" || hasPlayedSongs(split) || hasTestSongs(split, unplayed)) return;
  throw new InputError(
    `No song in ${split.about.source} is in the training data, and under ${MIN_TEST_SONGS} have features or a row ` +
      "in `items`, so nothing can be scored. Check that all the tables use the same ids.",
  );
}

export interface FinishingJob extends SongSources {
  prepared: PreparedPlays;
  /** The songs to add, starting with those of `joined`. */
  unplayedIds: IdIndex;
  content?: PreparedContent;
  settings: UserSampling & { holdout: number };
  control: Control;
}

function describeSongs(
  state: RecommenderState,
  { prepared, joined, content }: FinishingJob,
): RecommenderState {
  const ids = IdIndex.unpack(state.items);
  let { catalogue } = state;
  if (prepared.items && ids.size > playedCount(state)) catalogue = joinSongs(catalogue, ids, prepared.items);
  if (joined?.files) catalogue = joinSongs(catalogue, ids, joined.files, {}, "keep");
  if (content?.soundClusters)
    catalogue = { ...catalogue, soundClusters: resizeArray(content.soundClusters, ids.size) };
  return { ...state, catalogue };
}

async function addContent(
  state: RecommenderState,
  terms: Term[],
  { prepared: { split }, unplayedJob, unplayedIds, settings, control }: FinishingJob,
  { whole, training }: PreparedContent,
): Promise<{ state: RecommenderState; learnt: UnplayedTerms }> {
  const final = toFittedModel(state);
  const feedback = { matrix: split?.train ?? final.feedback.matrix, explicit: false };
  const holdout = unplayedIds.size === 0 || hasTestSongs(split, unplayedIds) ? 0 : settings.holdout;
  const placed = unplayedJob?.params.placed;
  const learnt = await learnUnplayedTerms(feedback, { ...settings, holdout, final, placed }, training);
  const sides = { played: await scaleTerms(terms, final, control), unplayed: learnt.terms };
  return { state: { ...state, content: await buildContentModel(final.feedback, sides, whole) }, learnt };
}

/** The report on unplayed songs that content alone scores. */
function summariseUnplaced(
  state: RecommenderState,
  { prepared, joined }: FinishingJob,
): UnplayedResult | undefined {
  const placed = scoredCount(state) - playedCount(state);
  const { items, dataset } = prepared;
  const described = items ? items.ids.positionsIn(dataset.items).filter((song) => song >= 0).length : 0;
  const fromItems = items &&
    placed > 0 && { source: items.source, rows: described + placed, joined: described };
  const data = joined?.summary ?? (fromItems && { ...fromItems, skipped: {}, placed, filledValues: 0 });
  if (!data) return undefined;
  const nothingPlaced = {
    neighbours: 0,
    references: 0,
    weights: [],
    shrinkage: 0,
    leaning: 0,
    predictedGenres: 0,
  };
  return { data, ...nothingPlaced, evaluation: null, seconds: { learn: 0, place: 0 } };
}

/** `terms` were learnt for the played songs. Without `job.content`, only songs that can be placed are added. */
export async function finishModel(
  played: RecommenderState,
  terms: Term[],
  job: FinishingJob,
): Promise<{ engine: QueryEngine; unplayed?: UnplayedResult; learnt?: UnplayedTerms; seconds: number }> {
  const { prepared, unplayedJob, content, control } = job;
  if (!unplayedJob && !content) return { engine: new QueryEngine(played), seconds: 0 };
  const placed = unplayedJob && (await placeUnplayedSongs(played, unplayedJob));
  const elapsed = startTimer();
  const grown = placed?.state ?? played;
  const described = describeSongs(content ? appendSongs(grown, job.unplayedIds) : grown, job);
  const { state, learnt } = content ? await addContent(described, terms, job, content) : { state: described };
  const seconds = elapsed();

  const engine = new QueryEngine(state, openCatalogue(state, prepared.catalogue));
  const result = placed?.result ?? summariseUnplaced(state, job);
  if (!result) return { engine, learnt, seconds };
  const { split } = prepared;
  const onFile =
    split &&
    hasTestSongs(split, job.unplayedIds) &&
    (await evaluateUnplayedOnSplit(engine, split, job.settings, control));
  const evaluation = onFile || (learnt?.evaluation ?? result.evaluation);
  return { engine, unplayed: { ...result, evaluation }, learnt, seconds };
}
