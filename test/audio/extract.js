import { extractFeatures } from "../../dist/workflows/audio.js";

/** The features, with the notices and how many files had to be analysed. */
export async function extract(source, options) {
  const heard = { notices: [], analysed: 0 };
  const onProgress = ({ total }) => (heard.analysed = total);
  const features = await extractFeatures(source, {
    onProgress,
    onNotice: (text) => heard.notices.push(text),
    ...options,
  });
  return { ...features, ...heard };
}
