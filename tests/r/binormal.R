# Writes tests/binormal/gls.json. Run from the project's root: Rscript tests/r/binormal.R
library(nlme)
d <- read.csv("rocreg/datasets/data/pbcseq.csv")
d <- d[!is.na(d$ascites) & d$patient <= 120, ]
spreads <- list(
  "1" = NULL, "ascites" = varExp(form = ~ascites),
  "ascites + albumin" = varComb(varExp(form = ~ascites), varExp(form = ~albumin))
)
fit <- function(right, scale, method) {
  formula <- paste("log(bilirubin) ~", right)
  f <- gls(as.formula(formula), d, weights = spreads[[scale]], method = method)
  slopes <- if (scale != "1") coef(f$modelStruct$varStruct, unconstrained = FALSE)
  # After ML, gls inflates the covariance by n / (n - p); undo that.
  shrink <- if (method == "ML") 1 - length(coef(f)) / nrow(d) else 1
  list(
    formula = formula, scale = scale, reml = method == "REML", llf = c(logLik(f)),
    params = unname(c(coef(f), log(f$sigma), slopes)), bse = unname(sqrt(shrink * diag(vcov(f))))
  )
}
grid <- expand.grid(
  right = c("ascites", "ascites + age", "ascites + sex + age + ascites:age"), scale = names(spreads),
  method = c("REML", "ML"), stringsAsFactors = FALSE
)
lines <- vapply(Map(fit, grid$right, grid$scale, grid$method), jsonlite::toJSON, "", digits = I(12), auto_unbox = TRUE)
profile <- MASS::boxcox(bilirubin ~ ascites + age, data = d, lambda = seq(-1, 1, 1e-4), plotit = FALSE)
cat('{"power": ', profile$x[which.max(profile$y)], ',\n"fits": [\n', paste(lines, collapse = ",\n"), "\n]}\n",
    sep = "", file = "tests/binormal/gls.json")
