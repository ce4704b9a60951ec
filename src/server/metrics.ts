// Prometheus metrics. Labels hold route patterns, never a user or a song.
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { ModelEvent } from "./models/watch.js";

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

  countModelEvent(event: ModelEvent): void {
    this.#modelEvents.inc({ event });
  }
}
