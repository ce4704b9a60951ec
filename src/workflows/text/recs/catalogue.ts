// What training learnt from the catalogue.
import { formatList, formatScore, formatSeconds } from "../../../core/text.js";
import type { CatalogueValidation } from "../../../recs/content/learn.js";
import { SIGNALS } from "../../../recs/content/model.js";
import type { CatalogueResult } from "../../../recs/content/train.js";
import { joinLines } from "../table.js";

function formatValidation(subject: string, { baseScore, signals }: CatalogueValidation): string {
  const [used, unused] = [true, false].map((isUsed) => signals.filter((each) => each.isUsed === isUsed));
  const name = (some: typeof signals, word?: "or"): string =>
    formatList(
      some.map(({ signal }) => SIGNALS[signal].label),
      word,
    );
  if (baseScore === null) {
    const fallback = used.length > 0 ? ` They are ranked by ${name(used)}.` : "";
    return `  ${subject}: too few rows to learn from the catalogue.${fallback}`;
  }
  const gain = `validation ndcg@10 goes from ${formatScore(baseScore)} to ${formatScore(used.at(-1)?.score ?? null)}`;
  const sentences = [
    used.length > 0 && `with ${name(used)}, ${gain}`,
    unused.length > 0 && `no clear gain from ${name(unused, "or")}`,
  ];
  return `  ${subject}: ${sentences.filter(Boolean).join("; ")}.`;
}

export function formatCatalogueUse({ played, unplayed, seconds }: CatalogueResult): string {
  return joinLines(
    played && formatValidation("Played songs", played),
    unplayed && formatValidation("Unplayed songs", unplayed),
    `  Learnt from the catalogue in ${formatSeconds(seconds)}; --no-catalogue leaves it out.`,
  );
}
