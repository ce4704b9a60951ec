"""One of scikit-learn's classifiers, or LightGBM's, at its defaults."""

import time

import numpy as np
import pandas as pd
from harness import given, report
from lightgbm import LGBMClassifier
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, log_loss, roc_auc_score
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

job = given()
models = {
    "logistic": make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)),
    "tree": DecisionTreeClassifier(random_state=1),
    "forest": RandomForestClassifier(random_state=1, n_jobs=-1),
    "boosting": HistGradientBoostingClassifier(random_state=1),
    "mlp": make_pipeline(StandardScaler(), MLPClassifier(random_state=1)),
}
model = LGBMClassifier(random_state=1, verbose=-1) if job["peer"] == "LightGBM" else models[job["model"]]
target = job.get("target")


def read(path):
    table = pd.read_csv(path, sep="\t" if path.endswith(".tsv") else ",", index_col=0)
    genres = table.pop(table.columns[-1])
    return table.drop(columns=job.get("exclude", [])), (genres == target if target else genres)


values, labels = read(job["path"])
if "test" in job:
    splits = [(values, labels, *read(job["test"]))]
else:
    masks = [np.array(job["foldOf"]) == fold for fold in set(job["foldOf"])]
    splits = [(values[~held], labels[~held], values[held], labels[held]) for held in masks]

seconds, scores = 0, []
for train_values, train_labels, test_values, actual in splits:
    start = time.perf_counter()
    model.fit(train_values, train_labels)
    seconds += time.perf_counter() - start
    probabilities = model.predict_proba(test_values)
    if target:
        headline = {"auroc": roc_auc_score(actual, probabilities[:, 1])}
    else:
        headline = {"accuracy": accuracy_score(actual, model.predict(test_values))}
    scores.append({**headline, "logLoss": log_loss(actual, probabilities)})
report(seconds, pd.DataFrame(scores).mean().to_dict())
