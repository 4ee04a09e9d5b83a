# The degrees of freedom stored in tests/inference/test_degrees.py. Run from the repository's root.
library(clubSandwich)
visits <- read.csv("rocreg/datasets/data/pbcseq.csv")
visits <- visits[!is.na(visits$ascites), ]
fit <- lm(bilirubin ~ ascites * age, visits)
cov <- vcovCR(fit, cluster = visits$patient, type = "CR2")
print(coef_test(fit, cov, test = "Satterthwaite")$df_Satt[-1], digits = 10)
print(linear_contrast(fit, cov, rbind(c(0, 1, 0, 35), c(0, 1, 0, 70)))$df, digits = 10)
print(Wald_test(fit, constrain_zero(2:4), cov, test = "HTZ")$df_denom, digits = 10)
