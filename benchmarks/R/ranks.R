source("benchmarks/R/common.R")
suppressPackageStartupMessages(library(coin))

data$arm <- factor(data$arm)
permutations <- plan$analyses$primary$permutations
result <- timed(function() {
  test <- independence_test(y1 + y2 + y3 + y4 ~ arm, data, teststat = "quadratic",
                            distribution = approximate(permutations),
                            ytrafo = function(y) trafo(y, numeric_trafo = rank_trafo))
  list(statistic = statistic(test), p = c(pvalue(test)))
})
answer("statistic", result$statistic, 1e-8)
answer("p_value", result$p, 4 * sqrt(result$p * (1 - result$p) / permutations))
