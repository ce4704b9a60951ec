// Reads the tables that a job names, and joins them.
import { z } from "zod";
import { recogniseExtractedTable } from "../../audio/columns.js";
import { audioLabelOptions, extractionOptions, refuseAudioOptions } from "../../audio/options.js";
import { type AudioSource, isAudioSource } from "../../audio/sources.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { splitOptions } from "../../core/options.js";
import { parseGenreSets } from "../../io/columns/genre-sets.js";
import { sourceOption } from "../../io/options.js";
import { featuresReadOptions } from "../../io/readers/feature-roles.js";
import {
  type FeatureNeeds,
  type FeatureRows,
  type FeaturesSource,
  readFeatureRows,
  readFeatures,
} from "../../io/readers/features.js";
import { type LabelsSource, readLabels } from "../../io/readers/labels.js";
import { type ExtractorInfo, type Labels, mergeSkipped } from "../../io/tables.js";
import type { GenreMap } from "../state.js";
import {
  type ClassifierInput,
  isLabelledArrays,
  isMatrix,
  type LabelledArrays,
  type Matrix,
  readLabelArray,
  readMatrix,
} from "./arrays.js";
import type { LabelledFeatures } from "./classes.js";
import { genreMapOption, readGenreMap, renameGenres } from "./genre-map.js";
import {
  alignText,
  type JoinedFeatures,
  joinFeatures,
  matchRows,
  NOT_IN_FIRST_SET,
  nothingInCommon,
  prefixed,
} from "./join.js";

export const joinOptions = z.object({
  join: z
    .array(z.custom<FeaturesSource>())
    .optional()
    .meta({ value: "FILE", repeated: true })
    .describe("another feature set, joined side by side on the track id"),
});

export const labelOptions = z.object({
  labels: sourceOption<LabelsSource>("each track's genre (default: the features' own label column)"),
  genreMap: genreMapOption,
});

export const sourceOptions = z.object({
  ...joinOptions.shape,
  ...labelOptions.shape,
  ...featuresReadOptions.shape,
  ...extractionOptions.shape,
  ...audioLabelOptions.shape,
});

type SourceOptions = z.output<typeof sourceOptions>;

export function noLabelColumn(source: string): InputError {
  return new InputError(
    `${source} has no label column. Pass a file of genres with \`labels\`, or name the column with \`labelColumn\`.`,
  );
}

/** What a model was trained on, and so what a table for it must supply. */
export interface ModelInputs {
  features: string[];
  /** Those of `features` that it reads. */
  used: string[];
  matrixColumns?: string[];
  extractors?: ExtractorInfo[];
  classes?: string[];
  genreMap?: GenreMap;
}

/** One job's sources. The label file is read once, however many feature files it serves. */
export class Sources {
  /** The model that the next table is read for; absent for a training table. */
  model: ModelInputs | undefined;
  /** What renamed the labels, once `labelled` has run: the options' map, or else the model's. */
  genreMap: GenreMap | undefined;
  private labelTable: Promise<Labels> | undefined;
  private isLabelUsed: Uint8Array | undefined;

  constructor(
    private readonly options: SourceOptions,
    private readonly control: Control,
  ) {}

  /** With `keepsRepeats`, every row stays, for a caller who wants an answer to each. */
  async features(source: ClassifierInput, keepsRepeats = false): Promise<JoinedFeatures> {
    const { options, control } = this;
    const first = await this.read(source, keepsRepeats);
    const labels = await this.labels();
    if (labels && first.ids.size === 0) throw nothingInCommon(first, labels);
    const sets = [first];
    const only = { ids: first.rowIds?.names ?? first.ids, reason: NOT_IN_FIRST_SET };
    for (const other of options.join ?? []) {
      sets.push(await readFeatures(other, { only, strict: options.strict, ...control }));
    }
    return joinFeatures(sets);
  }

  async labelled(source: ClassifierInput): Promise<LabelledFeatures> {
    const { options, control } = this;
    // A fault in the map is better found before a folder of audio has been analysed.
    this.genreMap ??= options.genreMap ? await readGenreMap(options.genreMap, control) : this.model?.genreMap;
    const features = await this.joinLabels(source);
    if (!this.genreMap) return features;
    return { ...features, labels: renameGenres(features.labels, this.genreMap, control) };
  }

