uses("mice", "mitml", "emmeans")

fit_sets <- function(formula) lapply(sets, function(set) do.call(lm, list(formula, set)))
fits <- fit_sets(y ~ base + site + arm)

expect_pool <- function(analysis, fits) {
  pooled <- pool(as.mira(fits))
  table <- with(summary(pooled, "all", conf.int = TRUE), data.frame(
    estimate, std_error = std.error, conf_low = `2.5 %`, conf_high = `97.5 %`, statistic, df, p_value = p.value, riv,
    fmi,
    mc_error = sqrt(b / m), row.names = term_names(as.character(term))
  ))
  arms <- startsWith(rownames(table), "arm=")
  expect_table(analysis, "difference", `rownames<-`(table[arms, ], active_arms))
  expect_table(analysis, "coefficient", table[!arms, c("estimate", "std_error", "df")])
}

expect_means <- function(analysis, fits, weights) {
  means <- lapply(fits, function(fit) {
    grid <- emmeans(fit, "arm", weights = weights)
    list(value = setNames(predict(grid), levels(trial$arm)), covariance = vcov(grid))
  })
  pooled <- pool_each(means, df.residual(fits[[1]]))
  expect_table(analysis, "lsmean", pooled[c("estimate", "std_error", "df", "conf_low", "conf_high")])
}

expect_lm <- function(analysis, fit) {
  own <- paste0("arm", active_arms)
  table <- setNames(data.frame(coef(summary(fit)), confint(fit), nobs(fit))[own, ],
                    c("estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high", "n"))
  expect_table(analysis, "difference", `rownames<-`(table, active_arms))
}

method("Rubin's rules with Barnard-Rubin df, RIV and FMI", "mice::pool")
expect_pool("barnard_rubin", fits)

method("Rubin's rules with the 1987 df, RIV and FMI", "mitml::testEstimates")
table <- setNames(data.frame(testEstimates(fits)$estimates[paste0("arm", active_arms), ], row.names = active_arms),
                  c("estimate", "std_error", "statistic", "df", "p_value", "riv", "fmi"))
expect_table("rubin", "difference", table)

method("LS means over the subjects analysed", "emmeans with proportional weights; mice::pool.scalar")
expect_means("barnard_rubin", fits, "proportional")

method("LS means with equal weights", "emmeans with equal weights; mice::pool.scalar")
expect_means("equal_weights", fits, "equal")

method("ANCOVA with imputed covariates", "lm and emmeans; mice::pool")
varying <- fit_sets(y ~ weight + smoker + arm)
expect_pool("imputed_covariates", varying)
expect_means("imputed_covariates", varying, "proportional")

method("Effect sizes", "lm: each difference over the SD within arms")
sizes <- mapply(function(fit, set) differences(fit)$value / sigma(lm(y ~ arm, set)), fits, sets)
expect_table("barnard_rubin", "effect_size", data.frame(estimate = rowMeans(sizes)))

method("ANCOVA and F test of the complete cases", "lm and drop1")
fit <- lm(y ~ base + site + arm, trial)
expect_lm("complete_cases", fit)
with(drop1(fit, test = "F")["arm", ], expect(
  "complete_cases", "test", "f", list(statistic = `F value`, df_num = Df, df = df.residual(fit), p_value = `Pr(>F)`)
))

method("Imputation by the arm's mean", "ave and lm")
filled <- transform(trial, y = ifelse(is.na(y), ave(y, arm, FUN = function(y) mean(y, na.rm = TRUE)), y))
expect_lm("arm_mean", lm(y ~ base + arm, filled))

method("Correlations on Fisher's z", "cor; mice::pool.scalar")
for (pair in combn(c("base", "weight", "y"), 2, simplify = FALSE)) {
  z <- lapply(sets, function(set) {
    list(value = setNames(atanh(cor(set[pair])[1, 2]), paste(pair, collapse = " ~ ")),
         covariance = matrix(1 / (nrow(set) - 3)))
  })
  table <- pool_each(z, nrow(trial) - 3)
  table[c("estimate", "conf_low", "conf_high")] <- tanh(table[c("estimate", "conf_low", "conf_high")])
  expect_table("correlation", "correlation", table)
}
pairs <- na.omit(trial[c("weight", "y")])
expect("observed_correlation", "correlation", "weight ~ y", list(estimate = cor(pairs)[1, 2], n = nrow(pairs)))
