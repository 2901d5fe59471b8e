"""Other tools on the same policies. Each gives its seconds, or none where it is not installed."""

import shutil
import subprocess
from pathlib import Path

#: R cannot read Parquet by itself, so it reads CSV. It prints the time with and without that.
_PYEARS = """
suppressMessages(library(survival))
types <- c("NULL", "factor", "Date", "Date", "Date", "character", "NULL", "NULL")
opened <- Sys.time()
p <- read.csv(commandArgs(TRUE)[1], colClasses = types, na.strings = "")
began <- Sys.time()
first <- as.Date("2015-01-01"); last <- as.Date("2024-12-31")
start <- pmax(p$issue_date, first); end <- pmin(p$exit_date, last, na.rm = TRUE)
d <- data.frame(days = as.numeric(end - start) + 1, sex = p$sex,
                died = as.numeric(p$exit_reason %in% "death" & end == p$exit_date),
                age = as.numeric(start - p$birth_date))[end >= start, ]
fit <- pyears(Surv(days, died) ~ tcut(age, 0:125 * 365.25, labels = 0:124) + sex, data = d)
stopifnot(sum(fit$event) > 0)
cat(as.numeric(Sys.time() - c(opened, began), units = "secs"))
"""

#: It splits at policy anniversaries only, and takes the age at the start of each policy year.
_ACTXPS = """
import sys, time
import actxps, polars as pl
began = time.perf_counter()
policies = pl.read_parquet(sys.argv[1]).drop("sum_insured", "product")
policies = policies.with_columns(pl.col("exit_reason").fill_null("active"))
exposed = actxps.ExposedDF(
    policies, "2024-12-31", "2015-01-01", target_status="death", col_pol_num="policy_id",
    col_status="exit_reason", col_term_date="exit_date", default_status="active")
age = (pl.col("pol_date_yr") - pl.col("birth_date")).dt.total_days() // 365.25
exposed.data = exposed.data.with_columns(age=age)
assert exposed.group_by("sex", "age").exp_stats().data["claims"].sum() > 0
print(time.perf_counter() - began)
"""


def _seconds(probe: list[str], command: list[str]) -> list[float]:
    if not shutil.which(probe[0]) or subprocess.run(probe, capture_output=True).returncode:
        return []
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return [float(word) for word in output.split()]


def pyears(csv: Path) -> list[float]:
    script = csv.with_suffix(".R")
    script.write_text(_PYEARS)
    return _seconds(["Rscript", "-e", "library(survival)"], ["Rscript", str(script), str(csv)])


def actxps(parquet: Path, python: str) -> list[float]:
    return _seconds([python, "-c", "import actxps"], [python, "-c", _ACTXPS, str(parquet)])
