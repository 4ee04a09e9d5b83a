# Prints the figures that tests/placement checks. Run from the project's root: Rscript tests/r/placement.R
show <- function(label, x) cat(label, format(unname(x), digits = 10), "\n")
d <- read.csv("rocreg/datasets/data/pima.csv")
case <- d$diabetes == "Yes"

model <- lm(glucose ~ age + bmi, d[!case, ])
r <- round(d$glucose - predict(model, d), 9)
placed <- sapply(r[case], function(x) mean(r[!case] > x) + mean(r[!case] == x) / 2)
normal <- pnorm(r[case] / sigma(model), lower.tail = FALSE)
show("coefficients", coef(model))
show("auc, empirical and normal", 1 - c(mean(placed), mean(normal)))
show("pauc to FPR 0.2", c(mean(pmax(0.2 - placed, 0)), mean(pmax(0.2 - normal, 0))))
show("sensitivity at FPR 0.1", c(mean(placed <= 0.1), mean(normal <= 0.1)))
show("normal threshold", predict(model, data.frame(age = 40, bmi = 30)) + qnorm(0.9) * sigma(model))

band <- cut(d$age, c(0, 25, 35, 100))
areas <- sapply(levels(band), function(b) {
  with(d[band == b, ], pROC::auc(diabetes, glucose, levels = c("No", "Yes"), direction = "<")[1])
})
show("strata", weighted.mean(areas, table(band[case])))

roc_glm <- function(formula, placed, link, grid) {
  rows <- expand.grid(i = seq_along(placed), t = grid)
  rows <- cbind(rows, d[case, ][rows$i, ], u = placed[rows$i] <= rows$t, q = make.link(link)$linkfun(rows$t))
  coef(glm(formula, binomial(link), rows, control = list(epsilon = 1e-15, maxit = 200)))
}
show("probit", roc_glm(u ~ age + q, placed, "probit", 1:10 / 11))
show("logit, normal, slope", roc_glm(u ~ age + q + q:bmi, normal, "logit", 1:10 / 11))
show("restricted", roc_glm(u ~ age + q, placed, "probit", 0.05 + 0.25 * 1:20 / 21))
