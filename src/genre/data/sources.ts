// Reads the files that a job names, and joins them.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { InputError, OptionError } from "../../core/errors.js";
import { sharedArray } from "../../core/memory.js";
import { splitOptions } from "../../core/options.js";
import { pluralize, formatCount, formatList, quote } from "../../core/text.js";
import { sourceOption } from "../../io/options.js";
import { featuresReadOptions, type FeaturesSource, readFeatures } from "../../io/readers/features.js";
import { type LabelsSource, readLabels } from "../../io/readers/labels.js";
import { type ExtractorInfo, type Labels, mergeSkipped, type TextColumn } from "../../io/tables.js";
import type { LabelledFeatures } from "./classes.js";
import {
  alignText,
  type JoinedFeatures,
  joinFeatures,
  matchRows,
  NOT_IN_FIRST_SET,
  nothingInCommon,
  numbersAsText,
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
});

export const sourceOptions = z.object({
  ...joinOptions.shape,
  ...labelOptions.shape,
  ...featuresReadOptions.shape,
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
  extractors?: ExtractorInfo[];
}

/** One job's sources. The label file is read once, however many feature files it serves. */
export class Sources {
  /** The model that the next table is read for; absent for a training table. */
  model: ModelInputs | undefined;
  private labelTable: Promise<Labels> | undefined;
  private isLabelUsed: Uint8Array | undefined;

  constructor(
    private readonly options: SourceOptions,
    private readonly control: Control,
  ) {}

  /** With a label file, rows that it lacks are never stored, which more than halves the widest sets. */
  async features(source: FeaturesSource): Promise<JoinedFeatures> {
    const { options, control } = this;
    const labels = await this.labels();
    const first = await readFeatures(source, {
      ...splitOptions(featuresReadOptions, options)[0],
      ...(labels && { labelColumn: undefined, only: { ids: labels.ids, reason: "no label" } }),
      ...control,
    });
    if (labels && first.ids.size === 0) throw nothingInCommon(first, labels);
    const sets = [first];
    const only = { ids: first.ids, reason: NOT_IN_FIRST_SET };
    for (const other of options.join ?? [])
      sets.push(await readFeatures(other, { only, strict: options.strict, ...control }));
    return joinFeatures(sets);
  }

  async labelled(source: FeaturesSource): Promise<LabelledFeatures> {
    const features = await this.features(source);
    const table = await this.labels();
    if (!table) {
      if (features.labels) return { ...features, labels: features.labels };
      throw noLabelColumn(features.source);
    }
    const positions = matchRows(features, table);
    const isUsed = (this.isLabelUsed ??= new Uint8Array(table.ids.size));
    for (const position of positions) if (position >= 0) isUsed[position] = 1;
    const texts = [...table.text].map(([name, column]) => [name, alignText(column, positions)] as const);
    return {
      ...features,
      labels: alignText(table.labels, positions),
      text: new Map([...texts, ...features.text]),
    };
  }

  /** The label file's rows that could not be read or that matched none of the features so far. */
  async skippedLabels(): Promise<Labels["skipped"]> {
    const table = await this.labels();
    const unused = this.isLabelUsed?.reduce((count, isUsed) => count + 1 - isUsed, 0) ?? 0;
    return mergeSkipped(prefixed("labels", table?.skipped ?? {}), { "label without features": unused });
  }

  /** Each row's group by the column `name`, of `file` if there is one. A row without a value is a group of its own. */
  async groups(features: LabelledFeatures, name: string, file?: LabelsSource): Promise<Int32Array> {
    const table =
      file === undefined ? undefined : await readLabels(file, { labelColumn: name, ...this.control });
    const { names, codes } = table
      ? alignText(table.labels, matchRows(features, table))
      : groupColumn(features, name);
    const groups = sharedArray(Int32Array, codes.length);
    for (let row = 0, next = names.size; row < codes.length; row++)
      groups[row] = codes[row] < 0 ? next++ : codes[row];
    const unknown = codes.filter((code) => code < 0).length;
    if (unknown > 0) {
      this.control.onNotice?.(
        `There is no ${name} for ${pluralize(unknown, "row")} of ${formatCount(codes.length)}; each is split on its own.`,
      );
    }
    return groups;
  }

  private labels(): Promise<Labels> | undefined {
    const { labels, labelColumn, mergeNames, strict } = this.options;
    if (labels === undefined) return undefined;
    return (this.labelTable ??= readLabels(labels, { labelColumn, mergeNames, strict, ...this.control }));
  }
}

function groupColumn(features: LabelledFeatures, name: string): TextColumn {
  const text = features.text.get(name);
  if (text) return text;
  if (features.names.includes(name)) return numbersAsText(features.columns[features.names.indexOf(name)]);
  const texts = [...features.text.keys()];
  throw new OptionError(
    "groupBy",
    `names ${quote(name)}, which is not a column of ${features.source} or its labels. ` +
      `${texts.length > 0 ? `Choose ${formatList(texts, "or")}, or pass` : "Pass"} a table that has it with \`groups\`.`,
  );
}
