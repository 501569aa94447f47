uses("mitml")

expect_test <- function(analysis, term, f, k, df, riv, rule) {
  values <- list(statistic = f, df_num = k, df = df, p_value = pf(f, k, df, lower.tail = FALSE), riv = riv)
  expect(analysis, "test", term, values, rule)
}

# The second analysis of each model has an imputed covariate, and no small-sample correction.
fit_models <- function(name, outcome, adjusted_for, fit) {
  pair <- function(covariates) lapply(list(full = c(covariates, "arm"), null = covariates), function(terms) {
    lapply(sets, function(set) fit(reformulate(terms, outcome), set))
  })
  setNames(list(pair(adjusted_for), pair("weight")), paste0(name, c("", "_imputed")))
}

expect_mitml <- function(models, test, rule) {
  for (analysis in names(models)) with(models[[analysis]], {
    result <- testModels(
      full, null, test, df.com = if (test == "D1" && !endsWith(analysis, "imputed")) df.residual(full[[1]]),
      ariv = if (test == "D4") "positive" else "default", data = if (test == "D4") sets
    )$test
    expect_test(analysis, tolower(test), result[1], result[2], result[3], result[5], rule)
  })
}

linear <- fit_models("ancova", "y", c("base", "site"), function(formula, set) do.call(lm, list(formula, set)))
for (test in c("D1", "D2", "D3", "D4")) {
  method(paste(test, "for ANCOVA"), "mitml::testModels")
  expect_mitml(linear, test, closed_form)
}

binary <- fit_models("logistic", "response", "base", fit_logistic)
for (test in c("D1", "D2", "D4")) {
  method(paste(test, "for logistic regression"), "mitml::testModels")
  expect_mitml(binary, test, iterative)
}

method("D3 for logistic regression", "glm, and Meng and Rubin's formulas in plain R")
deviance_at_mean <- function(fits) {
  beta <- rowMeans(sapply(fits, coef))
  mean(sapply(fits, function(fit) -2 * sum(dbinom(fit$y, 1, plogis(model.matrix(fit) %*% beta), log = TRUE))))
}
for (analysis in names(binary)) with(binary[[analysis]], {
  k <- length(active_arms)
  t <- k * (length(sets) - 1)
  ratio <- deviance_at_mean(null) - deviance_at_mean(full)
  riv <- (length(sets) + 1) / t * (mean(sapply(null, deviance) - sapply(full, deviance)) - ratio)
  expect_test(analysis, "d3", ratio / k / (1 + riv), k, 4 + (t - 4) * (1 + (1 - 2 / t) / riv)^2, riv, iterative)
})

method("Pooling of bare chi-square and F statistics", "mitml's D2 routine")
lists <- read.csv("validation/cases/joint-tests/statistics.csv")
for (i in seq_len(nrow(lists))) with(lists[i, ], {
  result <- mitml:::.D2(scan(text = statistics, quiet = TRUE) * if (distribution == "f") df_num else 1, df_num)
  expect_test(analysis, "d2", result$F, df_num, result$v, result$r, closed_form)
})
