# The binary Emax model and its selection model (Zhang, Pradhan and Zhao). `data` has the columns dose and y.

curve_names <- c("E0", "Emax", "logED50")
curve_start <- setNames(c(-2, 3, 3), curve_names)

log_odds <- function(theta, dose) {
  hill <- if (length(theta) > 3) theta[[4]] else 1
  theta[[1]] + theta[[2]] * dose^hill / (exp(theta[[3]] * hill) + dose^hill)
}
symbolic <- deriv3(~ E0 + Emax * dose / (exp(logED50) + dose), curve_names, c(curve_names, "dose"))

# The curve's log-likelihood for outcomes or their expectations, plus half the log determinant of an information.
curve_objective <- function(dose, y, information = "none") {
  doses <- sort(unique(dose))
  events <- c(rowsum(y, dose, na.rm = TRUE))
  totals <- c(rowsum(1 - is.na(y), dose))
  function(theta) {
    p <- plogis(log_odds(theta, doses))
    value <- sum(events * log(p) + (totals - events) * log1p(-p))
    if (information == "none") return(value)
    eta <- symbolic(theta[1], theta[2], theta[3], doses)
    matrix <- crossprod(attr(eta, "gradient") * sqrt(totals * p * (1 - p)))
    if (information == "observed") matrix <- matrix - colSums(attr(eta, "hessian") * (events - totals * p))
    if (isTRUE(det(matrix) > 0)) value + log(det(matrix)) / 2 else -Inf
  }
}

# A general optimiser, then Newton's steps on numerical derivatives.
maximise <- function(objective, start, steps = 3) {
  at <- nlminb(start, function(x) -objective(x))$par
  for (step in seq_len(steps)) {
    at <- at - solve(numDeriv::hessian(objective, at, method.args = list(d = 0.01)), numDeriv::grad(objective, at))
  }
  at
}

missingness_design <- function(data, y, covariates) {
  cbind(`(Intercept)` = 1, y, dose = data$dose, as.matrix(data[covariates]))
}

# Each subject's chance of y = 0 and of y = 1, jointly with being seen or missing. It is 0 where y is seen to differ.
joint <- function(data, at, covariates) sapply(0:1, function(y) {
  missing <- is.na(data$y)
  dbinom(y, 1, plogis(log_odds(at[1:3], data$dose))) * (missing | data$y %in% y) *
    dbinom(missing, 1, plogis(missingness_design(data, y, covariates) %*% at[-(1:3)]))
})

observed_likelihood <- function(data, covariates) function(at) sum(log(rowSums(joint(data, at, covariates))))

selection_start <- function(data, covariates) c(curve_start, missingness_design(data, 0, covariates)[1, ] * 0)

fit_il <- function(data, covariates) maximise(observed_likelihood(data, covariates), selection_start(data, covariates))

# The EM algorithm, with both parts of the M-step penalised.
fit_fil <- function(data, covariates, information = "expected") {
  rows <- rbind(missingness_design(data, 0, covariates), missingness_design(data, 1, covariates))
  at <- selection_start(data, covariates)
  for (iteration in 1:2000) {
    weights <- prop.table(joint(data, at, covariates), 1)
    kept <- c(weights) > 0
    curve <- maximise(curve_objective(data$dose, weights[, 2], information), at[1:3], 1)
    missingness <- suppressWarnings(brglm2::brglmFit(
      rows[kept, ], rep(1 * is.na(data$y), 2)[kept], c(weights)[kept], start = at[-(1:3)], family = binomial(),
      control = list(type = "AS_mean", epsilon = 1e-10)
    ))$coefficients
    if (max(abs(c(curve, missingness) - at)) < 1e-8) return(at)
    at[] <- c(curve, missingness)
  }
  stop("The EM algorithm did not converge.")
}
