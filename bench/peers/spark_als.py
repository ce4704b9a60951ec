from als_fits import fit_spark
from harness import given, local_spark, report

job = given()
spark = local_spark()
report(*fit_spark(spark, job["folder"], job["explicit"]), spark)
