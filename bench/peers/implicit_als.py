"""ALS in `implicit`, set up as its documentation advises: float32, one BLAS thread, all cores."""

import time

from harness import given, report
from implicit.cpu.als import AlternatingLeastSquares
from plays import load_split, ndcg_of_factors
from threadpoolctl import threadpool_limits

job = given()
train, test = load_split(job["folder"])
with threadpool_limits(1, "blas"):
    model = AlternatingLeastSquares(**job["options"], random_state=1)
    start = time.perf_counter()
    model.fit(train, show_progress=False)
    seconds = time.perf_counter() - start
report(seconds, lambda: {"ndcg@10": ndcg_of_factors(model.user_factors, model.item_factors, train, test)})
