"""The quality of each program's ALS, with its own defaults, over several seeds."""

from als_fits import fit_implicit, fit_spark
from harness import given, local_spark, report

work = given()
spark = local_spark("4g")


def quality_of(job, seed):
    if job["rules"] == "spark":
        return fit_spark(spark, job["folder"], job["explicit"], seed)[1]()
    return fit_implicit(job["folder"], seed)[1]()


report(0, qualities=[[quality_of(job, seed) for seed in work["seeds"]] for job in work["jobs"]])
