uses("numDeriv", "brglm2")
source("validation/R/emax.R", local = TRUE)

data <- read_data("doses.csv")
doses <- sort(unique(data$dose))
derived <- list(
  probability = function(theta) setNames(plogis(log_odds(theta, doses)), doses),
  risk_difference = function(theta) derived$probability(theta)[-1] - derived$probability(theta)[[1]]
)

# Standard errors come from the Hessian of the unpenalised `likelihood`. The first `size` parameters are the curve's.
expect_fit <- function(analysis, at, likelihood, size = length(at)) {
  covariance <- solve(-hessian(likelihood, at, method.args = list(d = 0.02)))
  table <- with_t(data.frame(estimate = at, std_error = sqrt(diag(covariance)), df = Inf))
  curve <- seq_len(size)
  expect_table(analysis, "parameter", table[curve, c("estimate", "std_error", "conf_low", "conf_high")], numerical)
  expect_table(analysis, "missingness", table[-curve, c("estimate", "std_error")], numerical)
  for (quantity in names(derived)) {
    slope <- jacobian(derived[[quantity]], at[curve])
    errors <- sqrt(diag(slope %*% covariance[curve, curve] %*% t(slope)))
    expect_table(analysis, quantity, data.frame(estimate = derived[[quantity]](at[curve]), std_error = errors),
                 numerical)
  }
}

complete <- function(...) curve_objective(data$dose, data$y, ...)
expect_complete <- function(analysis, start, ...) expect_fit(analysis, maximise(complete(...), start), complete())
direct <- "Direct maximisation in plain R; numDeriv::hessian"

method("Emax by maximum likelihood", direct)
expect_complete("ml", curve_start)

method("Emax with the Hill coefficient estimated", direct)
expect_complete("hill", c(curve_start, hill = 1))

method("Emax with Firth's penalty, expected and observed information", direct)
expect_complete("firth", curve_start, "expected")
expect_complete("firth_observed", curve_start, "observed")

method("Selection model (IL)", direct)
subsets <- list(c("x1", "x2"), "x1", "x2", character())
fits <- lapply(subsets, fit_il, data = data)
likelihoods <- lapply(subsets, observed_likelihood, data = data)
expect_fit("il", fits[[1]], likelihoods[[1]], 3)

method("Choice of the missingness model by AIC", "The same, for each subset of the covariates")
best <- which.min(mapply(function(likelihood, at) length(at) - likelihood(at), likelihoods, fits))
stopifnot(best > 1)
expect_fit("selected", fits[[best]], likelihoods[[best]], 3)

method("Penalised selection model (FIL)", "The EM algorithm in plain R, with brglm2 for the missingness model")
expect_fit("fil", fit_fil(data, subsets[[1]]), likelihoods[[1]], 3)
expect_fit("fil_observed", fit_fil(data, subsets[[1]], "observed"), likelihoods[[1]], 3)

# A percentile's Monte Carlo error is that of a binomial share, carried over by the slope of the quantile function.
method("Bootstrap percentile intervals", "4,000 resamples within arms in plain R")
centre <- maximise(complete("expected"), curve_start)
resampled <- replicate(4000, {
  y <- unsplit(lapply(split(data$y, data$dose), sample, replace = TRUE), data$dose)
  maximise(curve_objective(data$dose, y, "expected"), centre, 0)
})
for (quantity in names(derived)) {
  draws <- apply(resampled, 2, derived[[quantity]])
  for (term in rownames(draws)) for (side in c("conf_low", "conf_high")) {
    level <- if (side == "conf_low") 0.025 else 0.975
    slope <- diff(quantile(draws[term, ], level + c(-0.01, 0.01), names = FALSE)) / 0.02
    expect("bootstrap", quantity, term, setNames(quantile(draws[term, ], level), side),
           monte_carlo(slope * sqrt(0.025 * 0.975 * (1 / 4000 + 1 / 2000))))
  }
}
