// The library's messages name options as a program writes them. The command line shows flags instead.
import { toFlag } from "../../core/text.js";

/** A value quoted from the user's data, which is left alone, or `name` or `name: value` in backticks. */
const QUOTED_OR_OPTION = /"(?:[^"\\\n]|\\.)*"|(?<![^\s(])`([a-z][a-zA-Z\d]*)(?:: ([^`]+))?`(?![\w/\\])/g;

/** ``Pass `engine: "local"`.`` → `Pass --engine local.` */
export function spellOptionsAsFlags(message: string): string {
  return message.replace(QUOTED_OR_OPTION, (text, option?: string, value: string = "true") => {
    if (option === undefined) return text;
    if (value === "true") return toFlag(option);
    if (value === "false") return toFlag(option).replace("--", "--no-");
    return `${toFlag(option)} ${value.replace(/["[\]]/g, "").replaceAll(", ", ",")}`;
  });
}
