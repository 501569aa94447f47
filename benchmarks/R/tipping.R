source("benchmarks/R/common.R")
source("validation/R/pooling.R")
library(mvtnorm)

data$arm <- factor(data$arm)
sets <- split(read.csv(file.path(folder, "sets.csv")), ~.imp)[-1]
shifts <- with(plan$analyses$primary$delta$active, seq(from, to, step))
chosen <- round(shifts[unique(round(seq(1, length(shifts), length.out = 5)))], 9)
cells <- expand.grid(control = chosen, active = chosen)

analyse <- function(control, active) {
  shift <- is.na(data$y) * ifelse(data$arm == "0", control, active)
  fits <- lapply(sets, function(set) lm(y ~ arm, list(y = set$y + shift, arm = data$arm)))
  family <- pool_family(lapply(fits, differences), df.residual(fits[[1]]))
  family$p <- sapply(directed(family, "two-sided"), function(t) {
    1 - pmvt(rep(-t, 4), rep(t, 4), df = round(family$df), corr = cov2cor(family$covariance))
  })
  family
}
families <- timed(function() Map(analyse, cells$control, cells$active), length(shifts)^2 / nrow(cells))

# pmvt's default error is 0.001, and rounding the df adds less than that again.
for (i in seq_len(nrow(cells))) with(families[[i]], {
  cell <- sprintf("%s %g %g", names(value), cells$control[i] + 0, cells$active[i] + 0)
  answer(paste(cell, "estimate"), value, 1e-9)
  answer(paste(cell, "std_error"), sqrt(diag(covariance)), 1e-9)
  answer(paste(cell, "p_adjusted"), p, 0.002)
})
