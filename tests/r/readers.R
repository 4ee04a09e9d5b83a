# Writes the small made-up files in tests/io/data.
# Run from the project's root: Rscript tests/r/readers.R
library(haven)
setwd("tests/io/data")
study <- data.frame(
  id = c("007", "7", "1.1", "1.10"), score = c(0.7, NA, 0, -2.25), disease = c(0L, 1L, 1L, 0L),
  rating = c(1, 5, 2, 4), site = c("Zürich", "Bern ", NA, "Bern"),
  seen = as.Date(c("2024-01-31", "2024-02-01", NA, "1959-12-31"))
)
write_sas(study, "study.sas7bdat")
write_xpt(study, "study.xpt", version = 5)
saveRDS(study, "study.rds")
model <- lm(score ~ rating, study)
double <- function(x) 2 * x
save(study, model, double, file = "study.RData", compress = "xz")
pilot <- study[1:2, ]
save(study, pilot, file = "two.rda", version = 2)
saveRDS(1:3, "vector.rds")

scale_labels <- c(normal = 1, abnormal = 5)
labelled <- tibble::as_tibble(study)
labelled$disease <- labelled(study$disease, c(no = 0L, yes = 1L))
labelled$rating <- labelled(study$rating, scale_labels)
labelled$score[2] <- tagged_na("a")
write_dta(labelled, "study.dta")
labelled$score <- labelled_spss(c(0.7, 99, 0, -2.25), na_values = 99)
write_sav(labelled, "study.sav")
saveRDS(labelled, "labelled.rds")

types <- data.frame(
  grade = factor(c("low", "high", NA), c("low", "mid", "high"), ordered = TRUE),
  arm = addNA(factor(c("b", "a", NA), c("b", "a"))), flag = c(TRUE, NA, FALSE), count = c(1L, NA, 3L),
  time = as.POSIXct(c("2024-01-31 12:30:00", NA, "2024-02-01 00:00:00"), tz = "UTC"),
  large = bit64::as.integer64(c("9007199254740993", NA, "-1")), nothing = NA,
  row.names = c("first", "second", "third")
)
types$scaled <- scale(c(1, 2, 3))
types$nested <- list(1, 2:3, "a")
types$matrix <- matrix(1:6, 3)
saveRDS(types, "types.rds")
saveRDS(data.frame(a = 1, a = 2, check.names = FALSE), "repeated.rds")

# Objects of every type that a workspace can hold, saved before the data frame.
fitted <- glm(disease ~ rating, binomial, study)
others <- list(as.raw(1:3), new.env(), .BaseNamespaceEnv, mean, sum, 1i, 1:1e10, as.pairlist(as.list(1:1500)))
nested <- Reduce(function(a, b) call("+", a, b), 1:1500)
save(fitted, others, nested, study, file = "workspace.RData", compress = "xz")
save(fitted, study, file = "ascii.RData", ascii = TRUE, compress = "xz")

times <- data.frame(
  score = c(1, 2, 3), end = as.Date(c("2024-01-31", "9999-12-31", NA)), stay = hms::hms(hours = c(1, 30, NA)),
  stamp = as.POSIXct(c("2024-01-31 12:30:00", "9999-12-31 23:59:59", NA), tz = "UTC"),
  broken = as.Date("2024-01-31") + c(0, 5e6, 1)
)
write_sav(times, "times.sav")
write_xpt(times, "times.xpt", version = 5)
write_dta(times[names(times) != "stay"], "times.dta")
times$wait <- as.difftime(c(90, 1440, NA), units = "mins")
times$code <- as.character(c(1.5, 1e5, NA))
times$sorted <- sort(c(3L, 1L, 2L))
saveRDS(times, "times.rds")
