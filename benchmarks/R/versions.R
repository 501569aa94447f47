packages <- c("mice", "mvtnorm", "multcomp", "coin", "nlme", "brglm2", "numDeriv", "jsonlite")
versions <- sapply(packages, function(package) format(packageVersion(package)))
cat("R ", format(getRversion()), ", ", paste(packages, versions, collapse = ", "), ".\n", sep = "")
