# The bases that tests/design/test_r_habits.py expects, at new values inside and beyond the data.
x <- c(1, 2, 4, 7, 8, 11, 15, 16, 22)
new <- c(-1, 5, 30)
options(digits = 12)
print(t(predict(splines::ns(x, df = 3), new)[, ]))
print(t(predict(poly(x, 3), new)[, ]))
print((new - mean(x)) / attr(scale(x), "scaled:scale"))
