"""The steps of training genre classifiers, in the order in which Earmark asks for them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, TypedDict

import genre_data as data
import genre_sums
import numpy as np
from cluster_files import Files
from cluster_tables import fingerprint
from pyspark import SparkContext
from pyspark.ml.classification import LogisticRegression, RandomForestClassifier
from pyspark.sql import Column, DataFrame, Row, SparkSession, Window
from pyspark.sql import functions as f


class Preparation(TypedDict):
    columns: list[int]
    fill: list[float]
    mean: list[float]
    deviation: list[float]
    limit: float


class Recipe(TypedDict):
    estimator: Literal["logistic", "trees"]
    # Under MLlib's own names.
    parameters: dict[str, Any]
    preparation: Preparation
    # Each class's training rows, and its size after rebalancing.
    counts: list[int]
    sizes: list[float]
    isWeighted: bool


def call_mllib(name: str, column: Column, *arguments: str) -> Column:
    """One of pyspark.ml.functions, which Spark 3.5 cannot import without pandas."""
    jvm: Any = SparkContext.getOrCreate()._jvm
    wrap: Any = Column
    result: Column = wrap(getattr(jvm.org.apache.spark.ml.functions, name)(column._jc, *arguments))
    return result


def summed(rows: DataFrame, of_batch: Callable[[list[Row]], genre_sums.Sums]) -> genre_sums.Sums:
    return rows.rdd.mapPartitions(genre_sums.batches).map(of_batch).treeReduce(genre_sums.add)


def prepared(preparation: Preparation) -> Column:
    lists = (preparation["columns"], preparation["fill"], preparation["mean"], preparation["deviation"])
    limit = preparation["limit"]
    values = (
        f"float(greatest({-limit}D, least({limit}D, (nvl(x[{at}], {fill}D) - {mean}D) / {deviation}D)))"
        for at, fill, mean, deviation in zip(*lists)
    )
    return call_mllib("array_to_vector", f.expr(f"array({', '.join(values)})"))


def weight_of(recipe: Recipe) -> Column:
    """A row that is sampled several times appears once, with that count as its weight."""
    count, size = (
        data.lookup(values, f.col("label")) for values in (recipe["counts"], [*map(float, recipe["sizes"])])
    )
    if recipe["isWeighted"]:
        return size / count
    return (f.floor(size / count) + (f.col("place") < size % count).cast("int")).cast("double")


class GenreSteps:
    def __init__(self, spark: SparkSession, files: Files) -> None:
        self.spark = spark
        self.files = files
        self.labels: DataFrame | None = None
        self.tables: dict[str, DataFrame] = {}

    def read_labels(self, labels: data.Labels) -> object:
        self.labels = data.read_labels(self.spark, labels).persist()
        return data.census(self.labels)

    def read(self, name: Literal["train", "test"], features: data.Features) -> object:
        rows = data.read_features(self.spark, features)
        if self.labels is not None:
            genres = self.labels.where("reason is null").select("id", "genre")
            rows = rows.drop("genre").join(genres, "id", "left")
        self.tables[name] = rows.persist()
        return data.census(rows)

    def classified(self, name: str, class_of: list[tuple[str, int]]) -> DataFrame:
        genres, labels = f.lit([genre for genre, _ in class_of]), f.lit([label for _, label in class_of])
        label = f.try_element_at(f.map_from_arrays(genres, labels), f.col("genre"))
        rows = self.tables[name].where("reason is null").select("id", "x", label.alias("label"))
        return rows.where("label is not null")

    def split(self, class_of: list[tuple[str, int]], held: list[int], seed: int) -> str:
        """Holds out `held` rows of each class. `place` is a training row's turn in a sample of its class."""
        rows = self.classified("train", class_of)
        shuffled = Window.partitionBy("label").orderBy(f.xxhash64(f.lit(seed), "id"), "id")
        place = f.row_number().over(shuffled) - 1 - data.lookup(held, f.col("label"))
        parts = max(self.spark.sparkContext.defaultParallelism, self.tables["train"].rdd.getNumPartitions())
        placed = rows.withColumn("place", place).repartition(parts, "id").sortWithinPartitions("id").persist()
        self.train = placed.where("place >= 0")
        self.test = self.classified("test", class_of) if "test" in self.tables else placed.where("place < 0")
        found = str(placed.agg(fingerprint("id", "x", "label")).collect()[0][0])
        self.tables["train"].unpersist()
        return found

    def describe(self, is_crossed: bool) -> dict[str, Any]:
        rows = self.train.select("x")
        extents = summed(rows, genre_sums.extents)
        mean = extents["total"] / np.maximum(extents["known"], 1)
        spreads = summed(rows, partial(genre_sums.spreads, mean, is_crossed))
        # Rounding must not make a constant column seem to vary.
        spreads["squares"] = np.where(extents["most"] > extents["least"], spreads["squares"], 0)
        return {
            key: value.tolist() for key, value in {"known": extents["known"], "mean": mean, **spreads}.items()
        }

    def fit(self, recipe: Recipe, name: str) -> dict[str, Any]:
        self.features = prepared(recipe["preparation"]).alias("features")
        rows = self.train.select(self.features, "label", weight_of(recipe).alias("weight")).where(
            "weight > 0"
        )
        self.model: Any
        if recipe["estimator"] == "trees":
            self.model = RandomForestClassifier(weightCol="weight", **recipe["parameters"]).fit(rows)
            self.model.save(self.files.staged(name))
            return {}
        self.model = LogisticRegression(weightCol="weight", **recipe["parameters"]).fit(rows)
        return {
            "coefficients": self.model.coefficientMatrix.toArray().ravel().tolist(),
            "intercepts": self.model.interceptVector.toArray().tolist(),
            "iterations": self.model.summary.totalIterations,
        }

    def evaluate(self, scoring: genre_sums.Scoring) -> dict[str, Any]:
        scored = self.model.transform(self.test.select(self.features, "label"))
        rows = scored.select(
            "label", call_mllib("vector_to_array", f.col("probability"), "float64").alias("q")
        ).persist()
        outcomes = summed(rows, partial(genre_sums.outcomes, scoring))
        table = genre_sums.influence_table(outcomes["counts"])
        influences = summed(rows, partial(genre_sums.influences, scoring, table))
        rows.unpersist()
        # DeLong: Σ over classes of rows × the sample variance of their influence.
        sizes = outcomes["confusion"].sum(axis=1)
        spread = influences["squares"] - influences["total"] ** 2 / np.maximum(sizes, 1)
        variance = float((np.maximum(spread, 0) * sizes / np.maximum(sizes - 1, 1)).sum())
        return {"aurocVariance": variance, **{key: value.tolist() for key, value in outcomes.items()}}
