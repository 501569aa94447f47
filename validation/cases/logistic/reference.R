uses("mice", "mvtnorm", "brglm2", "numDeriv")

formula <- response ~ base + smoker + arm
ordinary <- function(data, formula) fit_logistic(formula, data)
firth <- function(data, formula) {
  glm(formula, binomial, data, method = "brglmFit", type = "AS_mean", epsilon = 1e-12, maxit = 1000)
}

expect_odds <- function(analysis, table) {
  table[c("estimate", "conf_low", "conf_high")] <- exp(table[c("estimate", "conf_low", "conf_high")])
  expect_table(analysis, "odds_ratio", table, iterative)
}
wald <- function(estimate) with_t(data.frame(estimate = estimate$value, std_error = sqrt(diag(estimate$covariance)),
                                             df = Inf))
pooled <- function(fits, extract = differences) pool_each(lapply(fits, extract), df.residual(fits[[1]]))

# Each arm's risk with every subject put in that arm, then `contrast`. The covariance is by the delta method.
standardised <- function(fit, contrast = identity) {
  risks <- function(beta) contrast(sapply(levels(trial$arm), function(level) {
    everyone <- fit$model
    everyone$arm[] <- level
    mean(plogis(model.matrix(terms(fit), everyone) %*% beta))
  }))
  slope <- jacobian(risks, coef(fit))
  list(value = risks(coef(fit)), covariance = slope %*% vcov(fit) %*% t(slope))
}
risk_differences <- function(fit) standardised(fit, function(risk) risk[-1] - risk[[1]])

expect_ratio <- function(analysis, statistic) {
  expect(analysis, "test", "lr", list(statistic = statistic, p_value = pchisq(statistic, 3, lower.tail = FALSE)),
         iterative)
}

method("Odds ratios and likelihood-ratio test of the complete cases", "glm")
fit <- ordinary(trial, formula)
expect_odds("observed", wald(differences(fit)))
expect_ratio("observed", anova(fit)["arm", "Deviance"])

method("Pooled odds ratios", "glm; mice::pool.scalar")
fits <- lapply(sets, ordinary, formula)
expect_odds("pooled", pooled(fits))

method("Standardised risks and risk differences", "glm and numDeriv::jacobian; mice::pool.scalar")
expect_table("observed", "risk_difference", wald(risk_differences(fit)), iterative)
expect_table("pooled", "risk_difference", pooled(fits, risk_differences), iterative)
expect_table("pooled", "probability", pooled(fits, standardised)[c("estimate", "std_error")], iterative)

method("Dunnett for odds ratios and risk differences", "glm; mvtnorm")
family <- function(extract) pool_family(lapply(fits, extract), df.residual(fits[[1]]))
expect_dunnett("dunnett", "odds_ratio", family(differences), rule = iterative, back = exp)
expect_dunnett("dunnett", "risk_difference", family(risk_differences), rule = iterative)

method("Firth's logistic regression, pooled", "brglm2; mice::pool.scalar")
expect_odds("firth", pooled(lapply(sets, firth, formula)))

method("Firth's logistic regression under separation", "brglm2; optim for the penalised likelihood ratio")
fit <- firth(transform(trial, response = y > 22), response ~ base + arm)
stopifnot(!any(fit$y[fit$model$arm == "control"] == 1))
expect_odds("separated", wald(differences(fit)))
x <- model.matrix(fit)
penalised <- function(beta) {
  p <- c(plogis(x %*% beta))
  sum(dbinom(fit$y, 1, p, log = TRUE)) + c(determinant(crossprod(x * sqrt(p * (1 - p))))$modulus) / 2
}
null <- optim(c(0, 0), function(beta) -penalised(c(beta, 0, 0, 0)), control = list(reltol = 1e-15, maxit = 5000))
expect_ratio("separated", 2 * (penalised(coef(fit)) + null$value))

method("Responders derived after imputation", "glm; mice::pool.scalar")
expect_odds("responder",
            pooled(lapply(sets, function(set) ordinary(transform(set, response = y >= 17), response ~ base + arm))))

method("Non-responder imputation", "glm")
expect_odds("nonresponder",
            wald(differences(ordinary(transform(trial, response = response %in% 1), response ~ base + arm))))
