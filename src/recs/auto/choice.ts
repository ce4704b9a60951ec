// What a search settles on, and its one-line form: "0.6 ease reg=40 novelty=0.3 + 0.4 als factors=128".
import { errorMessage, OptionError, UsageError } from "../../core/errors.js";
import { parseOptions } from "../../core/options.js";
import { formatPercent, listOf, optionOf, quote } from "../../core/text.js";
import type { Setting } from "../../tuning/grid.js";
import type { RecsModelKind } from "../models/kind.js";
import { singleModels } from "../models/single.js";

/** A model, and the options in which it departs from its defaults. */
export type Recipe = { model: string; options: Record<string, Setting> };

/** One recipe, or several to blend. */
export type Choice = (Recipe & { weight: number })[];

export function kindNamed(model: string): RecsModelKind {
  const kind = singleModels.find(({ name }) => name === model);
  if (kind) return kind;
  const names = singleModels.map(({ name }) => name);
  throw new UsageError(`The model must be ${listOf(names, "or")}, but is ${quote(model)}.`);
}

/** The recipe's options as its model's `fit` takes them. */
export function settingsOf({ model, options }: Recipe, explicit: boolean): Record<string, unknown> {
  const kind = kindNamed(model);
  const parsed = parseOptions(kind.options, options, `the ${model} model`);
  return kind.settings?.(parsed, explicit) ?? parsed;
}

function recipeText({ model, options }: Recipe): string {
  return [model, ...Object.entries(options).map(([name, value]) => `${name}=${value}`)].join(" ");
}

export function choiceText(choice: Choice): string {
  if (choice.length === 1) return recipeText(choice[0]);
  return choice.map((member) => `${member.weight} ${recipeText(member)}`).join(" + ");
}

export function describeChoice(choice: Choice): string {
  if (choice.length === 1) return choice[0].model;
  return `a blend of ${listOf(choice.map(({ model, weight }) => `${model} (${formatPercent(weight, 0)})`))}`;
}

function parseSetting(word: string): [string, Setting] {
  const [, name, value] = /^([^=]+)=(.+)$/.exec(word) ?? [];
  if (!name) throw new UsageError(`${quote(word)} is not NAME=VALUE.`);
  if (value === "true" || value === "false") return [optionOf(name), value === "true"];
  return [optionOf(name), Number.isNaN(Number(value)) ? value : Number(value)];
}

function parseMember(text: string, explicit: boolean): Choice[number] {
  const words = text.trim().split(/\s+/);
  const weight = /^[-\d.]/.test(words[0]) ? Number(words.shift()) : 1;
  if (!(weight > 0 && weight <= 1e9)) throw new UsageError("A weight must be a number above 0.");
  const [model = "", ...settings] = words;
  const recipe = { model, options: Object.fromEntries(settings.map(parseSetting)) };
  settingsOf(recipe, explicit);
  return { ...recipe, weight };
}

export function withUnitWeight(choice: Choice): Choice {
  const total = choice.reduce((sum, { weight }) => sum + weight, 0);
  return choice.map((member) => ({ ...member, weight: member.weight / total }));
}

export function parseChoice(text: string, explicit: boolean): Choice {
  try {
    return text.split(/\s\+\s/).map((member) => parseMember(member, explicit));
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const example = quote("0.6 als factors=128 + 0.4 item-knn");
    throw new OptionError("choice", `cannot be used. ${errorMessage(error)} A choice looks like ${example}.`);
  }
}
