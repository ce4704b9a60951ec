"""Runs on the executors: ranks songs for each user, and adds up what Earmark's metrics are made from."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray
from pyspark import Broadcast
from pyspark.sql import Row

Ints = NDArray[np.int64]
Floats = NDArray[np.floating[Any]]

SHOWN = 10


class Wanted(TypedDict):
    metrics: list[str]
    mapLength: int
    confusionAt: int
    users: int
    sampleUsers: int
    seed: int


class Catalogue(NamedTuple):
    """The songs of training, in the order that breaks ties."""

    numbers: Ints
    factors: Floats
    listeners: Floats
    mean: float


class Scores(TypedDict):
    # For each metric, over users: their count, Σx, Σw, Σx², Σxw and Σw². The metric is Σx / Σw.
    byMetric: dict[str, list[float]]
    # True positives, false positives, false negatives and true negatives.
    confusion: list[int]
    # For each coverage metric, the songs that some list holds.
    listed: dict[str, list[int]]


class Part(TypedDict):
    model: Scores
    baseline: Scores
    samples: list[dict[str, Any]]


class Case(NamedTuple):
    heard: Ints
    targets: Ints
    weights: Floats
    relevant: int
    rated: Ints
    ratings: Floats


def best(scores: Floats, length: int) -> Ints:
    """The highest scores' positions, the lower position first on a tie. A score of −∞ is no candidate."""
    length = min(length, len(scores))
    cut = np.partition(scores, -length)[-length]
    above, tied = np.flatnonzero(scores > cut), np.flatnonzero(scores == cut)
    top = np.concatenate([above[np.argsort(-scores[above], kind="stable")], tied])[:length]
    chosen: Ints = top[scores[top] > -np.inf]
    return chosen


def list_metric(name: str, k: int, places: Ints, relevant: int, is_cut: bool) -> float:
    hits = places[places < k]
    if name == "precision":
        return len(hits) / k
    if name == "recall":
        return len(hits) / relevant
    if name == "hr":
        return float(len(hits) > 0)
    if name == "mrr":
        return float(1 / (hits[0] + 1)) if len(hits) > 0 else 0.0
    if name == "ndcg":
        return float((1 / np.log2(hits + 2)).sum() / (1 / np.log2(np.arange(min(k, relevant)) + 2)).sum())
    return float(
        (np.arange(1, len(hits) + 1) / (hits + 1)).sum() / (min(k, relevant) if is_cut else relevant)
    )


class Accumulator:
    def __init__(self, wanted: Wanted) -> None:
        self.confusion_at = wanted["confusionAt"]
        parts = {key: key.partition("@") for key in wanted["metrics"]}
        self.lists = {
            key: (name, int(k or wanted["mapLength"]))
            for key, (name, _, k) in parts.items()
            if k or name == "map"
        }
        self.length = max(k for _, k in self.lists.values())
        self.by_metric = {key: np.zeros(6) for key in [*parts, "rmse", "mae"]}
        self.listed: dict[str, set[int]] = {key: set() for key in parts if key.startswith("coverage")}
        self.confusion = np.zeros(4, dtype=np.int64)

    def add(self, key: str, x: float, w: float = 1) -> None:
        if w > 0:
            self.by_metric[key] += (1, x, w, x * x, x * w, w * w)

    def rate(self, errors: Floats) -> None:
        self.add("rmse", float((errors**2).sum()), len(errors))
        self.add("mae", float(np.abs(errors).sum()), len(errors))

    def rank(self, case: Case, scores: Floats) -> None:
        top = best(scores, self.length)
        places = np.flatnonzero(np.isin(top, case.targets))
        for key, (name, k) in self.lists.items():
            if name == "coverage":
                self.listed[key].update(top[:k].tolist())
            else:
                self.add(key, list_metric(name, k, places, case.relevant, "@" in key))
        candidates, targets = len(scores) - len(case.heard), len(case.targets)
        found = int((places < self.confusion_at).sum())
        wrong = min(self.confusion_at, len(top)) - found
        self.confusion += (found, wrong, case.relevant - found, candidates - targets - wrong)

        # A rank is 0 at the top, and ties share their mean.
        rising, own = np.sort(scores), scores[case.targets]
        ranks = len(scores) - (rising.searchsorted(own, "left") + rising.searchsorted(own, "right") + 1) / 2
        percentiles = ranks / (candidates - 1) if candidates > 1 else np.full(targets, 0.5)
        self.add("roem", float(case.weights @ percentiles), float(case.weights.sum()))
        if pairs := targets * (candidates - targets):
            self.add("auroc", 1 - float(ranks.sum() - targets * (targets - 1) / 2) / pairs)

    def scores(self) -> Scores:
        return {
            "byMetric": {key: sums.tolist() for key, sums in self.by_metric.items()},
            "confusion": self.confusion.tolist(),
            "listed": {key: list(songs) for key, songs in self.listed.items()},
        }


