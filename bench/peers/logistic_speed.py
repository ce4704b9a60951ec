"""scikit-learn's logistic regression, in single precision."""

import time

import numpy as np
from harness import given, load_arrays, report
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

job = given()
arrays = load_arrays(job["folder"])
labels = arrays["labels"]
values = np.ascontiguousarray(arrays.pop("values").reshape(-1, len(labels)).T)

start = time.perf_counter()
model = LogisticRegression(solver=job["solver"], tol=job["tolerance"], max_iter=1000).fit(values, labels)
seconds = time.perf_counter() - start
report(seconds, {"training log loss": float(log_loss(labels, model.predict_proba(values)))})
