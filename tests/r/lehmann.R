# Writes tests/methods/lehmann/coxph.json. Run from the project's root: Rscript tests/r/lehmann.R
library(survival)
d <- read.csv("rocreg/datasets/data/pbcseq.csv")
d <- d[!is.na(d$ascites) & d$patient <= 120, ]
d$w <- d$albumin / mean(d$albumin)
control <- coxph.control(eps = 1e-13, toler.chol = 1e-15, iter.max = 50)

fit <- function(marker, right, ties, weighted) {
  formula <- as.formula(paste("Surv(", marker, ") ~", right))
  f <- coxph(formula, d, ties = ties, weights = if (weighted) w, cluster = patient, control = control)
  plain <- if (!weighted) coxph(formula, d, ties = ties, control = control)
  list(
    formula = paste(marker, "~", right), ties = ties, weighted = weighted, params = I(unname(coef(f))),
    clustered = I(sqrt(diag(f$var))), model = I(sqrt(diag(f$naive.var))), llf = f$loglik[2],
    zph = if (!weighted) unname(cox.zph(plain, transform = "km")$table)
  )
}
grid <- expand.grid(
  marker = c("bilirubin", "stage"), ties = c("efron", "breslow"), weighted = c(FALSE, TRUE),
  right = c("ascites", "ascites + age + ascites:age", "ascites + factor(edema) + log(ast)"),
  stringsAsFactors = FALSE
)
fits <- unname(Map(fit, grid$marker, grid$right, grid$ties, grid$weighted))

# P(bilirubin >= 2, 5) is the survival function just below those values.
survival <- lapply(c(efron = "efron", breslow = "breslow"), function(ties) {
  f <- coxph(Surv(bilirubin) ~ ascites * age, d, ties = ties, control = control)
  c(summary(survfit(f, data.frame(ascites = 1, age = c(40, 60))), times = c(1.99, 4.99))$surv)
})
lines <- vapply(fits, jsonlite::toJSON, "", digits = I(12), auto_unbox = TRUE, null = "null")
cat('{"survival": ', jsonlite::toJSON(survival, digits = I(12)), ',\n"fits": [\n', paste(lines, collapse = ",\n"),
    "\n]}\n", sep = "", file = "tests/methods/lehmann/coxph.json")

# Prints COXPH in tests/methods/test_strata.py.
for (ties in c("efron", "breslow")) {
  f <- coxph(Surv(bilirubin) ~ ascites * age + strata(stage), d, ties = ties, control = control)
  found <- list(
    fit = unname(c(coef(f), sqrt(diag(f$var)), f$loglik[2])), zph = unname(cox.zph(f)$table[, 1]),
    clustered = sqrt(diag(update(f, cluster = patient)$var))
  )
  cat('"', ties, '": ', jsonlite::toJSON(found, digits = I(10)), ",\n", sep = "")
}
