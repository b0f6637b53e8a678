test_that("a formula splits into fixed terms, a field and groups", {
  parts <- split_formula(~ elev + gp(sd = stop("not evaluated")) + (1 | a / b) + offset(w) - 1)
  expect_identical(parts$fixed, ~ elev + offset(w) - 1)
  expect_identical(parts$field, quote(gp(sd = stop("not evaluated"))))
  expect_identical(parts$groups, list(a = "a", `a:b` = c("a", "b")))

  expect_identical(split_formula(~ matern3::gp())$fixed, ~1)
  expect_identical(split_formula(~ (1 | g) - 1)$fixed, ~ -1)
  expect_identical(split_formula(~ (x + (1 | g)) + y)$fixed, ~ (x) + y)
  expect_identical(split_formula(~ (1 | factor(g)))$groups, list(g = "g"))
  expect_identical(split_formula(~ (1 | `my id`))$groups[[1]], "my id")
})

test_that("a formula with neither is left alone, and so is R's or", {
  wet <- spatstat.geom::square(1)
  formulas <- c(
    ~1, ~ -1 + x * y, ~ ., ~ gp + m[, 1], ~ I(a | b), ~ ifelse(a | b, 1, 0):x, ~ (x > 1 | b),
    ~ x < 0 | y < 0, ~ (wet | steep), ~ sapply(x, function(u) u || b)
  )
  for (formula in formulas) {
    expect_identical(
      split_formula(formula, list(steep = TRUE)),
      list(fixed = formula, field = NULL, groups = list())
    )
  }
})

test_that("the groups are those that lme4 finds", {
  skip_if_not_installed("lme4")
  formulas <- c(
    ~ x + (1 | a), ~ (1 | a) + x + (1 | b), ~ (1 | a / b), ~ (1 | a / b / c) + (1 | d),
    ~ (1 | a:b) + (1 | c)
  )
  as_sets <- function(groups) vapply(unname(groups), function(names) toString(sort(names)), "")
  for (formula in formulas) {
    bars <- suppressWarnings(lme4::findbars(formula))
    expect_setequal(as_sets(split_formula(formula)$groups), as_sets(lapply(bars, all.vars)))
  }
})

test_that("a misplaced or unsupported term is refused", {
  faults <- list(
    `no random slope` = c(~ (x | g), ~ (1 + x | g), ~ (0 + x | g), ~ (1 + x || g), ~ (0 | g)),
    `needs parentheses` = c(~ 1 | g, ~ x + 1 | g, ~ x | g),
    `cannot be inside` = c(~ x:(1 | g), ~ x * gp(), ~ I(1 | g), ~ offset(gp()), ~ (x + gp())^2),
    `cannot be subtracted` = c(~ x - (1 | g), ~ -gp(), ~ x - (y + gp())),
    `group .* more than once` = c(~ (1 | a) + (1 | a / b), ~ (1 | a:b) + (1 | b:a)),
    `gp... more than once` = c(~ gp() + x + matern3::gp(1)),
    `not the name of a variable` = c(~ (1 | cut(x, 3)), ~ (1 | 2), ~ (1 | .), ~ (1 | d$g))
  )
  for (message in names(faults)) {
    for (formula in faults[[message]]) expect_refusal(split_formula(formula), "input", message)
  }
})
