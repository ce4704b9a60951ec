// Prometheus metrics. Labels hold route patterns, never a user or a song.
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import { type ListOrigin, parseListId } from "./list-ids.js";
import type { ModelEvent } from "./models/watch.js";

/** How many models' versions have labels of their own. A client can cite any version, so there must be a bound. */
const MAX_VERSIONS = 16;
const OTHER = "other";

type SongCounts = { shown: number; played: number; skipped: number };

export class Metrics {
  /** Not the global registry, which a host app may be using. */
  readonly registry = new Registry();

  readonly #requests = new Histogram({
    name: "earmark_request_duration_seconds",
    help: "Time to answer a request.",
    labelNames: ["method", "route", "status"],
    buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5],
    registers: [this.registry],
  });

  readonly #plays = new Counter({
    name: "earmark_plays_total",
    help: "Plays posted, by whether they were accepted or had a repeated id.",
    labelNames: ["outcome"],
    registers: [this.registry],
  });

  readonly #modelEvents = new Counter({
    name: "earmark_model_events_total",
    help: "Models updated with plays, updates that failed, and retrained models reloaded or refused.",
    labelNames: ["event"],
    registers: [this.registry],
  });

  /** By version, oldest first, and then by route. Adding to a labelled counter would slow every list. */
  readonly #songCounts = new Map<string, Map<string, SongCounts>>([[OTHER, new Map()]]);

  readonly #listSongs: Counter = new Counter({
    name: "earmark_list_songs_total",
    help: "Songs that lists showed, and that were played or skipped from them, by route and model version.",
    labelNames: ["route", "version", "outcome"],
    registers: [this.registry],
    collect: () => {
      this.#listSongs.reset();
      for (const [version, routes] of this.#songCounts) {
        for (const [route, counts] of routes) {
          for (const [outcome, count] of Object.entries(counts))
            this.#listSongs.inc({ route, version, outcome }, count);
        }
      }
    },
  });

  constructor() {
    this.addGauge("process_resident_memory_bytes", "Memory in use.", () => process.memoryUsage.rss());
    for (const event of ["updated", "update_failed", "reloaded", "refused"])
      this.#modelEvents.inc({ event }, 0);
  }

  addGauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [this.registry],
      collect: () => gauge.set(read()),
    });
  }

  countRequest(method: string, route: string, status: number, seconds: number): void {
    this.#requests.observe({ method, route, status }, seconds);
  }

  countPlays(accepted: number, repeated: number): void {
    this.#plays.inc({ outcome: "accepted" }, accepted);
    this.#plays.inc({ outcome: "repeated" }, repeated);
  }

  /** A version that this instance serves always gets its label. If need be, the oldest one makes way. */
  countShown({ route, version }: ListOrigin, songs: number): void {
    if (!this.#hasRoomFor(version)) {
      const [, oldest] = this.#songCounts.keys();
      this.#songCounts.delete(oldest);
    }
    this.#getCounts(route, version).shown += songs;
  }

  /** Counts a play under the list that it cites, which any instance may have made. */
  countCitation(list: string, outcome: "played" | "skipped"): void {
    const { route, version } = parseListId(list) ?? { route: OTHER, version: OTHER };
    this.#getCounts(route, this.#hasRoomFor(version) ? version : OTHER)[outcome]++;
  }

  /** The first entry is always that of the other versions, and does not count. */
  #hasRoomFor(version: string): boolean {
    return this.#songCounts.has(version) || this.#songCounts.size <= MAX_VERSIONS;
  }

  #getCounts(route: string, version: string): SongCounts {
    const routes = this.#songCounts.get(version) ?? new Map<string, SongCounts>();
    const counts = routes.get(route) ?? { shown: 0, played: 0, skipped: 0 };
    this.#songCounts.set(version, routes.set(route, counts));
    return counts;
  }

  countModelEvent(event: ModelEvent): void {
    this.#modelEvents.inc({ event });
  }
}
