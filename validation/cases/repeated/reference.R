uses("nlme", "mvtnorm")
source("validation/R/repeated.R", local = TRUE)

data <- read_data("visits.csv")
data$event <- apply(!is.na(data[outcomes]), 1, function(seen) max(0, which(seen))) + 1
followed <- subset(data, followed == "yes")
long <- subset(long_form(data), !is.na(y))
formula <- y ~ visit * (arm + base) + sex
arms <- levels(data$arm)
design <- function(data, formula) model.matrix(delete.response(terms(formula)), long_form(data))
in_arm <- function(data, arm) `[[<-`(data, "arm", value = factor(arm, arms))

# The rows that give each arm's mean at a visit, over the subjects analysed.
mean_rows <- function(visit) t(sapply(arms, function(arm) {
  colMeans(design(in_arm(followed, arm), formula)[seq(visit, 4 * nrow(followed), 4), ])
}))
difference_rows <- function(visit) sweep(mean_rows(visit)[-1, ], 2, mean_rows(visit)[1, ])

method("MMRM estimates and LS means", "nlme::gls with corSymm and varIdent")
fit <- gls(formula, long, corSymm(form = ~ as.integer(visit) | id), varIdent(form = ~ 1 | visit),
           control = glsControl(opt = "optim", msTol = 1e-14, msMaxIter = 1000))
for (visit in 1:4) {
  expect_table("mmrm", "difference", data.frame(estimate = difference_rows(visit) %*% coef(fit)), numerical,
               visit = visit)
  expect_table("mmrm", "lsmean", data.frame(estimate = mean_rows(visit) %*% coef(fit)), numerical, visit = visit)
}

dense <- "REML and the published formulas, with dense matrices in plain R"
expect_adjusted <- function(analysis, quantity, fit, rows, visit) with(kenward_roger(fit, rows), {
  table <- with_t(data.frame(estimate = value, std_error = sqrt(diag(covariance)), df))
  expect_table(analysis, quantity, table[if (quantity == "lsmean") 1:3 else TRUE], iterative, visit = visit)
})
method("Kenward-Roger standard errors and df", dense)
shared <- reml(data, formula)
for (visit in 1:4) expect_adjusted("mmrm", "difference", shared, difference_rows(visit), visit)
expect_adjusted("mmrm", "lsmean", shared, mean_rows(4), 4)

method("MMRM with a covariance for each arm", dense)
expect_adjusted("mmrm_by_arm", "difference", reml(data, formula, by_arm = TRUE), difference_rows(4), 4)

method("Dunnett within a visit of the MMRM", paste0(dense, "; mvtnorm"))
family <- kenward_roger(shared, difference_rows(4))
expect_dunnett("mmrm_dunnett", "difference", replace(family, "df", min(family$df)), rule = iterative, visit = 4)

# `means` gives a matrix of subjects by visits for any data, and `sigma` an arm's covariance.
impute <- function(data, strategy, means, sigma, random = FALSE) {
  y <- as.matrix(data[outcomes])
  own <- means(data)
  reference <- means(in_arm(data, arms[1]))
  strategy <- rep_len(strategy, nrow(y))
  for (i in which(rowSums(is.na(y)) > 0)) {
    y[i, ] <- impute_subject(y[i, ], data$event[i], strategy[i], own[i, ], reference[i, ], sigma(data$arm[i]), sigma(1),
                             random)
  }
  y
}
ancova <- function(y, data) differences(lm(y ~ base + arm, cbind(data[c("base", "arm")], y)))
conditional_means <- function(data, fit, strategy) {
  impute(data, strategy, function(data) matrix(design(data, formula) %*% fit$beta, ncol = 4, byrow = TRUE), fit$sigma)
}

# The fits to everyone, and without each subject in turn. `modelled` lacks the values that stay out of the fit.
jackknife_fits <- function(data, modelled = data, ...) {
  full <- reml(modelled, formula, ...)
  lapply(0:nrow(data), function(i) {
    kept <- seq_len(nrow(data)) != i
    fit <- reml(modelled[kept, ], formula, ..., theta = full$theta)
    sigmas <- lapply(1:3, fit$sigma)
    list(data = data[kept, ], beta = fit$beta, sigma = function(arm) sigmas[[as.integer(arm)]])
  })
}
expect_jackknife <- function(analysis, fits, strategy, outcome = function(y, data) y[, 4], visit = 4, ...) {
  values <- sapply(fits, function(fit) {
    y <- conditional_means(fit$data, fit, if (is.null(strategy)) fit$data$strategy else strategy)
    ancova(outcome(y, fit$data), fit$data)$value
  })
  n <- ncol(values) - 1
  table <- data.frame(estimate = values[, 1], std_error = apply(values[, -1], 1, sd) * (n - 1) / sqrt(n), df = Inf)
  expect_table(analysis, "difference", with_t(table)[-3], numerical, visit = visit, ...)
}

