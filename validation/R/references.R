# Recomputes reference values. Run from the repository's root: Rscript validation/R/references.R [CASE ...]

cases <- commandArgs(trailingOnly = TRUE)
if (!length(cases)) cases <- list.dirs("validation/cases", full.names = FALSE, recursive = FALSE)
for (case in cases) {
  message(case)
  for (file in c("record.R", "data.R", "pooling.R", "random.R")) source(file.path("validation/R", file))
  set.seed(1)
  source(file.path("validation/cases", case, "reference.R"), local = new.env())
  write_recorded(file.path("validation/cases", case))
}
