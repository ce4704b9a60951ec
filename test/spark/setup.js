import { sparkEnvironment, startCluster } from "./cluster.js";

export default async function ({ provide }) {
  const env = sparkEnvironment();
  const { url, stop } = await startCluster(env);
  provide("spark", { env, url });
  return stop;
}
