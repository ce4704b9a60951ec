// What a search settles on, in the one line that fits it again: "0.6 ease reg=40 + 0.4 als factors=128".
import { z } from "zod";
import { errorMessage, OptionError, UsageError } from "../core/errors.js";
import { toOptionName, quote } from "../core/text.js";
import type { ParamValue } from "./grid.js";

/** A model of a blend, and the options in which it departs from its defaults. */
export type WeightedConfig = { model: string; weight: number; options: Record<string, unknown> };

export const choiceOption = z
  .string()
  .min(1)
  .max(10_000)
  .optional()
  .meta({ value: "TEXT" })
  .describe("skip the search and fit this choice, as an earlier result gave it");

export function formatChoice(members: WeightedConfig[]): string {
  const formatConfig = ({ model, options }: WeightedConfig): string =>
    [model, ...Object.entries(options).map(([name, value]) => `${name}=${String(value)}`)].join(" ");
  if (members.length === 1) return formatConfig(members[0]);
  return members.map((member) => `${member.weight} ${formatConfig(member)}`).join(" + ");
}

function parseSetting(text: string): ParamValue {
  if (text === "true" || text === "false") return text === "true";
  return text === "" || Number.isNaN(Number(text)) ? text : Number(text);
}

function parseOption(word: string): [string, ParamValue | ParamValue[]] {
  const [, name, value] = /^([^=]+)=(.+)$/.exec(word) ?? [];
  if (!name) throw new UsageError(`${quote(word)} is not NAME=VALUE.`);
  return [toOptionName(name), value.includes(",") ? value.split(",").map(parseSetting) : parseSetting(value)];
}

function parseComponent(text: string): WeightedConfig {
  const words = text.trim().split(/\s+/);
  const weight = /^[-\d.]/.test(words[0]) ? Number(words.shift()) : 1;
  if (!(weight > 0 && weight <= 1e9)) throw new UsageError("A weight must be a number above 0.");
  const [model = "", ...options] = words;
  return { model, options: Object.fromEntries(options.map(parseOption)), weight };
}

/** `accept` checks a member's model and options, and gives it the form that its module wants. */
export function parseComponents<Accepted>(
  text: string,
  example: string,
  accept: (member: WeightedConfig) => Accepted,
): Accepted[] {
  try {
    return text.split(/\s\+\s/).map((member) => accept(parseComponent(member)));
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    throw new OptionError(
      "choice",
      `cannot be used. ${errorMessage(error)} A choice looks like ${quote(example)}.`,
    );
  }
}

export function normaliseWeights<Weighted extends { weight: number }>(members: Weighted[]): Weighted[] {
  const total = members.reduce((sum, { weight }) => sum + weight, 0);
  return members.map((member) => ({ ...member, weight: member.weight / total }));
}
