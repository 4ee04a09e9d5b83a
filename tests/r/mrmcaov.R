# Writes tests/inference/readers/mrmcaov.json from the simulated reads beside it.
# Run from the project's root: Rscript tests/r/mrmcaov.R
#
# The stored values come from the source of MRMCaov 0.3.0, not from its installed package: its functions for the
# design, the jackknife, the analysis of variance and the summaries were loaded first, with pROC's AUC as the metric.
if (!exists("mrmc")) library(MRMCaov)
wide <- read.csv("tests/inference/readers/reads.csv")
reads <- merge(wide[1:2], expand.grid(modality = 1:3, reader = 1:4))
reads$score <- mapply(function(k, m, r) wide[k, sprintf("M%dR%d", m, r)], reads$case, reads$modality, reads$reader)
numbers <- function(fit) {
  found <- summary(fit)
  list(
    means = found$test_means$Estimate, errors = found$test_means$StdErr,
    difference_error = found$test_diffs$StdErr[1], p_value = found$test_equality$`p-value`
  )
}
random <- function(rows) {
  kept <<- reads[rows, ]  # mrmc() looks for its data outside this function.
  numbers(mrmc(empirical_auc(disease, score), modality, reader, case, data = kept))
}
found <- with(reads, list(
  "crossed" = random(TRUE),
  "fixed readers" = numbers(mrmc(empirical_auc(disease, score), modality, fixed(reader), case, data = reads)),
  "fixed cases" = numbers(mrmc(empirical_auc(disease, score), modality, reader, fixed(case), data = reads)),
  "cases nested in readers" = random(case %% 4 == reader - 1),
  "cases nested in modalities" = random(case %% 3 == modality - 1),
  "missing reads" = random((case + 5 * reader + 11 * modality) %% 23 > 0)
))
jsonlite::write_json(found, "tests/inference/readers/mrmcaov.json", digits = 12, auto_unbox = TRUE, pretty = TRUE)
