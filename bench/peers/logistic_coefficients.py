"""How far scikit-learn's or Spark's coefficients, per standard deviation, are from the given ones."""

import time

import numpy as np
import pandas as pd
from harness import given, local_spark, report

job = given()
table = pd.read_csv(job["path"], sep="\t", index_col=0)
genres = table.pop("genre")
deviations = table.std().to_numpy()
spark = local_spark("2g") if job["peer"] == "spark" else None


def fit_scikit_learn(labels, reg, elastic_net):
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(
        C=1 / (reg * len(labels)) if reg else np.inf,
        l1_ratio=elastic_net,
        solver="saga" if elastic_net else "lbfgs",
        tol=1e-7,
        max_iter=5000,
        random_state=1,
    )
    return model.fit((table - table.mean()) / deviations, labels).coef_


def fit_spark(labels, reg, elastic_net):
    from pyspark.ml.classification import LogisticRegression
    from pyspark.ml.feature import VectorAssembler

    frame = spark.createDataFrame(table.assign(label=labels.astype(float))).coalesce(1)
    rows = VectorAssembler(inputCols=list(table.columns), outputCol="features").transform(frame)
    model = LogisticRegression(regParam=reg, elasticNetParam=elastic_net, tol=1e-12, maxIter=1000).fit(rows)
    return model.coefficientMatrix.toArray() * deviations


start = time.perf_counter()
differences = {}
for fit in job["fits"]:
    target = fit.get("target")
    labels = (genres == target).to_numpy() if target else np.unique(genres, return_inverse=True)[1]
    found = (fit_spark if spark else fit_scikit_learn)(labels, fit["reg"], fit["elasticNet"])
    name = f"{target or 'all genres'} {'elastic net' if fit['reg'] else 'unpenalised'}"
    differences[name] = float(np.abs(found - np.array(fit["expected"])).max())
report(time.perf_counter() - start, differences, spark)
