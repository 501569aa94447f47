# What every peer script shares. Each is run from the repository's root, with the folder of its work as argument.

folder <- commandArgs(trailingOnly = TRUE)[1]
plan <- jsonlite::read_json(file.path(folder, "plan.json"), simplifyVector = TRUE)
if (!is.null(plan$data)) data <- read.csv(file.path(folder, "data.csv"))
set.seed(1)

# `error` is how far from the truth this side's method may leave the value.
answer <- function(name, value, error) cat(sprintf("%s,%.17g,%.3g\n", name, value, error), sep = "")

# Prints the median time of up to nine runs, times `scale`, and returns the first result. Ten seconds are enough.
timed <- function(work, scale = 1) {
  times <- system.time(result <- work())[["elapsed"]]
  while (length(times) < 9 && sum(times) < 10) times <- c(times, system.time(work())[["elapsed"]])
  answer("seconds", median(times) * scale, 0)
  result
}
