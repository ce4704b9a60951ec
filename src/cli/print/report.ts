import { escapeControls } from "./escape.js";
import { joinParagraphs } from "./table.js";

/** A result's text, and then where its report is. */
export function appendReportPath(text: string, { report }: { report?: string }): string {
  return joinParagraphs(text, report && `The report is ${escapeControls(report)}`);
}
