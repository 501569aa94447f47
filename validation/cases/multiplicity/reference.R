uses("mice", "mvtnorm", "multcomp")

# multcomp integrates at random, so it is asked for a tenth of the error that is allowed.
precise <- GenzBretz(maxpts = 2e7, abseps = 1e-6)
fit <- lm(y ~ base + arm, trial)
comparisons <- glht(fit, mcp(arm = "Dunnett"))
expect_adjusted <- function(analysis, p, rule) {
  expect_table(analysis, "difference", data.frame(p_adjusted = as.numeric(p), row.names = active_arms), rule)
}

method("Dunnett's test without imputation", "multcomp::glht; limits from mvtnorm")
expect_adjusted("observed", summary(comparisons, adjusted("single-step", algorithm = precise))$test$pvalues, integral())
expect_dunnett("observed", "difference", c(differences(fit), df = df.residual(fit)))

method("Step-down Dunnett without imputation", "multcomp::glht, free step-down")
expect_adjusted("observed_step_down", summary(comparisons, adjusted("free", algorithm = precise))$test$pvalues,
                integral())

method("Dunnett's test of five arms against the control", "multcomp::glht")
doses <- transform(read_data("doses.csv"), dose = factor(dose))
test <- summary(glht(lm(x2 ~ x1 + dose, doses), mcp(dose = "Dunnett")),
                adjusted("single-step", algorithm = precise))$test
expect_table("six_arms", "difference", data.frame(p_adjusted = c(test$pvalues), row.names = levels(doses$dose)[-1]),
             integral())

fits <- lapply(sets, function(set) lm(y ~ base + arm, set))
estimates <- lapply(fits, differences)
complete_df <- df.residual(fits[[1]])
family <- pool_family(estimates, complete_df)
integrated <- "lm; mvtnorm::pmvnorm integrated over the fractional df"

method("Two-sided Dunnett after imputation", integrated)
expect_dunnett("two_sided", "difference", family)

method("One-sided Dunnett after imputation", integrated)
expect_dunnett("greater", "difference", family, "greater", confidence = 0.975)
expect_dunnett("less", "difference", family, "less")

method("Dunnett with the 1987 df", integrated)
expect_dunnett("rubin", "difference", pool_family(estimates, Inf), confidence = 0.9)

method("Step-down Dunnett after imputation", integrated)
t <- directed(family, "two-sided")
steps <- sapply(t, function(own) {
  max_t_tail(own, cov2cor(family$covariance)[t <= own, t <= own, drop = FALSE], family$df, TRUE)
})
expect_adjusted("step_down", sapply(t, function(own) max(steps[t >= own])), integral())

each <- pool_each(estimates, complete_df)
margin <- qt(1 - 0.025 / length(active_arms), each$df) * each$std_error
for (name in c("Holm", "Bonferroni")) {
  method(paste0(name, "'s adjustment"), "mice::pool.scalar and p.adjust")
  expect_table(tolower(name), "difference", cbind(
    each[c("df", "p_value")], p_adjusted = p.adjust(each$p_value, tolower(name)),
    conf_low = each$estimate - margin, conf_high = each$estimate + margin
  ))
}
