# Writes trial.sas7bdat, for which Python has no writer. Run in this folder, with haven 2.5.1.
library(haven)
trial <- data.frame(
  id = c("007", "07", "7", "8"),
  arm = c("Placebo", "Drug", "Placebo", "Drug"),
  y = c(0, 1.5, tagged_na("A"), NA)
)
attr(trial$y, "label") <- "Change in score"
write_sas(trial, "trial.sas7bdat")
