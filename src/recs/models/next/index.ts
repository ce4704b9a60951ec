// The song that comes next: score(j) = Σₜ t^−recency · transition(the t-th latest distinct song, j).
import { z } from "zod";
import { getRow, type SparseMatrix, type SparseRow } from "../../../compute/sparse.js";
import type { Control } from "../../../core/control.js";
import { OptionError } from "../../../core/errors.js";
import { updateSequences } from "../../data/sequences.js";
import { defineModel, type Feedback, type Listener, type Scorer, type Sequences } from "../kind.js";
import { addRows, findEntry } from "../sparse-algebra.js";
import { noveltyOption } from "../transform.js";
import { fitTransitions } from "./transitions.js";

const options = z.object({
  window: z
    .int()
    .min(1)
    .max(200)
    .default(10)
    .describe("how many steps apart two songs of a session may be to count as a pair"),
  reverse: z
    .number()
    .min(0)
    .max(1)
    .default(0.5)
    .describe("the weight of a pair in the opposite order; 0 learns only what follows"),
  recency: z
    .number()
    .min(0)
    .max(10)
    .default(0.6)
    .describe("how fast earlier songs of a history fade: the t-th latest weighs t to the minus this"),
  context: z.int().min(1).max(1000).default(20).describe("how many of a history's latest songs count"),
  neighbours: z
    .int()
    .min(1)
    .max(100_000)
    .default(500)
    .describe("how many following songs are kept for each song"),
  novelty: noveltyOption.default(0.2),
});

type NextSettings = z.output<typeof options>;
export type NextState = { settings: NextSettings; transitions: SparseMatrix; sequences: Sequences };

/** A listener's latest distinct liked songs, newest first, with their weights. */
function weighContext({ settings, sequences }: NextState, listener: Listener): SparseRow {
  const { history, sequence, user = listener.continues } = listener;
  const stored =
    user === undefined
      ? undefined
      : sequences.songs.subarray(sequences.offsets[user], sequences.offsets[user + 1]);
  const { indices, values } = history;
  const row = { rows: 1, columns: Infinity, offsets: Int32Array.of(0, indices.length), indices, values };
  const latest = new Set<number>();
  // A user whom the activity filter removed has a history but no stored order.
  for (const songs of [sequence ?? [], stored ?? indices]) {
    for (let at = songs.length - 1; at >= 0 && latest.size < settings.context; at--) {
      if (!latest.has(songs[at]) && (findEntry(row, 0, songs[at]) ?? 0) > 0) latest.add(songs[at]);
    }
  }
  const weights = new Float32Array(latest.size).map((_, step) => (step + 1) ** -settings.recency);
  return { indices: Int32Array.from(latest), values: weights };
}

function createScorer(state: NextState, { matrix }: Feedback): Scorer {
  const { transitions } = state;
  const getContext = (user: number): SparseRow =>
    weighContext(state, { user, history: getRow(matrix, user) });

  /** Each training user's context times a number for each song. */
  function scoreContexts(bySong: Float32Array, out: Float32Array, isCosine = false): void {
    for (let user = 0; user < out.length; user++) {
      const { indices, values } = getContext(user);
      const product = values.reduce((total, value, at) => total + value * bySong[indices[at]], 0);
      out[user] = isCosine && product > 0 ? product / Math.hypot(...values) : product;
    }
  }

  return {
    scoreItems: (listener, out) => addRows(weighContext(state, listener), transitions, out.fill(0)),
    scoreUsers(item, out) {
      scoreContexts(
        new Float32Array(matrix.columns).map((_, song) => findEntry(transitions, song, item) ?? 0),
        out,
      );
    },
    similarItems(item, out) {
      addRows({ indices: Int32Array.of(item), values: Float32Array.of(1) }, transitions, out.fill(0));
    },
    similarUsers(listener, out) {
      const { indices, values } = weighContext(state, listener);
      const [bySong, norm] = [new Float32Array(matrix.columns), Math.hypot(...values)];
      indices.forEach((song, at) => (bySong[song] = values[at] / norm));
      scoreContexts(bySong, out, true);
    },
    explain(listener, item) {
      const { indices, values } = weighContext(state, listener);
      return Float32Array.from(listener.history.indices, (song) => {
        const step = indices.indexOf(song);
        return step < 0 ? 0 : values[step] * (findEntry(transitions, song, item) ?? 0);
      });
    },
  };
}

async function fitState(
  sequences: Sequences,
  { matrix }: Feedback,
  settings: NextSettings,
  control: Control,
): Promise<NextState> {
  return {
    settings,
    sequences,
    transitions: await fitTransitions(sequences, matrix.columns, settings, control),
  };
}

export const next = defineModel({
  name: "next",
  options,
  readsOrder: true,
  settings(given, explicit) {
    if (explicit)
      throw new OptionError(
        "model",
        "cannot be next with ratings, which are not plays in order. Leave out `explicit`, or use als.",
      );
    return given;
  },
  async fit(feedback, settings, _seed, control) {
    const { sequences } = feedback;
    if (!sequences)
      throw new OptionError("model", "cannot be next here, since the order of the plays is not at hand.");
    const state = await fitState(sequences, feedback, settings, control);
    const sessions = sequences.startsSession.reduce((count, starts) => count + starts, 0);
    if (2 * sessions > sequences.songs.length) {
      control.onNotice?.(
        "Most sessions hold a single song, so next has few pairs to learn from. Raise `sessionGap`, or use als.",
      );
    }
    return { state, details: { sessions, transitions: state.transitions.indices.length } };
  },
  async update({ sequences, settings }: NextState, feedback, change, control) {
    return fitState(await updateSequences(sequences, change, control), feedback, settings, control);
  },
  scorer: createScorer,
  grid: () => ({ reverse: [0.2, 0.5, 1], recency: [0.3, 0.6, 1.2] }),
  exportForm: "transitions",
});
