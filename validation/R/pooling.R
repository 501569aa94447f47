# Pooling and many-to-one inference, assembled from mice and mvtnorm.
# An "estimate" here is one set's list(value, covariance), with the terms as the value's names.

differences <- function(fit, covariance = vcov(fit)) {
  own <- grep("^arm", names(coef(fit)))
  list(value = setNames(coef(fit)[own], sub("^arm", "", names(coef(fit))[own])),
       covariance = covariance[own, own, drop = FALSE])
}

# glm's covariance comes from the weights before its last step, so the fit is restarted from its estimate.
fit_logistic <- function(formula, data) {
  fit <- function(start) do.call(glm, list(formula, binomial, data, start = start, control = list(epsilon = 1e-14)))
  fit(coef(fit(NULL)))
}

with_t <- function(table) {
  margin <- qt(0.975, table$df) * table$std_error
  statistic <- table$estimate / table$std_error
  cbind(table, conf_low = table$estimate - margin, conf_high = table$estimate + margin,
        p_value = 2 * pt(-abs(statistic), table$df))
}

# Each term on its own, by mice::pool.scalar. An infinite `complete_df` gives Rubin's 1987 degrees of freedom.
pool_each <- function(estimates, complete_df) {
  terms <- names(estimates[[1]]$value)
  rows <- Map(function(j, df) {
    pooled <- mice::pool.scalar(sapply(estimates, function(e) e$value[[j]]),
                                sapply(estimates, function(e) e$covariance[j, j]), n = df, k = 0)
    with(pooled, data.frame(estimate = qbar, std_error = sqrt(t), df, riv = r, fmi))
  }, seq_along(terms), complete_df)
  with_t(`rownames<-`(do.call(rbind, rows), terms))
}

# The whole vector, with one df from the average relative increase in variance (Jiang, Zhou and Liang 2023).
pool_family <- function(estimates, complete_df) {
  m <- length(estimates)
  values <- do.call(rbind, lapply(estimates, `[[`, "value"))
  within <- Reduce(`+`, lapply(estimates, `[[`, "covariance")) / m
  between <- (1 + 1 / m) * cov(values)
  riv <- mean(diag(between %*% solve(within)))
  list(value = colMeans(values), covariance = within + between,
       df = mice:::barnard.rubin(m, riv / (1 + 1 / m), 1 + riv, complete_df))
}

# P(max T > t), or of max |T|. mvtnorm takes whole df only, so its normal probability is integrated over the scale.
max_t_tail <- function(t, correlation, df, two_sided) {
  k <- nrow(correlation)
  inside <- function(x) {
    mvtnorm::pmvnorm(rep(if (two_sided) -x else -Inf, k), rep(x, k), sigma = correlation,
                     algorithm = mvtnorm::Miwa(256))
  }
  if (is.infinite(df)) return(1 - as.numeric(inside(t)))
  integrand <- function(s) (1 - sapply(t * s, inside)) * dchisq(df * s^2, df) * 2 * df * s
  ends <- sqrt(qchisq(c(1e-10, 1 - 1e-10), df) / df)
  integrate(integrand, ends[1], ends[2], rel.tol = 1e-7, abs.tol = 1e-8)$value
}

directed <- function(family, alternative) {
  t <- family$value / sqrt(diag(family$covariance))
  switch(alternative, "two-sided" = abs(t), greater = t, less = -t)
}

dunnett_p <- function(family, alternative = "two-sided", terms = names(family$value)) {
  sapply(directed(family, alternative)[terms], max_t_tail, cov2cor(family$covariance), family$df,
         alternative == "two-sided")
}

# Records a family's estimates, single-step p-values and simultaneous limits. `back` undoes a log scale.
expect_dunnett <- function(analysis, quantity, family, alternative = "two-sided", confidence = 0.95,
                           rule = closed_form, back = identity, ...) {
  tail <- function(t) max_t_tail(t, cov2cor(family$covariance), family$df, alternative == "two-sided")
  critical <- uniroot(function(t) tail(t) - (1 - confidence), c(1.5, 4), tol = 1e-9)$root
  density <- (tail(critical - 0.01) - tail(critical + 0.01)) / 0.02
  error <- setNames(sqrt(diag(family$covariance)), names(family$value))
  adjusted <- dunnett_p(family, alternative)
  for (term in names(family$value)) {
    value <- family$value[[term]]
    expect(analysis, quantity, term, list(estimate = back(value), std_error = error[[term]], df = family$df), rule, ...)
    expect(analysis, quantity, term, list(p_adjusted = adjusted[[term]]), integral(), ...)
    limits <- value + c(conf_low = if (alternative == "less") -Inf else -critical,
                        conf_high = if (alternative == "greater") Inf else critical) * error[[term]]
    for (side in names(limits)) {
      stretch <- if (identical(back, exp)) exp(limits[[side]]) else 1
      expect(analysis, quantity, term, back(limits[side]), integral(stretch * error[[term]] / density), ...)
    }
  }
}
