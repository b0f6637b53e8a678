groups_in <- function(formula, frame, ...) read_groups(split_formula(formula)$groups, frame, ...)

study <- data.frame(
  patient = c(100000, 6126, 6126, 100000),
  side = factor(c("right", "right", "left", "right"), c("right", "unused", "left"))
)

test_that("levels keep their labels and their order", {
  groups <- groups_in(~ (1 | patient / side) + (1 | side), study)
  expect_identical(
    groups$patient, list(name = "patient", variables = "patient", levels = c("6126", "100000"))
  )
  expect_identical(groups$side$levels, c("right", "left"))
  expect_identical(groups$`patient:side`$levels, c("6126:right", "6126:left", "100000:right"))
  expect_identical(group_levels(groups$`patient:side`, study), c(3L, 1L, 2L, 3L))
  expect_identical(group_levels(groups$patient, list(patient = c("100000", "7"))), c(2L, NA))
  expect_refusal(group_levels(groups$side, study["patient"]), "input", "`side` cannot be found")
})

test_that("a variable that cannot be a group is refused", {
  refused <- function(g, message) {
    expect_refusal(groups_in(~ (1 | g), list(g = g)), "input", message)
  }
  refused(factor(c("a", "a"), c("a", "b")), "only one level")
  refused(c(1, NA, 2), "1 missing value; the first is number 2")
  refused(c("a", "", "b"), "missing value")
  refused(addNA(factor(c("a", NA, "b"))), "missing value")
  refused(function(x, y) x, "a coordinate or a covariate")
  refused(diag(2), "a list or a matrix")
  expect_refusal(groups_in(~ (1 | x), study), "input", "a coordinate or a covariate")
  expect_refusal(groups_in(~ (1 | elev), study, "elev"), "input", "a coordinate or a covariate")
  expect_refusal(groups_in(~ (1 | site), study), "input", "found among `patient` and `side`")
  colons <- list(a = c("u:v", "u"), b = c("w", "v:w"))
  expect_refusal(groups_in(~ (1 | a:b), colons), "input", "both be called \"u:v:w\"")
})

test_that("the priors of standard deviations are set apart from those of coefficients", {
  groups <- groups_in(~ (1 | patient / side), study)
  priors_of <- function(given, ...) group_priors(check_coefficients(given), groups, ...)
  made <- priors_of(list(dose = prior_normal(), `side:patient_sd` = prior_gamma(4, 16)))
  expect_identical(made, list(
    coefficients = list(dose = prior_normal()),
    priors = list(patient_sd = prior_gamma(2, 3), `patient:side_sd` = prior_gamma(4, 16)),
    defaults = "patient_sd"
  ))
  expect_identical(
    unname(priors_of(list(`radius:patient_sd` = 0.2), "radius")$priors),
    list(new_prior("fixed", 0.2), prior_gamma(2, 6))
  )
  expect_identical(priors_of(prior_normal(), "prob")$priors$patient_sd, prior_gamma(2, 2))
  expect_length(group_priors(list(), list())$priors, 0)

  expect_refusal(priors_of(list(patient_sd = 0)), "argument", "`patient_sd` must be a number above")
  expect_refusal(priors_of(list(patient_sd = prior_flat())), "argument", "a proper prior")
  expect_refusal(priors_of(list(patient_sd = prior_uniform(-1, 1))), "argument", "between 0 and")
  twice <- list(patient_sd = 1, `prob:patient_sd` = 2)
  expect_refusal(priors_of(twice, "prob"), "argument", "more than one prior")
  expect_refusal(group_priors(list(), list(gp = "gp")), "input", "name of another parameter")
})
