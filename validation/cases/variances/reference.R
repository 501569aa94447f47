uses("mice", "mvtnorm", "sandwich")

sizes <- as.numeric(table(trial$arm))

# The smallest Welch-Satterthwaite df, from each arm's residual variance averaged over the sets.
welch_df <- function(fits) {
  shares <- rowMeans(sapply(fits, function(fit) tapply(resid(fit)^2, trial$arm, sum))) / (sizes - 1) / sizes
  min((shares[1] + shares[-1])^2 / (shares[1]^2 / (sizes[1] - 1) + shares[-1]^2 / (sizes[-1] - 1)))
}
fit_sets <- function(formula) lapply(sets, function(set) lm(formula, set))
sandwiched <- function(fits) {
  pool_family(lapply(fits, function(fit) differences(fit, vcovHC(fit, "HC2"))), welch_df(fits))
}

method("Welch's test of two arms", "t.test")
with(t.test(trial$y[trial$arm == "high"], trial$y[trial$arm == "control"]), expect("welch", "difference", "high", list(
  std_error = stderr, statistic = statistic, df = parameter, p_value = p.value, p_adjusted = p.value,
  conf_low = conf.int[1], conf_high = conf.int[2]
)))

method("Dunnett with unequal variances", "Each arm's mean and variance; mvtnorm")
estimates <- lapply(sets, function(set) {
  means <- c(tapply(set$y, set$arm, mean))
  shares <- c(tapply(set$y, set$arm, var)) / sizes
  list(value = means[-1] - means[1], covariance = diag(shares[-1]) + shares[1])
})
expect_dunnett("unadjusted", "difference", pool_family(estimates, welch_df(fit_sets(y ~ arm))))

method("Dunnett with unequal variances and covariates", "sandwich::vcovHC, type HC2; mvtnorm")
expect_dunnett("adjusted", "difference", sandwiched(fit_sets(y ~ base + weight + arm)))

method("Levene's test, and the variance that it chooses", "anova of the squared residuals of lm")
for (analysis in c("levene", "levene_keeps")) {
  formula <- if (analysis == "levene") y ~ base + arm else weight ~ arm
  observed <- lm(formula, trial)
  test <- anova(lm(resid(observed)^2 ~ observed$model$arm))
  expect(analysis, "test", "levene",
         list(statistic = test$F[1], df_num = test$Df[1], df = test$Df[2], p_value = test$`Pr(>F)`[1]))
  unequal <- test$`Pr(>F)`[1] < 0.05
  stopifnot(unequal == (analysis == "levene"))
  fits <- fit_sets(formula)
  family <- if (unequal) sandwiched(fits) else pool_family(lapply(fits, differences), df.residual(fits[[1]]))
  expect_table(analysis, "difference",
               data.frame(std_error = sqrt(diag(family$covariance)), df = family$df, row.names = active_arms))
}