  private async joinLabels(source: ClassifierInput): Promise<LabelledFeatures> {
    const features = await this.features(source);
    const table = await this.labels();
    if (!table) {
      if (features.labels) return { ...features, labels: parseGenreSets(features.labels) };
      throw noLabelColumn(features.source);
    }
    const positions = matchRows(features, table);
    const isUsed = (this.isLabelUsed ??= new Uint8Array(table.ids.size));
    for (const position of positions) if (position >= 0) isUsed[position] = 1;
    const texts = [...table.text].map(([name, column]) => [name, alignText(column, positions)] as const);
    return {
      ...features,
      labels: alignText(parseGenreSets(table.labels), positions),
      text: new Map([...texts, ...features.text]),
    };
  }

  /** The label file's rows that could not be read or that matched none of the features so far. */
  async skippedLabels(): Promise<Labels["skipped"]> {
    const table = await this.labels();
    const unused = this.isLabelUsed?.reduce((count, isUsed) => count + 1 - isUsed, 0) ?? 0;
    return mergeSkipped(prefixed("labels", table?.skipped ?? {}), { "label without features": unused });
  }

  /** The one place where a source becomes features. */
  private async read(source: ClassifierInput, keepsRepeats: boolean): Promise<FeatureRows> {
    if (await isAudioSource(source)) return this.readAudio(source as AudioSource, !keepsRepeats);
    if (this.model) return this.readNumbers(source, keepsRepeats);
    refuseAudioOptions(this.options);
    return recogniseExtractedTable(await this.readNumbers(source, keepsRepeats));
  }

  private async readAudio(source: AudioSource, needsLabels: boolean): Promise<FeatureRows> {
    // Audio has no columns, so `idColumn` can only mean that of the labels.
    const labels = await this.labels(this.options.idColumn);
    const model = this.model && { ...this.model, features: this.model.used };
    const request = labels
      ? { model, only: { ids: labels.ids, reason: "no label" } }
      : { model, needsLabels, needsFiles: !needsLabels };
    const { readAudioTable } = await import("../../audio/feature-table.js");
    const table = await readAudioTable(source, this.options, request, this.control);
    if (labels?.text.has("artist")) table.text.delete("artist");
    if (labels) this.control.onNotice?.(`Genres of ${table.source} come from ${labels.source}.`);
    return table;
  }

  private readNumbers(source: ClassifierInput, keepsRepeats: boolean): Promise<FeatureRows> {
    if (isLabelledArrays(source, this.model?.features)) return this.readArrays(source, keepsRepeats);
    if (isMatrix(source) && this.isPositional(source)) return this.readArrays({ x: source }, keepsRepeats);
    const isInMemory = typeof source !== "string" && !(source instanceof URL);
    const needs: FeatureNeeds = keepsRepeats
      ? { repeats: "all", isPositional: isInMemory }
      : { repeats: "segments" };
    return this.readTable(source as FeaturesSource, needs);
  }

  /** Arrays for a model that was trained on a table without a header are read as that table was, id and all. */
  private isPositional(rows: Matrix): boolean {
    if (!Array.isArray(rows[0])) return true;
    return this.model?.features.some((name) => !/^column \d+$/.test(name)) ?? false;
  }

  /** With a label file, rows that it lacks are never stored, which more than halves the widest sets. */
  private async readTable(source: FeaturesSource, needs: FeatureNeeds): Promise<FeatureRows> {
    const { options, model } = this;
    const labels = await this.labels();
    const reading = {
      ...splitOptions(featuresReadOptions, options)[0],
      ...(labels && { labelColumn: undefined, only: { ids: labels.ids, reason: "no label" } }),
      ...this.control,
    };
    // A joined set's names depend on the first set's, unused ones too.
    return readFeatureRows(source, reading, {
      ...needs,
      keepsGenreFlags: Boolean(labels),
      columns: options.join ? model?.features : model?.used,
    });
  }

  private async readArrays(
    { x, y, featureNames }: LabelledArrays,
    ignoresLabels: boolean,
  ): Promise<FeatureRows> {
    const { model } = this;
    const known = model ? [model.matrixColumns ?? model.features, model.features, model.used] : [];
    const layouts = featureNames ? [featureNames] : known;
    const features = isMatrix(x)
      ? readMatrix(x, layouts, y?.length)
      : await this.readTable(x, { repeats: "all", isPositional: true });
    if (y === undefined || ignoresLabels) return features;
    return { ...features, labels: readLabelArray(y, features.ids.size) };
  }

  private labels(idColumn?: SourceOptions["idColumn"]): Promise<Labels> | undefined {
    const { labels, labelColumn, mergeNames, strict } = this.options;
    if (labels === undefined) return undefined;
    return (this.labelTable ??= readLabels(labels, {
      idColumn,
      labelColumn,
      mergeNames,
      strict,
      ...this.control,
    }));
  }
}
