from als_fits import fit_implicit
from harness import given, report

job = given()
report(*fit_implicit(job["folder"], **job["options"]))
