import { z } from "zod";

export const contentOptions = z.object({
  catalogue: z
    .boolean()
    .default(true)
    .describe(
      "add to the scores what songs' artists, albums, genres, dates and features say, where that helps",
    ),
});
