"""Earmark's Spark driver. It runs the steps that Earmark asks for over a socket, one JSON line each way.

Rows stay on the cluster. A reply holds counts and sums; models and histories are written as Parquet.
"""

import json
import os
import queue
import socket
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cluster_files import Files
from cluster_tables import HAS_TRY_CAST
from genre_steps import GenreSteps
from pyspark import SparkConf, SparkContext
from pyspark.sql import SparkSession
from recs_steps import RecsSteps

EXECUTOR_MODULES = ["genre_sums.py", "recs_sums.py"]
PROGRESS_SECONDS = 1
DEFAULT_SETTINGS = {
    # Without this, every cached table keeps 200 partitions however small it is.
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning": "true",
    "spark.sql.caseSensitive": "true",
    "spark.ui.showConsoleProgress": "false",
}


class Channel:
    """The connection to Earmark. If Earmark goes away, so does the driver, even in the middle of a step."""

    def __init__(self, path: str) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(path)
        self.sending = threading.Lock()
        self.requests: queue.Queue[dict[str, Any]] = queue.Queue()
        threading.Thread(target=self.receive, daemon=True).start()

    def receive(self) -> None:
        try:
            for line in self.socket.makefile(encoding="utf-8"):
                self.requests.put(json.loads(line))
        finally:
            os._exit(1)

    def send(self, **message: object) -> None:
        with self.sending:
            self.socket.sendall(json.dumps(message, allow_nan=False).encode() + b"\n")


def report_progress(context: SparkContext, channel: Channel) -> None:
    tracker = context.statusTracker()
    while True:
        time.sleep(PROGRESS_SECONDS)
        jobs = [job for job in map(tracker.getJobInfo, tracker.getActiveJobsIds()) if job]
        stages = [stage for job in jobs for stage in map(tracker.getStageInfo, job.stageIds) if stage]
        if stages:
            done = sum(stage.numCompletedTasks for stage in stages)
            channel.send(progress={"done": done, "total": sum(stage.numTasks for stage in stages)})


def start_spark() -> SparkSession:
    settings = SparkConf()
    for name, value in DEFAULT_SETTINGS.items():
        settings.setIfMissing(name, value)
    if not HAS_TRY_CAST:
        settings.set("spark.sql.ansi.enabled", "false")
    context = SparkContext(conf=settings)
    context.setLogLevel(context.getConf().get("spark.log.level", "WARN"))
    for name in EXECUTOR_MODULES:
        context.addPyFile(str(Path(__file__).with_name(name)))
    return SparkSession.builder.getOrCreate()


def serve(channel: Channel) -> None:
    spark = start_spark()
    threading.Thread(target=report_progress, args=(spark.sparkContext, channel), daemon=True).start()
    files = Files(spark)
    groups = {"files": files, "recs": RecsSteps(spark, files), "genre": GenreSteps(spark, files)}
    while (request := channel.requests.get())["step"] != "stop":
        group, name = request["step"].split(".")
        step: Callable[..., object] = getattr(groups[group], name)
        try:
            channel.send(result=step(*request["args"]))
        except Exception as error:
            traceback.print_exc()
            channel.send(failure=str(error) or repr(error))
    spark.stop()
