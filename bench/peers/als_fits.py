"""ALS in each peer at its best. Both give the seconds of the fit and a function that measures its quality."""

import tempfile
import time

import numpy as np
import pandas as pd
from plays import load_split, ndcg_of_factors, rmse_of_factors
from threadpoolctl import threadpool_limits


def fit_implicit(folder, seed=1, **options):
    """As its documentation advises: float32, one BLAS thread, all cores."""
    from implicit.cpu.als import AlternatingLeastSquares

    train, test = load_split(folder)
    with threadpool_limits(1, "blas"):
        model = AlternatingLeastSquares(**options, random_state=seed)
        start = time.perf_counter()
        model.fit(train, show_progress=False)
        seconds = time.perf_counter() - start
    return seconds, lambda: {"ndcg@10": ndcg_of_factors(model.user_factors, model.item_factors, train, test)}


def matrix_of(factors, rows):
    table = factors.toPandas()
    matrix = np.zeros((rows, len(table.features[0])), dtype=np.float32)
    matrix[table.id] = np.stack(table.features)
    return matrix


def fit_spark(spark, folder, explicit, seed=1):
    """Timed from a cached DataFrame. A block for each core shuffles least on one machine."""
    from pyspark.ml.recommendation import ALS

    train, test = load_split(folder)
    cores = spark.sparkContext.defaultParallelism
    with tempfile.NamedTemporaryFile(suffix=".parquet") as file:
        entries = train.tocoo()
        pd.DataFrame({"user": entries.row, "item": entries.col, "rating": entries.data}).to_parquet(file.name)
        plays = spark.read.parquet(file.name).repartition(cores).cache()
        plays.count()
        als = ALS(implicitPrefs=not explicit, numUserBlocks=cores, numItemBlocks=cores, seed=seed)
        start = time.perf_counter()
        model = als.fit(plays)
        seconds = time.perf_counter() - start

    def quality():
        users = matrix_of(model.userFactors, train.shape[0])
        items = matrix_of(model.itemFactors, train.shape[1])
        if explicit:
            return {"rmse": rmse_of_factors(users, items, test)}
        return {"ndcg@10": ndcg_of_factors(users, items, train, test)}

    return seconds, quality
