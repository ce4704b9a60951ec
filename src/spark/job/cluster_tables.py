"""Reads the columns that Earmark chose as text, and says why any row cannot be used."""

import re
from typing import Literal, TypedDict

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as f
from pyspark.sql.types import StringType, StructField, StructType


class Table(TypedDict):
    address: str
    format: Literal["parquet", "json", "delimited"]
    names: list[str]
    delimiter: str
    quote: str
    # A row may stop after this many fields.
    leastWidth: int
    # Titles, comments and the header: lines that hold no row, in any part of the table.
    preamble: list[str]
    # A regular expression for comment lines.
    comment: str


HAS_TRY_CAST = hasattr(Column, "try_cast")
NO_NAME = ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan", "\\N"]
NO_VALUE = [*NO_NAME, "?", "None", "-", "--", "–", "—", "."]


def text_schema(names: list[str]) -> StructType:
    return StructType([StructField(name, StringType()) for name in names])


def in_file_order(frame: DataFrame, *columns: Column) -> DataFrame:
    place = ["_metadata.file_path", "_metadata.file_block_start"]
    return frame.select(*columns, f.struct(*place, f.monotonically_increasing_id()).alias("order"))


def delimited_cells(spark: SparkSession, table: Table) -> DataFrame:
    line = f.regexp_replace("value", "^\ufeff", "")
    lines = in_file_order(spark.read.text(table["address"]), line.alias("line"))
    lines = lines.where((f.trim("line") != "") & ~f.col("line").isin(table["preamble"]))
    lines = lines.where(~f.col("line").rlike(table["comment"]))
    width = len(table["names"])
    is_spaced = table["delimiter"] == " "
    text = f.regexp_replace(f.trim("line"), "[ \t]+", " ") if is_spaced else f.col("line")
    # One field more than there should be shows up a row that is too long.
    schema = ", ".join(f"c{at} string" for at in range(width + 1))
    options = {"sep": table["delimiter"], "quote": table["quote"], "escape": '"'}
    fields = f.size(f.split(text, re.escape(table["delimiter"])))
    fault = first_reason(
        (f.col("line").contains("\ufffd"), "not UTF-8"),
        (f.trim(f.col(f"cells.c{width}")) != "", "too many fields"),
        (fields < table["leastWidth"], "too few fields"),
    )
    rows = lines.withColumn("cells", f.from_csv(text, schema, options))
    return rows.select("order", "cells", fault.alias("fault"))


def read_cells(spark: SparkSession, table: Table) -> DataFrame:
    """A frame of `order`, `fault` (null in a sound row) and `cells`, a struct of c0, c1 and so on."""
    names = table["names"]
    if table["format"] == "delimited":
        return delimited_cells(spark, table)
    if table["format"] == "json":
        lines = in_file_order(spark.read.text(table["address"]), f.col("value")).where(f.trim("value") != "")
        schema = text_schema([*names, "_corrupt_record"])
        rows = lines.select("order", f.from_json("value", schema).alias("record"))
        cells = f.struct(*(f.col("record")[name].alias(f"c{at}") for at, name in enumerate(names)))
        fault = f.when(f.col("record._corrupt_record").isNotNull(), "not valid JSON")
        return rows.select("order", cells.alias("cells"), fault.alias("fault"))
    quoted = (f.col("`" + name.replace("`", "``") + "`") for name in names)
    cells = f.struct(*(column.cast("string").alias(f"c{at}") for at, column in enumerate(quoted)))
    no_fault = f.lit(None).cast("string").alias("fault")
    return in_file_order(spark.read.parquet(table["address"]), cells.alias("cells"), no_fault)


def text_at(at: int) -> Column:
    """A cell without the spaces around it; null if it is empty."""
    return f.nullif(f.trim(f.col(f"cells.c{at}")), f.lit(""))


def id_at(at: int) -> Column:
    return f.nullif(f.regexp_replace(text_at(at), "^'(.*)'$", "$1"), f.lit(""))


def is_missing(text: Column) -> Column:
    return text.isNull() | text.isin(NO_VALUE)


def to_number(text: Column, kind: str) -> Column:
    """Null for whatever is not a number. Before Spark 4 a plain cast does that, with ANSI mode off."""
    return text.try_cast(kind) if HAS_TRY_CAST else text.cast(kind)


def finite_float(text: Column) -> Column:
    """Null for whatever is not a finite single-precision number."""
    number = to_number(text, "float")
    return f.when(f.abs(number) < float("inf"), number)


def first_reason(*reasons: tuple[Column, str]) -> Column:
    return f.coalesce(*(f.when(applies, reason) for applies, reason in reasons), f.lit(None).cast("string"))


def rows_by_reason(frame: DataFrame) -> dict[str, int]:
    """The sum of `rows` for each `reason`. Those that are kept come under the empty one."""
    return {reason or "": int(rows) for reason, rows in frame.groupBy("reason").sum("rows").collect()}


def fingerprint(*columns: str) -> Column:
    """The same for the same rows, in any order and any number of partitions."""
    return f.lower(f.lpad(f.hex(f.bit_xor(f.xxhash64(*columns))), 16, "0"))
