# Comparisons of two independent runs of a random method. `ours` is the number of sets in the plan.

# `influence` holds each of the reference's sets' share in the value, from which both sides' Monte Carlo errors follow.
expect_random <- function(analysis, quantity, term, column, value, influence, ours, ...) {
  error <- sd(influence) * sqrt(1 / length(influence) + 1 / ours)
  expect(analysis, quantity, term, setNames(list(value), column), monte_carlo(error), ...)
}

# A statistic of the imputed values: its mean over the sets, and if `between`, its SD.
expect_statistic <- function(imputation, quantity, term, values, ours, between = TRUE) {
  expect_random(imputation, quantity, term, "estimate", mean(values), values, ours)
  if (between) {
    expect_random(imputation, quantity, term, "std_error", sd(values), (values - mean(values))^2 / 2 / sd(values), ours)
  }
}

# `filled` has a row for each gap and a column for each set.
expect_numbers <- function(imputation, variable, filled, ours) {
  expect_statistic(imputation, "imputed_mean", variable, colMeans(filled), ours)
  expect_statistic(imputation, "imputed_sd", variable, apply(filled, 2, sd), ours, between = FALSE)
}

expect_shares <- function(imputation, variable, filled, levels, ours, ...) {
  for (level in levels) {
    expect_statistic(imputation, "imputed_share", paste0(variable, "=", level), colMeans(filled == level), ours, ...)
  }
}

# Each term's pooled estimate, standard error and relative increase in variance. `back` undoes a log scale.
expect_pooled <- function(analysis, quantity, estimates, ours, back = identity, ...) {
  for (j in seq_along(estimates[[1]]$value)) {
    q <- sapply(estimates, function(e) e$value[[j]])
    u <- sapply(estimates, function(e) e$covariance[j, j])
    squares <- (q - mean(q))^2
    error <- sqrt(mean(u) + (1 + 1 / ours) * var(q))
    riv <- (1 + 1 / ours) * var(q) / mean(u)
    one <- function(column, value, influence) {
      expect_random(analysis, quantity, names(estimates[[1]]$value)[j], column, value, influence, ours, ...)
    }
    one("estimate", back(mean(q)), q * if (identical(back, exp)) exp(mean(q)) else 1)
    one("std_error", error, (u + squares) / 2 / error)
    one("riv", riv, (squares - riv * u) / mean(u))
  }
}
