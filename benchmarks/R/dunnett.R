source("benchmarks/R/common.R")
suppressPackageStartupMessages(library(multcomp))

data$arm <- factor(data$arm)
result <- timed(function() {
  comparisons <- glht(lm(y ~ arm, data), mcp(arm = "Dunnett"))
  c(summary(comparisons)$test, list(limits = confint(comparisons)$confint))
})

# By default mvtnorm's error is 0.001 in probability. Twice that is allowed, and the density at the limits exceeds 0.1.
with(result, {
  answer(paste(1:4, "estimate"), coefficients, 1e-9)
  answer(paste(1:4, "p_adjusted"), pvalues, 0.002)
  answer(paste(1:4, "conf_low"), limits[, "lwr"], 0.02 * sigma)
})
