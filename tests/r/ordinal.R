# Reference values for tests/ordinal, from the R package ordinal. Run from the repository's root.
library(ordinal)
options(digits = 10)
pima <- read.csv("rocreg/datasets/data/pima.csv")
pima$d <- as.integer(pima$diabetes == "Yes")
pima$band <- factor(findInterval(pima$glucose, c(90, 105, 125, 150)), ordered = TRUE)
pima$value <- factor(pima$glucose, ordered = TRUE)

report <- function(...) {
  fit <- clm(..., data = pima, link = "probit", control = clm.control(gradTol = 1e-10, maxIter = 500))
  kept <- -seq_along(fit$alpha)
  print(unname(coef(fit)[kept]))
  print(unname(sqrt(diag(vcov(fit)))[kept]))
  print(logLik(fit))
}
report(band ~ d * age, scale = ~ d + bmi)
report(band ~ d + age)
report(value ~ d, scale = ~ d)
report(value ~ d * age, scale = ~ d)
