# The validation data, with the arms in the plans' order.

read_data <- function(name) {
  data <- read.csv(file.path("validation/data", name), na.strings = "", stringsAsFactors = TRUE)
  if (!is.null(data[["arm"]])) data$arm <- factor(data$arm, unique(as.character(data$arm)))
  data
}

trial <- read_data("trial.csv")
active_arms <- levels(trial$arm)[-1]
sets <- lapply(split(read_data("trial-sets.csv"), ~.imp)[-1], function(set) {
  replace(trial, c("weight", "smoker", "y", "response"), set[c("weight", "smoker", "y", "response")])
})

# R's `sitewest` is `site=west` in results.csv.
term_names <- function(names) sub("^(arm|site|smoker|sex)(.+)", "\\1=\\2", names)
