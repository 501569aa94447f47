uses("brglm2")

data <- transform(read_data("doses.csv"), arm = factor(dose))
score <- predict(glm(is.na(y) ~ arm + x1, binomial, data, method = "brglmFit", type = "AS_mean"))
fifths <- function(score, ties) floor(5 * floor(rank(round(score, 9), ties.method = ties) - 1) / length(score))

# A stratum with fewer than two donors joins the one below it.
merged <- function(stratum) {
  while (length(lacking <- which(tapply(!is.na(data$y), stratum, sum) < 2))) {
    own <- as.numeric(names(lacking)[1])
    stopifnot(own %% 5 > 0)
    stratum[stratum == own] <- own - 1
  }
  stratum
}

bootstrap <- function(y) replace(y, is.na(y),
                                 sample(sample(y[!is.na(y)], replace = TRUE), sum(is.na(y)), replace = TRUE))
expect_strata <- function(name, stratum) {
  groups <- split(data$y, stratum)
  completed <- replicate(2000, unsplit(lapply(groups, bootstrap), stratum))
  expect_numbers(name, "y", completed[is.na(data$y), ], 4000)
  expect_pooled(name, "difference",
                apply(completed, 2, function(y) differences(lm(y ~ arm, list(y = y, arm = data$arm)))), 4000)
}
reference <- "brglm2 for the score; the approximate Bayesian bootstrap in plain R"

method("Five strata within each arm", reference)
expect_strata("within_arms",
              merged(5 * as.integer(data$arm) + ave(score, data$arm, FUN = function(s) fifths(s, "average"))))

method("Five strata across the arms", reference)
expect_strata("across_arms", merged(fifths(score, "first")))
