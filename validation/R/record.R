# How a reference script records its values, and the tolerance of each kind of value.

# Each tolerance follows from how the two sides compute, and is a function of the reference value alone.
relative <- function(rule, share, floor) function(value) list(rule = rule, tolerance = share * max(abs(value), floor))
closed_form <- relative("closed form", 1e-9, 1e-3)
iterative <- relative("iterative", 1e-6, 1)
numerical <- relative("numerical", 1e-4, 1)

# A multivariate t probability is held to 1e-5. `slope` carries that error over to a limit or a tipping point.
integral <- function(slope = 1) function(value) list(rule = "integral", tolerance = 1e-5 * abs(slope))

# `error` is the standard error of the difference between the two sides.
monte_carlo <- function(error) function(value) list(rule = "Monte Carlo", tolerance = 4 * error)

recorded <- new.env()

# Names the method that the following values check.
method <- function(name, reference) {
  recorded$methods <- rbind(recorded$methods, data.frame(method = NROW(recorded$methods) + 1, name, reference))
}

# `values` is named by the columns of results.csv. `delta` is the control's shift and the active arms'.
expect <- function(analysis, quantity, term, values, rule = closed_form, visit = "", delta = c(NA, NA)) {
  for (column in names(values)) {
    value <- unname(values[[column]])
    stopifnot(length(value) == 1, !is.na(value))
    allowed <- rule(value)
    recorded$values <- rbind(recorded$values, data.frame(
      method = nrow(recorded$methods), analysis, quantity, term, visit, delta_control = delta[1],
      delta_active = delta[2], column, value, rule = allowed$rule,
      tolerance = if (is.finite(value)) signif(allowed$tolerance, 2) else 0
    ))
  }
}

# One row of `table` for each term, which is the row's name.
expect_table <- function(analysis, quantity, table, ...) {
  for (term in rownames(table)) expect(analysis, quantity, term, table[term, , drop = FALSE], ...)
}

uses <- function(...) {
  for (package in c(...)) suppressPackageStartupMessages(library(package, character.only = TRUE))
  versions <- sapply(c(...), function(package) packageDescription(package)$Version)
  recorded$versions <- data.frame(software = c("R", c(...)), version = c(format(getRversion()), versions))
}

write_recorded <- function(folder) {
  write.csv(recorded$values, file.path(folder, "reference.csv"), row.names = FALSE, na = "", quote = FALSE)
  write.csv(recorded$methods, file.path(folder, "methods.csv"), row.names = FALSE)
  write.csv(recorded$versions, file.path(folder, "versions.csv"), row.names = FALSE, quote = FALSE)
}
