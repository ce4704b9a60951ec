import { errorMessage } from "../../core/errors.js";
import { accessOptions, contentOptions, LIMITS, listenOptions, stateOptions } from "../../server/options.js";
import type { CommandDefinition } from "../command.js";

export const command: CommandDefinition = {
  arguments: { "[models...]": "the folders of a recommender, a genre classifier or both" },
  options: { Network: listenOptions, Music: contentOptions, State: stateOptions, Access: accessOptions },
  graceSeconds: LIMITS.drainSeconds + 3,
  examples: [
    "earmark serve models/recs models/genre",
    "earmark serve models/recs --state data/state --update-every 60 --port 8081",
    "earmark serve models/recs --read-only --port 0",
  ],
  async run(models, options) {
    const { serve } = await import("../../server/index.js");
    const server = await serve({ ...options, models });
    const stop = async (): Promise<void> => {
      try {
        await server.close();
        // A signal is how a server is meant to end.
        process.exitCode = 0;
      } catch (error) {
        options.onNotice?.(`Cannot stop cleanly: ${errorMessage(error)}`);
      }
    };
    if (options.signal?.aborted) await stop();
    options.signal?.addEventListener("abort", () => void stop());
    // The result is printed now, and the open port keeps the process alive.
    return { json: { url: server.url }, text: () => `Listening on ${server.url}` };
  },
};
