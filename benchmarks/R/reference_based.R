# The jump-to-reference estimate from nlme's fit, to check our answer. It stands in for no peer's time.

source("benchmarks/R/common.R")
source("validation/R/repeated.R")
library(nlme)

fit <- gls(y ~ visit * (arm + base), subset(long_form(data), !is.na(y)), corSymm(form = ~ as.integer(visit) | id),
           varIdent(form = ~ 1 | visit), control = glsControl(opt = "optim", msTol = 1e-14, msMaxIter = 1000))
sigma <- unclass(getVarCov(fit, individual = which(complete.cases(data))[1]))
means <- function(data) matrix(predict(fit, long_form(data)), ncol = 4, byrow = TRUE)
own <- means(data)
reference <- means(transform(data, arm = 0))
y <- as.matrix(data[outcomes])
last <- sapply(seq_len(nrow(y)), function(i) {
  impute_subject(y[i, ], sum(!is.na(y[i, ])) + 1, "jump_to_reference", own[i, ], reference[i, ], sigma, sigma)[4]
})
answer("1 estimate", coef(lm(last ~ base + arm, data))[["arm"]], 1e-4)
