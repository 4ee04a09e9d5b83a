# Writes rocreg/datasets/data/pbcseq.csv and prints the figures that tests/datasets checks.
# Run from the project's root: Rscript tests/r/datasets.R
d <- with(survival::pbcseq, data.frame(
  patient = id, day, age = round(age, 6), sex, treated = trt, bilirubin = bili, albumin,
  cholesterol = chol, alk_phosphatase = alk.phos, ast, platelets = platelet, prothrombin_time = protime,
  ascites, hepatomegaly = hepato, spiders, edema, stage, follow_up = futime,
  outcome = c("censored", "transplant", "died")[status + 1]
))
write.csv(d, "rocreg/datasets/data/pbcseq.csv", row.names = FALSE, quote = FALSE, na = "")
print(table(d$ascites, useNA = "always"))
print(table(d$treated[!duplicated(d$patient)]))
print(pROC::auc(d$ascites, d$bilirubin, direction = "<", levels = 0:1)[1], digits = 10)
