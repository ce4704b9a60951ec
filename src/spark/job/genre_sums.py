"""Runs on the executors: the sums over rows that feature selection and Earmark's metrics are made from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray
from pyspark.sql import Row

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Sums = dict[str, NDArray[Any]]

BATCH_ROWS = 4096
CALIBRATION_BINS = 10


class Scoring(TypedDict):
    smoothing: float
    shares: list[float]
    correction: list[float]
    classWeights: list[float]
    threshold: float | None
    # Scores are counted in this many bins of equal width in log odds, from −reach to reach.
    bins: int
    reach: float


def batches(rows: Iterable[Row]) -> Iterator[list[Row]]:
    remaining = iter(rows)
    while batch := list(islice(remaining, BATCH_ROWS)):
        yield batch


def features_of(batch: list[Row]) -> Floats:
    """A missing value becomes NaN."""
    return np.array([row.x for row in batch], dtype=np.float64)


def add(a: Sums, b: Sums) -> Sums:
    combine = {"least": np.fmin, "most": np.fmax}
    return {key: combine.get(key, np.add)(a[key], b[key]) for key in a}


def extents(batch: list[Row]) -> Sums:
    x = features_of(batch)
    return {
        "known": (~np.isnan(x)).sum(axis=0),
        "total": np.nansum(x, axis=0),
        "least": np.fmin.reduce(x),
        "most": np.fmax.reduce(x),
    }


def spreads(mean: Floats, is_crossed: bool, batch: list[Row]) -> Sums:
    """Σ (x − mean)², and if asked Σ (x − mean)(x − mean)ᵀ. A missing value counts as the mean."""
    centred = np.nan_to_num(features_of(batch) - mean)
    return {"squares": (centred**2).sum(axis=0), **({"products": centred.T @ centred} if is_crossed else {})}


def predictions(scoring: Scoring, batch: list[Row]) -> tuple[Ints, Floats, Ints]:
    """Each row's class, its probabilities with rebalancing undone, and the bin of each of those."""
    q = np.array([row.q for row in batch])
    p = (q + scoring["smoothing"] * (scoring["shares"] - q)) * scoring["correction"]
    p /= p.sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore"):
        place = (np.log(p) - np.log1p(-p)) / (2 * scoring["reach"]) + 0.5
    bins = np.clip(place * scoring["bins"], 0, scoring["bins"] - 1).astype(np.int64)
    return np.array([row.label for row in batch]), p, bins


def outcomes(scoring: Scoring, batch: list[Row]) -> Sums:
    actual, p, bins = predictions(scoring, batch)
    classes = np.arange(p.shape[1])
    threshold = scoring["threshold"]
    predicted = (p * scoring["classWeights"]).argmax(axis=1) if threshold is None else p[:, 1] >= threshold
    is_own = (actual[:, None] == classes).astype(np.int64)
    tenths = np.clip(np.ceil(p * CALIBRATION_BINS), 1, CALIBRATION_BINS).astype(np.int64) - 1

    confusion = np.zeros((len(classes), len(classes)), dtype=np.int64)
    np.add.at(confusion, (actual, predicted.astype(np.int64)), 1)
    # For each class: the other rows, then its own, by bin.
    counts = np.zeros((len(classes), 2, scoring["bins"]), dtype=np.int64)
    np.add.at(counts, (classes, is_own, bins), 1)
    # For each class and tenth: rows, Σ probability and own rows.
    calibration = np.zeros((len(classes), CALIBRATION_BINS, 3))
    np.add.at(calibration, (classes, tenths), np.stack([np.ones_like(p), p, is_own], axis=-1))
    loss = -np.log(np.maximum(p[is_own == 1], np.finfo(np.float64).eps)).sum()
    return {"confusion": confusion, "counts": counts, "calibration": calibration, "loss": np.array(loss)}


def influence_table(counts: Ints) -> Floats:
    """By class, side and bin, what a row adds to the AUROC: DeLong's placement over its side's size."""
    sizes = counts.sum(axis=2, keepdims=True)
    below = (counts.cumsum(axis=2) - counts / 2) / np.maximum(sizes, 1)
    table: Floats = np.stack([1 - below[:, 1], below[:, 0]], axis=1) / np.maximum(sizes, 1)
    table[(sizes == 0).any(axis=(1, 2))] = 0
    if len(counts) == 2:
        table[0] = 0
    return table


def influences(scoring: Scoring, table: Floats, batch: list[Row]) -> Sums:
    actual, p, bins = predictions(scoring, batch)
    classes = np.arange(p.shape[1])
    influence = table[classes, (actual[:, None] == classes).astype(np.int64), bins].sum(axis=1)
    return {
        "total": np.bincount(actual, influence, len(classes)),
        "squares": np.bincount(actual, influence**2, len(classes)),
    }
