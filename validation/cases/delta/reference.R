uses("mice", "mvtnorm", "sandwich")

complete_df <- nrow(trial) - 5
shifted <- function(delta, weight = 1) {
  shift <- ifelse(is.na(trial$y), weight * ifelse(trial$arm == "control", delta[1], delta[2]), 0)
  lapply(sets, function(set) transform(set, y = y + shift))
}
fit_sets <- function(...) lapply(shifted(...), function(set) lm(y ~ base + arm, set))
family <- function(...) pool_family(lapply(fit_sets(...), differences), complete_df)
refitted <- "lm on each shifted set; mvtnorm"

method("One shift for all arms", refitted)
expect_dunnett("together", "difference", family(c(-3, -3)), delta = c(-3, -3))

method("A grid of shifts", refitted)
for (delta in list(c(0, 0), c(0, -4), c(2, -12))) expect_dunnett("grid", "difference", family(delta), delta = delta)

method("Shifts weighted by the reason for leaving", refitted)
weight <- c(adverse = 0.5, efficacy = 1, moved = 0)[as.character(trial$reason)]
expect_dunnett("weighted", "difference", family(c(0, -4), weight), delta = c(0, -4))

method("Shifts with unequal variances", "lm on each shifted set; sandwich::vcovHC")
estimates <- lapply(fit_sets(c(0, -4)), function(fit) differences(fit, vcovHC(fit, "HC2")))
expect_table("unequal", "difference", pool_each(estimates, Inf)[c("estimate", "std_error", "riv")], delta = c(0, -4))

method("Shifts before responders are derived", "glm on each shifted set; mice::pool.scalar")
estimates <- lapply(shifted(c(0, -2.005)), function(set) differences(fit_logistic(y >= 17 ~ base + arm, set)))
table <- transform(pool_each(estimates, complete_df), estimate = exp(estimate))
expect_table("responder", "odds_ratio", table[c("estimate", "std_error", "df", "p_value")], iterative,
             delta = c(0, -2.005))

# Walks away from 0 until the conclusion changes, then solves within that step.
method("Tipping points", "uniroot on the adjusted p-value, refitting at each step")
for (control in c(0, 2)) for (term in active_arms) {
  excess <- function(active) dunnett_p(family(c(control, active)), terms = term) - 0.05
  at_zero <- excess(0) > 0
  far <- Find(function(active) (excess(active) > 0) != at_zero, -(1:12))
  if (is.null(far)) next
  root <- uniroot(excess, far + 0:1, tol = 1e-9)$root
  slope <- (excess(root + 0.01) - excess(root - 0.01)) / 0.02
  expect("grid", "tipping_point", term, list(estimate = root), integral(1 / slope), delta = c(control, NA))
}
