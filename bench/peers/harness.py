"""What every peer script needs: its input, the shared arrays, and a way to report."""

import json
import os
import resource
import sys
from pathlib import Path

import numpy as np


def given():
    return json.loads(sys.argv[1])


def load_arrays(folder):
    return {path.stem: np.fromfile(path, dtype=path.suffix[1:]) for path in Path(folder).iterdir()}


def local_spark(memory="12g"):
    """A Spark session on all cores, bound to loopback."""
    from pyspark.sql import SparkSession

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "spark.driver.memory": memory,
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": str(2 * os.cpu_count()),
        "spark.sql.execution.arrow.pyspark.enabled": "true",
    }
    return SparkSession.builder.master("local[*]").config(map=settings).getOrCreate()


def peak_bytes(spark=None):
    """This process's peak memory, plus that of Spark's Java process where Linux tells it."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Here ru_maxrss would start from the memory of the process that launched this one.
    processes = ["self", spark.sparkContext._gateway.proc.pid] if spark else ["self"]
    statuses = (Path(f"/proc/{process}/status").read_text() for process in processes)
    return sum(1024 * int(status.split("VmHWM:")[1].split()[0]) for status in statuses)


def report(seconds, quality=None, spark=None, **more):
    """`quality` may be a function, so that measuring it does not count towards the peak memory."""
    peak = peak_bytes(spark)
    quality = quality() if callable(quality) else quality
    print(json.dumps({"seconds": seconds, "quality": quality or {}, "peakBytes": peak, **more}))
