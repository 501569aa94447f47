# The FIL estimate by the EM algorithm, to check our answer. It stands in for no peer's time.

source("benchmarks/R/common.R")
source("validation/R/emax.R")

fit <- fit_fil(transform(data, dose = arm), c("x1", "x2"))
answer(paste(curve_names, "estimate"), fit[1:3], 1e-4)
