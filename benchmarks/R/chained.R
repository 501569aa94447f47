source("benchmarks/R/common.R")
suppressPackageStartupMessages(library(mice))

imputation <- plan$imputations$sets
method <- c(regression = "norm", pmm = "pmm")[[imputation$method]]
analyse <- function(m, iterations) {
  pool(with(mice(data[-1], m, method, maxit = iterations, printFlag = FALSE), lm(y5 ~ x1 + arm)))$pooled[3, ]
}
warm <- analyse(2, 1)
with(timed(function() analyse(imputation$m, imputation$iterations)), {
  answer("1 estimate", estimate, 4 * sqrt(b / m))
  answer("1 std_error", sqrt(t), 4 * sqrt(t) * lambda / sqrt(2 * (m - 1)))
})
