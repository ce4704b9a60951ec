"""The steps of training a recommender, in the order in which Earmark asks for them."""

from functools import partial
from typing import Any, Literal, TypedDict

import numpy as np
import recs_data as data
import recs_sums
from cluster_files import Files
from cluster_tables import fingerprint, first_reason, rows_by_reason
from pyspark.ml.recommendation import ALS, ALSModel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as f

PAIRS_PER_BLOCK = 5_000_000
LARGEST_WEIGHT = 1e6


class Settings(TypedDict):
    factors: int
    iterations: int
    reg: float
    alpha: float
    confidence: Literal["binary", "linear", "log"]
    nonnegative: bool
    seed: int


class RecsSteps:
    """Users and songs are `user` and `item` by id, and `u` and `i` by number."""

    def __init__(self, spark: SparkSession, files: Files) -> None:
        self.spark = spark
        self.files = files

    def write(self, name: str, frame: DataFrame) -> None:
        frame.write.parquet(self.files.staged(name))

    def read(self, plays: data.Plays) -> dict[str, int]:
        self.read_pairs = data.read_pairs(self.spark, plays).persist()
        self.pairs = self.read_pairs.where("reason is null").drop("reason")
        self.counts_plays = plays["repeats"] == "add"
        return rows_by_reason(self.read_pairs)

    def measure(self) -> None:
        for side in ("user", "item"):
            active = data.activity(self.pairs, side, self.counts_plays)
            self.write(f"{side}-activity", active.withColumnRenamed(side, "id"))

    def clean(self, limits: dict[str, list[data.Limit]]) -> dict[str, int]:
        """Users whom a limit removes keep their history, and are numbered after the others."""
        pairs = self.pairs
        for side in ("user", "item"):
            if limits[side]:
                active = self.spark.read.parquet(self.files.staged(f"{side}-activity"))
                pairs = pairs.join(
                    data.verdicts(active.withColumnRenamed("id", side), side, limits[side]), side, "left"
                )
            else:
                pairs = pairs.withColumn(f"{side}Verdict", f.lit(None).cast("string"))
        self.judged = pairs.withColumn("reason", f.coalesce("userVerdict", "itemVerdict"))
        return rows_by_reason(self.judged) if limits["user"] or limits["item"] else {}

    def number(self) -> dict[str, Any]:
        kept = self.judged.where("reason is null")
        songs = kept.groupBy("item").agg(
            f.count("*").alias("n"), f.count_if(kept.value > 0).alias("listeners")
        )
        self.items = self.saved("items", data.numbered(songs, "i", f.desc("n"), "item").drop("n"))
        heard = self.judged.join(self.items, "item")
        users = heard.select("user", heard.reason.isNull().alias("isFitted")).distinct()
        self.users = self.saved("users", data.numbered(users, "u", f.desc("isFitted"), "user"))
        self.numbered = heard.join(self.users, "user").select("u", "i", "value", "isFitted")
        summary = kept.agg(
            f.count("*").alias("pairs"),
            f.min("value").alias("least"),
            f.max("value").alias("most"),
            f.avg("value").alias("mean"),
            fingerprint("user", "item", "value").alias("fingerprint"),
        )
        found = summary.collect()[0].asDict()
        self.blocks = max(self.spark.sparkContext.defaultParallelism, found["pairs"] // PAIRS_PER_BLOCK)
        return found

    def saved(self, name: str, frame: DataFrame) -> DataFrame:
        """Written once and read back, so that no later step works it out again."""
        self.write(name, frame)
        return self.spark.read.schema(frame.schema).parquet(self.files.staged(name))

    def revalue(self, values: data.Values, explicit: bool) -> None:
        self.values, self.explicit = values, explicit
        rows = self.numbered.withColumn("value", data.revalued(f.col("value"), values))
        self.history = self.saved(
            "history", rows.repartition(self.blocks, "u").sortWithinPartitions("u", "i")
        )
        self.read_pairs.unpersist()
        self.everything = self.train = self.history.where("isFitted").drop("isFitted")

    def hold_out(self, share: float, seed: int) -> None:
        parted = self.everything.withColumn("isHeld", data.is_held_out(share, seed)).persist()
        self.train = parted.where("not isHeld").drop("isHeld")
        self.test = parted.where("isHeld").join(self.items.select("i", "item"), "i").drop("isHeld")

    def read_test(self, plays: data.Plays) -> dict[str, int]:
        pairs = data.read_pairs(self.spark, plays).persist()
        self.test = (
            pairs.where("reason is null")
            .join(self.users.where("isFitted"), "user", "left")
            .join(self.items, "item", "left")
            .select("u", "i", "item", data.revalued(f.col("value"), self.values).alias("value"))
        )
        return rows_by_reason(pairs)

    def count_test_pairs(self, seed: int) -> dict[str, Any]:
        """Sorts the test rows by what can be done with them, and counts what training has."""
        songs = self.train.groupBy("i").agg(f.count("*"), f.count_if(f.col("value") > 0), f.sum("value"))
        # A row for each song, like the model. Ties go by training's order, which gives nothing away.
        counted = np.array(songs.collect(), dtype=np.float64).reshape(-1, 4)
        counted = counted[np.argsort(counted[:, 0])]
        self.songs = counted[np.lexsort((np.random.default_rng(seed).random(len(counted)), -counted[:, 1]))]
        is_known = songs.select("i", f.lit(True).alias("isKnown"))
        is_heard = self.train.select("u", "i", f.lit(True).alias("isHeard"))
        rows = self.test.join(is_known, "i", "left").join(is_heard, ["u", "i"], "left")
        reason = first_reason(
            (f.col("u").isNull(), "unknownUser"),
            (f.col("isHeard"), "heard"),
            (f.lit(not self.explicit) & (f.col("value") <= 0), "disliked"),
            (f.col("isKnown").isNull(), "unseen"),
        )
        self.tested = rows.select(
            "u", "i", "item", "value", reason.alias("reason"), f.lit(1).alias("rows")
        ).persist()
        is_scorable = f.col("reason").isNull() | f.col("reason").isin(
            ["unseen", "heard"][: 1 + self.explicit]
        )
        self.eligible = self.tested.where(is_scorable).select("u").distinct()
        return {
            "rows": rows_by_reason(self.tested),
            "testUsers": self.eligible.count(),
            "songs": len(self.songs),
            "trainPairs": int(self.songs[:, 1].sum()),
        }

    def fit(self, settings: Settings, on_everything: bool) -> None:
        rows = self.everything if on_everything else self.train
        value = f.col("value")
        if not self.explicit:
            size = f.abs(value)
            weight = {"linear": size, "log": f.log1p(size), "binary": f.sign(size)}[settings["confidence"]]
            value = f.sign(value) * f.least(weight, f.lit(LARGEST_WEIGHT))
        self.model: ALSModel = ALS(
            userCol="u",
            itemCol="i",
            ratingCol="value",
            implicitPrefs=not self.explicit,
            rank=settings["factors"],
            maxIter=settings["iterations"],
            regParam=settings["reg"],
            alpha=settings["alpha"],
            nonnegative=settings["nonnegative"],
            seed=settings["seed"],
            numUserBlocks=self.blocks,
            numItemBlocks=self.blocks,
        ).fit(rows.withColumn("value", value))

    def item_factors(self, order: recs_sums.Ints) -> recs_sums.Floats:
        factors = np.zeros((int(order.max()) + 1, self.model.rank), dtype=np.float32)
        for song, row in self.model.itemFactors.toLocalIterator(prefetchPartitions=True):
            factors[song] = row
        return factors[order]

    def with_history(self, users: DataFrame, pairs: DataFrame) -> DataFrame:
        histories = pairs.join(users.select("u"), "u").groupBy("u")
        lists = histories.agg(f.collect_list("i").alias("heard"), f.collect_list("value").alias("values"))
        return users.join(lists, "u").join(self.model.userFactors.withColumnRenamed("id", "u"), "u")

    def evaluate(self, wanted: recs_sums.Wanted) -> recs_sums.Part:
        drawn = self.eligible.withColumn("draw", f.xxhash64(f.lit(wanted["seed"]), "u"))
        chosen = data.numbered(drawn, "place", "draw", "u").where(f.col("place") < wanted["users"])
        held = self.tested.groupBy("u").agg(
            f.collect_list(f.struct("i", "item", "value", "reason")).alias("held")
        )
        cases = self.with_history(chosen.join(held, "u"), self.train)
        order = self.songs[:, 0].astype(np.int64)
        mean = float(self.songs[:, 3].sum() / self.songs[:, 1].sum())
        catalogue = recs_sums.Catalogue(order, self.item_factors(order), self.songs[:, 2], mean)
        shared = self.spark.sparkContext.broadcast(catalogue)
        spread = cases.repartition(self.blocks, "u").rdd
        evaluate = partial(recs_sums.evaluate_users, shared, wanted)
        return spread.mapPartitions(evaluate).fold(next(evaluate([])), recs_sums.merge)

    def write_model(self) -> None:
        self.write("userFactors", self.model.userFactors)
        self.write("itemFactors", self.model.itemFactors)

    def recommend_all(self, address: str, length: int, songs: int) -> None:
        factors = self.spark.sparkContext.broadcast(self.item_factors(np.arange(songs)))
        users = self.with_history(self.users.where("isFitted"), self.everything).repartition(self.blocks, "u")
        rows = users.select("user", "features", "heard").rdd.mapPartitions(
            partial(recs_sums.top_songs, factors, length)
        )
        lists = self.spark.createDataFrame(rows, "user string, i int, rank int, score float")
        lists.join(self.items, "i").select("user", "item", "rank", "score").write.parquet(address)
