import { printable } from "./escape.js";
import { paragraphs } from "./table.js";

/** A result's text, and then where its report is. */
export function withReportPath(text: string, { report }: { report?: string }): string {
  return paragraphs(text, report && `The report is ${printable(report)}`);
}
