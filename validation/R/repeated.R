# The repeated-measures model, written out with dense matrices. `data` has a row a subject, and columns y1 to y4.

outcomes <- paste0("y", 1:4)

# One row for each subject and visit, subject by subject.
long_form <- function(data) {
  long <- data[rep(seq_len(nrow(data)), each = 4), setdiff(names(data), outcomes)]
  transform(long, visit = factor(rep(1:4, nrow(data))), y = c(t(data[outcomes])))
}

# REML by the average information algorithm. The parameters are the distinct cells of each group's covariance.
reml <- function(data, formula, by_arm = FALSE, theta = NULL) {
  long <- subset(long_form(data), !is.na(y))
  x <- model.matrix(formula, long)
  cell <- matrix(0, 4, 4)
  cell[lower.tri(cell, TRUE)] <- 1:10
  cell <- pmax(cell, t(cell))
  pairs <- which(outer(long$id, long$id, "=="), arr.ind = TRUE)
  group <- if (by_arm) as.integer(long$arm)[pairs[, 1]] - 1 else 0
  parameter <- cell[matrix(as.integer(long$visit)[pairs], ncol = 2)] + 10 * group
  if (is.null(theta)) theta <- rep((5 + 5 * diag(4))[lower.tri(cell, TRUE)], max(group) + 1)
  filled <- function(values) `[<-`(matrix(0, nrow(x), nrow(x)), pairs, values)
  for (iteration in 1:500) {
    precision <- chol2inv(chol(filled(theta[parameter])))
    weighted <- precision %*% x
    covariance <- solve(crossprod(x, weighted))
    projection <- precision - weighted %*% covariance %*% t(weighted)
    residual <- c(projection %*% long$y)
    working <- `[<-`(matrix(0, nrow(x), length(theta)), cbind(pairs[, 1], parameter), residual[pairs[, 2]])
    score <- c(crossprod(working, residual) - rowsum(projection[pairs], parameter)) / 2
    average <- crossprod(working, projection %*% working) / 2
    step <- solve(average, score)
    if (max(abs(step)) < 1e-8) break
    theta <- theta + step / max(1, max(abs(step)) / 1.5)
  }
  stopifnot(iteration < 500)
  list(
    beta = c(covariance %*% crossprod(weighted, long$y)), covariance = covariance, theta = theta, formula = formula,
    sigma = function(arm) matrix(theta[cell + 10 * by_arm * (as.integer(arm) - 1)], 4),
    slope = function(j) filled(parameter == j), precision = precision, weighted = weighted, projection = projection,
    average = average
  )
}

# Kenward and Roger's (1997) adjusted standard errors and df for the rows of `contrasts`, from the observed information.
kenward_roger <- function(fit, contrasts) with(fit, {
  slopes <- lapply(seq_along(theta), slope)
  projected <- lapply(slopes, function(s) projection %*% s)
  traces <- sapply(projected, function(a) sapply(projected, function(b) sum(a * t(b))))
  w <- solve(2 * average - traces / 2)
  sides <- lapply(slopes, `%*%`, weighted)
  p <- lapply(sides, crossprod, weighted)
  excess <- 0
  for (a in seq_along(theta)) for (b in seq_along(theta)) {
    excess <- excess + w[a, b] * (crossprod(sides[[a]], precision %*% sides[[b]]) - p[[a]] %*% covariance %*% p[[b]])
  }
  adjusted <- contrasts %*% (covariance + 2 * covariance %*% excess %*% covariance) %*% t(contrasts)
  df <- apply(contrasts, 1, function(l) {
    gradient <- sapply(p, function(each) l %*% covariance %*% each %*% covariance %*% l)
    2 * (l %*% covariance %*% l)^2 / (gradient %*% w %*% gradient)
  })
  list(value = setNames(c(contrasts %*% beta), rownames(contrasts)), covariance = adjusted, df = df)
})

# Fills `wanted` from the other known values of `y`, by the conditional mean or by a draw.
condition <- function(y, wanted, mean, sigma, random) {
  if (!any(wanted)) return(y)
  known <- !is.na(y)
  slopes <- sigma[wanted, known, drop = FALSE]
  if (any(known)) slopes <- slopes %*% solve(sigma[known, known])
  y[wanted] <- mean[wanted] + slopes %*% (y - mean)[known]
  if (random) y[wanted] <- y[wanted] + rnorm(sum(wanted)) %*% chol(sigma[wanted, wanted] - slopes %*% sigma[known,
                                                                                                            wanted])
  y
}

# One subject (Carpenter, Roger and Kenward 2013): gaps before the event under MAR, then the rest given those.
impute_subject <- function(y, event, strategy, own, reference, own_sigma, reference_sigma, random = FALSE) {
  after <- seq_along(y) >= event & strategy != "mar"
  y[!after] <- condition(replace(y, after, NA), is.na(y) & !after, own, own_sigma, random)[!after]
  advantage <- if (event > 1) (own - reference)[event - 1] else 0
  mean <- switch(
    strategy, mar = own, jump_to_reference = ifelse(after, reference, own), copy_reference = reference,
    copy_increments = ifelse(after, reference + advantage, own), last_mean = ifelse(after, own[event - 1], own)
  )
  condition(y, is.na(y), mean, if (strategy == "last_mean") own_sigma else reference_sigma, random)
}