def case_of(row: Row, position_of: dict[int, int]) -> Case:
    rated = [each for each in row.held if each.i in position_of]
    targets = [each for each in rated if each.reason is None]
    return Case(
        heard=np.array([position_of[song] for song in row.heard], dtype=np.int64),
        targets=np.array([position_of[each.i] for each in targets], dtype=np.int64),
        weights=np.array([max(0.0, each.value) for each in targets]),
        relevant=sum(each.reason in (None, "unseen") for each in row.held),
        rated=np.array([position_of[each.i] for each in rated], dtype=np.int64),
        ratings=np.array([each.value for each in rated]),
    )


def sample_of(row: Row, case: Case, scores: Floats, numbers: Ints) -> dict[str, Any]:
    def most_played(songs: Iterable[tuple[Any, float]]) -> list[tuple[Any, float]]:
        return sorted(songs, key=lambda song: (-song[1], song[0]))[:SHOWN]

    return {
        "place": row.place,
        "user": row.u,
        "historySize": len(row.heard),
        "heldOutSize": len(row.held),
        "history": most_played(zip(row.heard, row["values"])),
        "heldOut": most_played((each.item, each.value) for each in row.held),
        "recommendations": [
            (int(numbers[song]), float(scores[song]), bool(song in case.targets))
            for song in best(scores, SHOWN)
        ],
    }


def evaluate_users(shared: "Broadcast[Catalogue]", wanted: Wanted, rows: Iterable[Row]) -> Iterator[Part]:
    catalogue = shared.value
    position_of = {song: position for position, song in enumerate(catalogue.numbers.tolist())}
    model, baseline, samples = Accumulator(wanted), Accumulator(wanted), []
    for row in rows:
        case = case_of(row, position_of)
        scores = catalogue.factors @ np.array(row.features, dtype=np.float32)
        listeners = catalogue.listeners.astype(np.float32)
        model.rate(scores[case.rated] - case.ratings)
        baseline.rate(catalogue.mean - case.ratings)
        scores[case.heard] = listeners[case.heard] = -np.inf
        if case.relevant > 0:
            model.rank(case, scores)
            baseline.rank(case, listeners)
        if row.place < wanted["sampleUsers"]:
            samples.append(sample_of(row, case, scores, catalogue.numbers))
    yield {"model": model.scores(), "baseline": baseline.scores(), "samples": samples}


def merge_scores(a: Scores, b: Scores) -> Scores:
    return {
        "byMetric": {key: np.add(sums, b["byMetric"][key]).tolist() for key, sums in a["byMetric"].items()},
        "confusion": np.add(a["confusion"], b["confusion"]).tolist(),
        "listed": {key: list({*songs, *b["listed"][key]}) for key, songs in a["listed"].items()},
    }


def merge(a: Part, b: Part) -> Part:
    return {
        "model": merge_scores(a["model"], b["model"]),
        "baseline": merge_scores(a["baseline"], b["baseline"]),
        "samples": a["samples"] + b["samples"],
    }


def top_songs(
    factors: "Broadcast[Floats]", length: int, rows: Iterable[Row]
) -> Iterator[tuple[str, int, int, float]]:
    for user, features, heard in rows:
        scores = factors.value @ np.array(features, dtype=np.float32)
        scores[heard] = -np.inf
        for rank, song in enumerate(best(scores, length), start=1):
            yield user, int(song), rank, float(scores[song])
