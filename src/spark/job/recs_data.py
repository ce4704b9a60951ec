"""From a table of plays to cleaned, numbered and split pairs of a user and a song."""

from __future__ import annotations

from typing import Literal, TypedDict

from cluster_tables import (
    Table,
    finite_float,
    first_reason,
    id_at,
    is_missing,
    read_cells,
    text_at,
    to_number,
)
from pyspark.sql import Column, DataFrame, SparkSession, Window
from pyspark.sql import functions as f


class Plays(TypedDict):
    table: Table
    user: int
    item: int
    value: int | None
    repeats: Literal["add", "last"]
    mismatched: list[str]


class Limit(TypedDict):
    """Removes a user or song whose `measure` lies outside a range."""

    reason: str
    measure: Literal["pairs", "plays", "playsPerPair"]
    least: float | None
    most: float | None


class Values(TypedDict):
    binary: bool
    # The lowest and highest count, then the lowest and highest rating that they become.
    scaling: list[float] | None


def read_pairs(spark: SparkSession, plays: Plays) -> DataFrame:
    """user, item, value and the `rows` merged into them; and for each `reason`, the rows that it removed."""
    user, item = id_at(plays["user"]), id_at(plays["item"])
    text = f.lit("1") if plays["value"] is None else text_at(plays["value"])
    value = finite_float(text)
    reason = first_reason(
        (user.isNull(), "no user"),
        (item.isNull(), "no song"),
        (value.isNull() & is_missing(text), "no value"),
        (to_number(text, "double").isNull(), "not a number"),
        (value.isNull(), "infinite value"),
    )
    rows = read_cells(spark, plays["table"]).select(
        f.coalesce("fault", reason).alias("reason"),
        user.alias("user"),
        item.alias("item"),
        value.alias("value"),
        "order",
    )
    if plays["mismatched"]:
        listed = spark.createDataFrame(
            [(song, True) for song in plays["mismatched"]], "item string, listed boolean"
        )
        mismatch = f.coalesce("reason", f.when(f.col("listed"), "mismatched song"))
        rows = rows.join(f.broadcast(listed), "item", "left").withColumn("reason", mismatch)
    ids = [f.when(f.col("reason").isNull(), f.col(name)).alias(name) for name in ("user", "item")]
    merged = f.sum("value") if plays["repeats"] == "add" else f.max_by("value", "order")
    return rows.groupBy(f.col("reason"), *ids).agg(merged.alias("value"), f.count("*").alias("rows"))


def activity(pairs: DataFrame, side: str, counts_plays: bool) -> DataFrame:
    plays = f.sum("value") if counts_plays else f.count("*")
    return pairs.groupBy(side).agg(f.count("*").alias("pairs"), plays.cast("double").alias("plays"))


def verdicts(active: DataFrame, side: str, limits: list[Limit]) -> DataFrame:
    """The users or songs that a limit removes, each with its first such reason."""
    measures = {"pairs": active.pairs, "plays": active.plays, "playsPerPair": active.plays / active.pairs}
    reasons = []
    for limit in limits:
        measure = measures[limit["measure"]]
        reasons.append(
            ((measure < f.lit(limit["least"])) | (measure > f.lit(limit["most"])), limit["reason"])
        )
    verdict = f"{side}Verdict"
    return active.select(side, first_reason(*reasons).alias(verdict)).where(f.col(verdict).isNotNull())


def numbered(frame: DataFrame, name: str, *order: Column | str) -> DataFrame:
    """Numbers users or songs from 0. The order is total, so a lost executor's share comes back the same."""
    return frame.withColumn(name, f.row_number().over(Window.orderBy(*order)) - 1)


def revalued(value: Column, values: Values) -> Column:
    if values["binary"]:
        value = (value > 0).cast("int")
    elif values["scaling"]:
        least, most, low, high = values["scaling"]
        share = (value - least) / (most - least) if most > least else f.lit(1.0)
        value = low + (high - low) * f.least(f.lit(1.0), f.greatest(f.lit(0.0), share))
    return value.cast("float")


def is_held_out(share: float, seed: int) -> Column:
    """`share` of each user's songs, rounded, and never their last one."""
    songs = Window.partitionBy("u")
    count = f.count("*").over(songs)
    place = f.row_number().over(songs.orderBy(f.xxhash64(f.lit(seed), "u", "i"), "i"))
    return place <= f.least(count - 1, f.floor(count * share + 0.5))
