"""Whole files, through Hadoop's file systems, so that any address that Spark can read will do."""

from __future__ import annotations

import uuid
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession

TOP_BYTES = 2**19
TOP_ROWS = 200
OUTLINE_DEPTH = 4


class Files:
    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark
        self.jvm: Any = spark.sparkContext._jvm
        self.hadoop: Any = spark.sparkContext._jsc.hadoopConfiguration()
        self.staging = ""

    def open(self, address: str) -> tuple[Any, Any]:
        path = self.jvm.org.apache.hadoop.fs.Path(address)
        return path.getFileSystem(self.hadoop), path

    def exists(self, address: str) -> bool:
        system, path = self.open(address)
        return bool(system.exists(path))

    def stage(self, given: str | None, fallback: str) -> str:
        """Makes a private folder for checkpoints and results, where the executors and the driver meet."""
        is_local = self.hadoop.get("fs.defaultFS", "file:").startswith("file:")
        parent = given or (f"file://{fallback}" if is_local else ".")
        system, path = self.open(f"{parent}/earmark-{uuid.uuid4().hex[:12]}")
        if not system.mkdirs(path):
            raise OSError(f"Cannot make a folder in {parent}")
        # The JVM then removes it however the job ends, short of being killed outright.
        system.deleteOnExit(path)
        self.staging = str(system.makeQualified(path).toString())
        self.spark.sparkContext.setCheckpointDir(self.staged("checkpoints"))
        return self.staging

    def staged(self, name: str) -> str:
        return f"{self.staging}/{name}"

    def copy(self, address: str, destination: str) -> bool:
        """Copies a file or folder to the driver's disk, if it exists."""
        system, path = self.open(address)
        if not system.exists(path):
            return False
        Path(destination).parent.mkdir(parents=True, exist_ok=True)
        system.copyToLocalFile(False, path, self.open(f"file://{destination}")[1], True)
        return True

    def outline(self, address: str, destination: str) -> bool:
        """Copies a folder's layout to the driver's disk, with the first lines of each file, unpacked."""
        system, path = self.open(address)
        if not system.exists(path) or system.getFileStatus(path).isFile():
            return False
        self.outline_folder(system, path, Path(destination), OUTLINE_DEPTH)
        return True

    def outline_folder(self, system: Any, folder: Any, destination: Path, depth: int) -> None:
        destination.mkdir(parents=True)
        entries = {entry.getPath().getName(): entry for entry in system.listStatus(folder)}
        later_parts = set(sorted(name for name in entries if name.startswith("part-"))[1:])
        for name in entries.keys() - later_parts:
            path = entries[name].getPath()
            if entries[name].isFile():
                (destination / name).write_bytes(self.top_bytes(system, path))
            elif depth > 1:
                self.outline_folder(system, path, destination / name, depth - 1)

    def top_bytes(self, system: Any, path: Any) -> bytes:
        codec = self.jvm.org.apache.hadoop.io.compress.CompressionCodecFactory(self.hadoop).getCodec(path)
        stream = codec.createInputStream(system.open(path)) if codec else system.open(path)
        # Java 8, which Spark 3.5 still runs on, has no readNBytes.
        io = self.jvm.org.apache.commons.io
        top = bytes(io.IOUtils.toByteArray(io.input.BoundedInputStream(stream, TOP_BYTES)))
        stream.close()
        return top if len(top) < TOP_BYTES else top[: top.rfind(b"\n") + 1 or None]

    def peek(self, address: str) -> dict[str, Any] | None:
        """The top of a table, from which Earmark tells its format and columns."""
        system, path = self.open(address)
        if not system.globStatus(path):
            return None
        top = b""
        for file in sorted(self.spark.read.text(address).inputFiles()):
            if top := self.top_bytes(system, self.jvm.org.apache.hadoop.fs.Path(self.jvm.java.net.URI(file))):
                break
        if not top.startswith(b"PAR1"):
            return {"lines": [line.decode(errors="replace") for line in top.splitlines()]}
        table = self.spark.read.parquet(address)
        numbered = table.toDF(*(f"c{at}" for at in range(len(table.columns))))
        rows = numbered.select([numbered[name].cast("string") for name in numbered.columns]).head(TOP_ROWS)
        return {"names": table.columns, "rows": [list(row) for row in rows]}
