"""What spark-submit runs. It refuses an old Spark or Python by name, before an import can fail obscurely."""

import re
import sys

import pyspark

OLDEST_SPARK = (3, 5)
OLDEST_PYTHON = (3, 9)


def require_version(name: str, found: str, oldest: "tuple[int, int]", remedy: str) -> None:
    if tuple(int(part) for part in re.findall(r"\d+", found)[:2]) < oldest:
        needed = ".".join(map(str, oldest))
        sys.exit(f"Earmark needs {name} {needed} or later, but this is {name} {found}. {remedy}")


if __name__ == "__main__":
    require_version("Spark", pyspark.__version__, OLDEST_SPARK, "Name a newer one with `sparkSubmit`.")
    require_version("Python", sys.version.split()[0], OLDEST_PYTHON, "Name a newer one in PYSPARK_PYTHON.")

    from driver import Channel, serve

    serve(Channel(sys.argv[1]))
