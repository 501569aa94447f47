uses("mice", "nnet", "MASS")

m <- 2000
draw <- function(data, variable, method, sets = m, ...) {
  methods <- ifelse(names(data) == variable, method, "")
  as.matrix(mice(data, sets, methods, maxit = 1, printFlag = FALSE, ...)$imp[[variable]])
}
fit_each <- function(filled, variable, fit) {
  apply(filled, 2, function(values) differences(fit(`[<-`(trial, is.na(trial[[variable]]), variable, values))))
}
expect_y <- function(name, filled, formula = y ~ base + arm) {
  expect_numbers(name, "y", filled, 4000)
  expect_pooled(name, "difference", fit_each(filled, "y", function(set) lm(formula, set)), 4000)
}

method("Regression imputation", "mice, method norm")
expect_y("regression", draw(trial[c("y", "arm", "base", "site")], "y", "norm"))

method("Predictive mean matching", "mice, method pmm")
expect_y("pmm", draw(trial[c("y", "arm", "base", "site")], "y", "pmm"))

method("Regression imputation by arm", "mice, method norm, in each arm")
expect_y("by_arm", do.call(rbind, lapply(split(trial[c("y", "base")], trial$arm), draw, "y", "norm")))

method("Propensity imputation, one stratum an arm", "The approximate Bayesian bootstrap in plain R")
bootstrap <- function(y) sample(sample(y[!is.na(y)], replace = TRUE), sum(is.na(y)), replace = TRUE)
expect_y("propensity", replicate(m, unlist(lapply(split(trial$y, trial$arm), bootstrap))), y ~ arm)

binary <- transform(trial, response = factor(response))[c("response", "arm", "base")]
log_odds <- function(filled) {
  fit_each(apply(filled, 2, as.numeric), "response", function(set) glm(response ~ base + arm, binomial, set))
}
method("Logistic imputation", "mice, method logreg")
filled <- draw(binary, "response", "logreg")
expect_statistic("logistic", "imputed_mean", "response", colMeans(filled == "1"), 4000)
expect_pooled("logistic", "odds_ratio", log_odds(filled), 4000, exp)

method("A shift in the log odds of a binary draw", "mice, method mnar.logreg")
filled <- draw(binary, "response", "mnar.logreg", blots = list(response = list(ums = "-1.5")))
expect_pooled("log_odds_shift", "odds_ratio", log_odds(filled), 4000, exp, delta = c(-1.5, -1.5))

method("Chained equations over three incomplete variables", "mice, methods norm and logreg, 10 iterations")
chains <- mice(trial[c("y", "weight", "smoker", "arm", "base")], 1000, c("norm", "norm", "logreg", "", ""), maxit = 10,
               printFlag = FALSE)
for (variable in c("y", "weight")) expect_numbers("chained", variable, as.matrix(chains$imp[[variable]]), 2000)
expect_shares("chained", "smoker", as.matrix(chains$imp$smoker), "yes", 2000)
estimates <- lapply(complete(chains, "all"), function(set) differences(lm(y ~ base + weight + smoker + arm, set)))
expect_pooled("chained", "difference", estimates, 2000)

# mice's polyreg and polr impute from the fitted parameters without drawing them, so their sets vary too little. They
# check the shares, and draws from the fits' normal approximations check the variation between sets.
categories <- transform(read_data("categories.csv"), grade = ordered(grade))
expect_category <- function(name, variable, mice_method, fitter, drawn_chances) {
  data <- categories[c(variable, "arm", "x")]
  levels <- levels(data[[variable]])
  method(paste0(tools::toTitleCase(name), " imputation: shares"), paste("mice, method", mice_method))
  expect_shares(name, variable, draw(data, variable, mice_method, 500), levels, 4000, between = FALSE)

  method(paste0(tools::toTitleCase(name), " imputation: variation between sets"),
         paste(fitter, "with drawn parameters"))
  x <- model.matrix(~ arm + x, data[is.na(data[[variable]]), -1])
  filled <- replicate(4000, levels[1 + rowSums(runif(nrow(x)) > drawn_chances(x))])
  expect_shares(name, variable, filled, levels, 4000)
}

# Each function gives the cumulative probabilities of all levels but the last.
nominal <- multinom(kind ~ arm + x, categories, Hess = TRUE, trace = FALSE)
expect_category("multinomial", "kind", "polyreg", "nnet::multinom", function(x) {
  odds <- exp(x %*% matrix(mvrnorm(1, c(t(coef(nominal))), vcov(nominal)), ncol(x)))
  cbind(1, 1 + odds[, 1]) / (1 + rowSums(odds))
})
ordinal <- polr(grade ~ arm + x, categories, Hess = TRUE)
ordinal_covariance <- vcov(ordinal)
expect_category("ordinal", "grade", "polr", "MASS::polr", function(x) {
  drawn <- mvrnorm(1, c(coef(ordinal), ordinal$zeta), ordinal_covariance)
  plogis(outer(-c(x[, -1] %*% drawn[1:2]), drawn[-(1:2)], "+"))
})
