source("benchmarks/R/common.R")
source("validation/R/pooling.R")
suppressPackageStartupMessages(library(mice))
library(mvtnorm)

# With one incomplete variable, one iteration is exact.
one_trial <- function() {
  data <- data.frame(arm = factor(rep(c("a", "b", "c"), each = 50)), y = replace(rnorm(150), runif(150) < 0.4, NA))
  sets <- complete(mice(data, plan$imputations$sets$m, "norm", maxit = 1, printFlag = FALSE), "all")
  with(pool_family(lapply(sets, function(set) differences(lm(y ~ arm, set))), 147), {
    error <- sqrt(diag(covariance))
    critical <- qmvt(0.95, tail = "both.tails", df = round(df), corr = cov2cor(covariance))$quantile
    p <- sapply(abs(value) / error, function(t) 1 - pmvt(-c(t, t), c(t, t), df = round(df), corr = cov2cor(covariance)))
    c(bias = value[[1]], mean_se = error[[1]], length = 2 * critical * error[[1]], p = p[[1]])
  })
}
warm <- one_trial()
values <- timed(function() replicate(20, one_trial()), 1 / 20)[1:3, ]
answer(paste("b", rownames(values)), rowMeans(values), 4 * apply(values, 1, sd) / sqrt(20))