jackknifed <- "REML, conditional means and lm in plain R, repeated without each subject"
fits <- jackknife_fits(data)
labels <- c(mar = "missing at random", jump_to_reference = "jump to reference", copy_reference = "copy reference",
            copy_increments = "copy increments in reference")
for (strategy in names(labels)) {
  method(paste("Conditional mean:", labels[[strategy]]), jackknifed)
  expect_jackknife(strategy, fits, strategy)
}

method("Conditional mean: last mean carried forward", jackknifed)
expect_jackknife("last_mean", jackknife_fits(followed), "last_mean")

method("Conditional mean: a shift after the event only", jackknifed)
shift <- function(y, data) y[, 2] + 3 * (data$arm != "control" & data$event <= 2)
expect_jackknife("delta", fits, "mar", shift, visit = 2, delta = c(0, 3))

method("Conditional mean: a covariance for each arm", jackknifed)
expect_jackknife("by_arm", jackknife_fits(data, by_arm = TRUE), "jump_to_reference")

method("Conditional mean: an events file, with values observed after events", jackknifed)
events <- read_data("events.csv")
listed <- transform(data, strategy = "mar")
listed[match(events$id, data$id), c("event", "strategy")] <- list(events$visit, as.character(events$strategy))
modelled <- listed
modelled[outcomes][outer(listed$event, 1:4, "<=") & listed$strategy != "mar"] <- NA
expect_jackknife("events", jackknife_fits(listed, modelled), NULL)

# Data augmentation: fill the gaps before each last value, then draw each visit's regression on the earlier visits.
# The prior is the documented one: flat, plus one subject whose residual cross-products are the REML estimate.
prior <- reml(data, y ~ visit * (arm + base))$sigma(1)
predictors <- function(data) model.matrix(~ arm + base, data)
x <- predictors(data)
draw_parameters <- function(y) {
  slopes <- matrix(0, 4, ncol(x) + 4)
  variances <- numeric(4)
  for (visit in 1:4) {
    z <- cbind(x, y[, 1:visit])[data$event > visit, ]
    products <- crossprod(z)
    own <- ncol(x) + 1:visit
    products[own, own] <- products[own, own] + prior[1:visit, 1:visit]
    p <- ncol(z) - 1
    inverse <- solve(products[1:p, 1:p])
    fitted <- inverse %*% products[1:p, p + 1]
    variances[visit] <- (products[p + 1, p + 1] - sum(fitted * products[1:p, p + 1])) / rchisq(1, nrow(z) + 1 - p)
    slopes[visit, 1:p] <- rmvnorm(1, fitted, variances[visit] * inverse, checkSymmetry = FALSE)
  }
  unfold <- solve(diag(4) - slopes[, -seq_len(ncol(x))])
  beta <- t(unfold %*% slopes[, seq_len(ncol(x))])
  list(means = function(data) predictors(data) %*% beta, sigma = function(arm) unfold %*% (variances * t(unfold)))
}
completed <- conditional_means(data, shared, "mar")
draws <- list()
for (iteration in 1:6030) {
  drawn <- draw_parameters(completed)
  completed <- impute(data, "mar", drawn$means, drawn$sigma, random = TRUE)
  if (iteration > 30 && iteration %% 3 == 0) draws <- c(draws, list(drawn))
}
for (strategy in names(labels)[1:2]) {
  method(paste("Bayesian imputation:", labels[[strategy]]), "A Gibbs sampler in plain R, 2,000 sets")
  estimates <- lapply(draws, function(drawn) ancova(impute(data, strategy, drawn$means, drawn$sigma, TRUE)[, 4], data))
  expect_pooled(paste0("bayes_", strategy), "difference", estimates, 2000, visit = 4)
}

method("Last observation carried forward", "lm")
last <- ancova(as.matrix(followed[outcomes])[cbind(seq_len(nrow(followed)), followed$event - 1)], followed)
expect_table("locf", "difference", data.frame(estimate = last$value, std_error = sqrt(diag(last$covariance))),
             visit = 4)
