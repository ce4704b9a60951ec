"""Forests and boosting in the peers, on float32 and all cores. A fit's time includes its binning."""

import os
import time

import numpy as np
from harness import given, load_arrays, report


def scikit_learn(features, labels, options):
    from sklearn.ensemble import RandomForestClassifier

    model = RandomForestClassifier(
        n_estimators=options["trees"],
        max_depth=options["maxDepth"],
        min_samples_leaf=options["minLeaf"],
        max_features=options["featuresPerSplit"],
        n_jobs=-1,
        random_state=1,
    )
    return lambda: model.fit(features, labels).predict_proba


def ydf_forest(features, labels, options):
    import ydf

    def table(rows):
        return {f"f{at}": column for at, column in enumerate(rows.T)}

    ydf.verbose(0)
    learner = ydf.RandomForestLearner(
        label="label",
        num_trees=options["trees"],
        max_depth=options["maxDepth"] + 1,
        min_examples=options["minLeaf"],
        num_candidate_attributes=options["featuresPerSplit"],
        winner_take_all=False,
        compute_oob_performances=False,
        num_threads=os.cpu_count(),
    )

    def fit():
        model = learner.train({**table(features), "label": labels})
        order = np.argsort([int(name) for name in model.label_classes()])
        return lambda rows: model.predict(table(rows))[:, order]

    return fit


def light_gbm(features, labels, options):
    import lightgbm

    classes = int(labels.max()) + 1
    settings = {
        **({"objective": "multiclass", "num_class": classes} if classes > 2 else {"objective": "binary"}),
        "num_leaves": options["leaves"],
        "learning_rate": options["learningRate"],
        "min_data_in_leaf": options["minLeaf"],
        "lambda_l2": options["reg"],
        "num_threads": os.cpu_count(),
        "verbose": -1,
    }

    def fit():
        model = lightgbm.train(settings, lightgbm.Dataset(features, labels), options["iterations"])
        return model.predict if classes > 2 else lambda rows: np.c_[1 - (p := model.predict(rows)), p]

    return fit


job = given()
arrays = load_arrays(job["folder"])
train_rows, _, rap = arrays["facts"]
labels = (arrays["labels"] == rap).astype(np.int32) if job.get("binary") else arrays["labels"]
# Column by column is the order that these programs read fastest.
features = arrays.pop("values").reshape(-1, len(labels)).T
train, test = np.asfortranarray(features[:train_rows]), np.ascontiguousarray(features[train_rows:])
del features
peers = {"scikit-learn": scikit_learn, "YDF": ydf_forest, "LightGBM": light_gbm}
fit = peers[job["peer"]](train, labels[:train_rows], job["options"])

start = time.perf_counter()
predict = fit()
fitted = time.perf_counter()
probabilities = predict(test)
predicted = time.perf_counter()

# A peer has a column only for each class that it was trained on.
seen, actual = np.unique(labels[:train_rows]), labels[train_rows:]
own = np.where(seen == actual[:, None], probabilities, 0).sum(axis=1)
quality = {
    "accuracy": float(np.mean(seen[probabilities.argmax(axis=1)] == actual)),
    "log loss": float(-np.log(np.maximum(own, 1e-15)).mean()),
    "seconds to predict": predicted - fitted,
}
report(fitted - start, lambda: quality)
