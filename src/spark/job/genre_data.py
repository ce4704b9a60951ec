"""From tables of features and labels to a row for each labelled track."""

from __future__ import annotations

from typing import TypedDict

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
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as f


class Features(TypedDict):
    table: Table
    id: int | None
    label: int | None
    columns: list[int]


class Labels(TypedDict):
    table: Table
    id: int
    label: int


def first_of_each_id(rows: DataFrame, *kept: str) -> DataFrame:
    """`rows` counts the rows that each one stands for, under its `reason` if they cannot be used."""
    key = f.when(f.col("reason").isNull(), f.col("id")).alias("id")
    firsts = rows.groupBy(f.col("reason"), key).agg(
        f.min_by(f.struct(*kept), "order").alias("first"), f.count("*").alias("rows")
    )
    return firsts.select("reason", "id", "rows", "first.*")


def read_features(spark: SparkSession, features: Features) -> DataFrame:
    track = f.col("order").cast("string") if features["id"] is None else id_at(features["id"])
    genre = f.lit(None).cast("string") if features["label"] is None else text_at(features["label"])
    cells = f.expr(f"array({', '.join(f'trim(cells.c{at})' for at in features['columns'])})")
    rows = read_cells(spark, features["table"]).withColumn("texts", cells)

    def is_broken(text: Column) -> Column:
        return to_number(text, "double").isNull() & ~is_missing(text)

    reason = first_reason((track.isNull(), "no id"), (f.exists("texts", is_broken), "not a number"))
    rows = rows.select(
        f.coalesce("fault", reason).alias("reason"),
        track.alias("id"),
        genre.alias("genre"),
        f.transform("texts", finite_float).alias("x"),
        "order",
    )
    return first_of_each_id(rows, "genre", "x")


def read_labels(spark: SparkSession, labels: Labels) -> DataFrame:
    track, genre = id_at(labels["id"]), text_at(labels["label"])
    reason = f.coalesce("fault", first_reason((track.isNull(), "no id"), (genre.isNull(), "no label")))
    rows = read_cells(spark, labels["table"])
    return first_of_each_id(
        rows.select(reason.alias("reason"), track.alias("id"), genre.alias("genre"), "order"), "genre"
    )


def census(rows: DataFrame) -> list[tuple[str | None, str | None, int, int]]:
    """For each reason and genre: the rows read, and the distinct tracks among them."""
    genre = f.when(f.col("reason").isNull(), f.col("genre"))
    counted = rows.groupBy(f.col("reason"), genre).agg(f.sum("rows"), f.count("*"))
    return [(row[0], row[1], row[2], row[3]) for row in counted.collect()]


def lookup(values: list[int] | list[float], position: Column) -> Column:
    return f.lit(values)[position]
