"""A model of `implicit` on a train and a test file. Tuning sees only the train file, and counts as time."""

import time
from itertools import product

import numpy as np
import pandas as pd
from harness import given, report
from implicit.cpu.als import AlternatingLeastSquares
from implicit.evaluation import train_test_split
from implicit.nearest_neighbours import BM25Recommender
from plays import ndcg_of_lists
from scipy.sparse import csr_matrix
from threadpoolctl import threadpool_limits


def read_split(*paths):
    """Songs that only the test file has come last, and the training matrix has no column for them."""
    tables = [
        pd.read_csv(path, sep="," if ".csv" in path else "\t", header=None if "taste" in path else 0)
        for path in paths
    ]
    rows = pd.concat(tables)
    users, items = (pd.factorize(rows.iloc[:, column])[0] for column in (0, 1))
    values = rows.iloc[:, 2].to_numpy(np.float32)
    parts = slice(len(tables[0])), slice(len(tables[0]), None)
    return [csr_matrix((values[part], (users[part], items[part]))) for part in parts]


def ndcg(model, train, test):
    users = np.arange(min(train.shape[0], test.shape[0]))
    return ndcg_of_lists(model.recommend(users, train[users], N=10)[0], test)


def fitted(model, plays):
    model.fit(plays, show_progress=False)
    return model


def tuned_als(train):
    def fit(plays, is_log, reg, alpha, factors=64):
        model = AlternatingLeastSquares(factors, reg, alpha, random_state=1)
        return fitted(model, plays.log1p() if is_log else plays.sign())

    rest, validation = train_test_split(train, 0.8, random_state=1)

    def best_of(settings):
        return max(settings, key=lambda setting: ndcg(fit(rest, *setting), rest, validation))

    best = best_of(product((True, False), (3, 20, 100), (3, 10, 40)))
    return fit(train, *best_of([(*best, factors) for factors in (64, 128, 256)]))


job = given()
train, test = read_split(job["train"], job["test"])
with threadpool_limits(1, "blas"):
    start = time.perf_counter()
    if job["model"] == "bm25":
        train = train.astype(np.float64)
        model = fitted(BM25Recommender(K=200), train)
    elif job["model"] == "tuned":
        model = tuned_als(train)
    else:
        model = fitted(AlternatingLeastSquares(random_state=1), train)
    seconds = time.perf_counter() - start
    report(seconds, lambda: {"ndcg@10": ndcg(model, train, test)})
