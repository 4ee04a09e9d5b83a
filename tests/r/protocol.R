# The numbers in tests/results/test_protocol.py and test_pooling.py.
library(survival)
options(digits = 10)
p <- rbind(MASS::Pima.tr, MASS::Pima.te)
p$d <- as.integer(p$type == "Yes")
cox <- coxph(Surv(glu) ~ d * age + bmi, p)
print(c(AIC(cox), BIC(cox)))
print(anova(cox)$Chisq)
print(rbind(fitted(cox), resid(cox))[, 1:3])
for (method in c("REML", "ML")) {
  normal <- nlme::gls(glu ~ d * age, p, weights = nlme::varIdent(form = ~ 1 | d), method = method)
  print(c(AIC(normal), BIC(normal), fitted(normal)[1:2], resid(normal)[1:2]))
}
rated <- ordinal::clm(factor(glu %/% 30) ~ d + age, scale = ~d, data = p, link = "probit")
print(c(AIC(rated), BIC(rated)))

# Five stand-ins for imputations: each turns a different tenth of the ages upside down.
sets <- lapply(0:4, function(k) transform(p, age = ifelse((seq_along(age) - 1) %% 10 == k, 102 - age, age)))
fits <- lapply(sets, function(s) coxph(Surv(glu) ~ d + age, s))
print(summary(mice::pool(mice::as.mira(fits), dfcom = 1e12)))
print(summary(mice::pool(mice::as.mira(fits), dfcom = 40)))
areas <- sapply(sets, function(s) {
  curve <- pROC::roc(s$d, s$age, direction = "<", quiet = TRUE)
  c(qlogis(curve$auc), pROC::var(curve) / (curve$auc * (1 - curve$auc))^2)
})
print(unlist(mice::pool.scalar(areas[1, ], areas[2, ])[c("qbar", "t", "df")]))
