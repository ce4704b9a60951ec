"""Spark's own side: saves an ALSModel, and predicts with it and with the folders that Earmark exported."""

import json
import sys

from pyspark.ml.recommendation import ALS, ALSModel
from pyspark.sql import SparkSession

ratings_path, own_folder, answers_path, *exports = sys.argv[1:]
spark = SparkSession.builder.getOrCreate()
ratings = spark.read.csv(ratings_path, header=True, schema="user int, item int, rating float")
model = ALS(rank=5, maxIter=2, regParam=0.05, numUserBlocks=2, numItemBlocks=2).fit(ratings)
model.save(own_folder)
answers = {own_folder: model.transform(ratings).select("user", "item", "prediction").collect()}

for folder in exports:
    pairs = spark.read.parquet(f"{folder}/userIds").toDF("u", "user")
    pairs = pairs.crossJoin(spark.read.parquet(f"{folder}/itemIds").toDF("i", "item"))
    loaded = ALSModel.load(folder).setUserCol("u").setItemCol("i")
    answers[folder] = loaded.transform(pairs).select("user", "item", "prediction").collect()

with open(answers_path, "w") as file:
    json.dump(answers, file)
