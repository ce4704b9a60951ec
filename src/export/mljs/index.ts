import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { runTask } from "../../compute/tasks.js";
import { InputError } from "../../core/errors.js";
import { formatCount, formatList } from "../../core/text.js";
import type { TreeSet } from "../../genre/models/trees/tree-set.js";
import type { ClassifierState } from "../../genre/state.js";
import { describeClassifier } from "../describe-classifier.js";
import { copyAssets } from "../folder.js";
import type { ExportTarget } from "../target.js";
import { forestJson, logisticJson, treeJson } from "./convert.js";
import { findGenreModel, genreModels } from "../../genre/models/table.js";

const formats = {
  linear: { package: "ml-logistic-regression", convert: logisticJson },
  tree: { package: "ml-cart", convert: treeJson },
  forest: { package: "ml-random-forest", convert: forestJson },
};

/** More would not fit in the one string that `JSON.parse` needs. */
const MAX_SPLITS = 3e6;

function findFormat({ members, perGenre }: ClassifierState): (typeof formats)[keyof typeof formats] {
  if (perGenre)
    throw new InputError('mljs has no form for a multi-label model. Export it with `to: "tfjs"`.');
  const [{ model, engine }] = members;
  const form = members.length === 1 && findGenreModel(model, engine).exports?.mljs;
  if (form) return formats[form];
  const exportable = genreModels.local.filter(({ exports }) => exports?.mljs).map(({ name }) => name);
  throw new InputError(
    `mljs has no form for ${members.length > 1 ? "a blend" : `the ${model} model`}. ` +
      `Export it with \`to: "tfjs"\`, or train ${formatList(exportable, "or")}.`,
  );
}

function check(classifier: ClassifierState): void {
  const isLinear = findFormat(classifier) === formats.linear;
  const [{ model, state }] = classifier.members;
  const splits = isLinear ? 0 : (state as TreeSet).feature.length;
  if (splits <= MAX_SPLITS) return;
  throw new InputError(
    `This ${model} has ${formatCount(splits)} splits, and mljs's JSON can hold ${formatCount(MAX_SPLITS)}. ` +
      `Export it with \`to: "tfjs"\`, or train it with fewer \`trees\` or a larger \`minLeaf\`.`,
  );
}

export async function writeModel({
  state,
  folder,
}: {
  state: ClassifierState;
  folder: string;
}): Promise<void> {
  await writeFile(join(folder, "model.json"), JSON.stringify(findFormat(state).convert(state)));
}

export const mljs: ExportTarget = {
  genre: {
    check,
    async write(state, folder, _options, control) {
      await runTask({ module: import.meta.url, run: writeModel }, { state, folder }, control);
      await copyAssets("mljs", folder);
      return { package: findFormat(state).package, ...describeClassifier(state) };
    },
  },
};
