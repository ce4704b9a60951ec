"""Top-10 lists in `implicit` from given factors, with heard songs left out."""

import time

import numpy as np
from harness import given, load_arrays, report
from implicit.cpu.als import AlternatingLeastSquares
from scipy.sparse import csr_matrix
from threadpoolctl import threadpool_limits

job = given()
factors = load_arrays(job["factors"])
model = AlternatingLeastSquares(factors=64)
model.user_factors, model.item_factors = (factors[side].reshape(-1, 64) for side in ("users", "items"))
shape = (len(model.user_factors), len(model.item_factors))
train = csr_matrix((factors["values"], factors["indices"], factors["offsets"]), shape=shape)
users = np.arange(min(job["users"], train.shape[0]))


def timed(blas_threads, users):
    with threadpool_limits(blas_threads, "blas"):
        start = time.perf_counter()
        if job["oneByOne"]:
            scores = [model.recommend(user, train[user], N=10)[1] for user in users]
        else:
            scores = model.recommend(users, train[users], N=10)[1]
        return time.perf_counter() - start, scores


# Which BLAS threading wins depends on the batch, so a short trial picks it.
trial = users[: len(users) // 20]
seconds, scores = timed(min([None, 1], key=lambda threads: timed(threads, trial)[0]), users)
report(seconds, {"mean score": float(np.mean(scores[:200]))})
