skip_if_not_installed("spatstat.data")

three <- quick_fit(named_patterns(3), hardcore(), pooling = "hierarchical")

test_that("the shared parameters come first, and the others under their pattern's name", {
  lines <- capture.output(print(three))
  rows <- lines[-seq_len(grep("median", lines)[1])]
  expect_match(rows[1], "^radius_meanlog")
  expect_match(rows, "^radius\\[plot B\\] ", all = FALSE)
  expect_false(any(grepl("[2]", lines, fixed = TRUE)))
  expect_output(print(prior_summary(three)), "lambda[plot C]", fixed = TRUE)
  expect_equal(summary(three)$estimates$parameter, colnames(three[[1]]))
  expect_true("radius[2]" %in% tidy(three)$term)
})

test_that("a fit of 31 patterns prints one row for each", {
  withr::local_options(width = 80)
  fit <- quick_fit(spatstat.data::pyramidal$Neurons, iter = 10)
  for (lines in list(capture.output(print(fit)), capture.output(summary(fit)))) {
    expect_lt(length(lines), 31 + 30)
    expect_lte(max(nchar(lines)), 80)
    expect_lt(grep("^radius ", lines), grep("^1 ", lines))
    row <- grep("^7 ", lines, value = TRUE)
    cell <- sub("^7 +106 +(\\S+) \\((\\S+), (\\S+)\\).*", "\\1 \\2 \\3", row)
    expected <- quantile(as.matrix(fit)[, "lambda[7]"], c(0.5, 0.025, 0.975), names = FALSE)
    expect_equal(scan(text = cell, quiet = TRUE), expected, tolerance = 0.01)
  }
})

test_that("a wide or long summary is cut short in print(), and whole in summary()", {
  withr::local_options(width = 50)
  fit <- quick_fit(named_patterns(42), pooling = "none", iter = 3, chains = 1)
  brief <- capture.output(print(fit))
  expect_length(unique(substr(brief[startsWith(brief, "plot ")], 1, 6)), 40)
  expect_match(brief, "and 2 more", all = FALSE)
  whole <- grep("^plot p ", capture.output(summary(fit)), value = TRUE)
  expect_equal(sum(lengths(gregexpr("(", whole, fixed = TRUE))), 4)
})

test_that("columns are selected by parameter, by pattern, or by both", {
  selected <- function(parm, fit = three) rownames(confint(fit, parm))
  expect_equal(selected("radius"), paste0("radius[", 1:3, "]"))
  expect_equal(selected(c("radius[plot B]", "lambda[3]")), c("radius[2]", "lambda[3]"))
  expect_equal(selected("plot C"), c("lambda[3]", "radius[3]", "n_thinned[3]"))
  for (bad in list("radius[plot D]", NA, character(), list("radius"), 99)) {
    expect_refusal(confint(three, bad), "argument", "`parm`.*`lambda\\[plot A\\]`")
  }

  awkward <- quick_fit(setNames(named_patterns(4), c("2", "a", "a", "")), hardcore())
  expect_equal(selected("lambda[2]", awkward), "lambda[2]")
  expect_equal(selected("lambda['2']", awkward), "lambda[1]")
  expect_equal(selected("lambda[a #3]", awkward), "lambda[3]")
})

test_that("a unit with a multiplier never follows a number directly", {
  X <- spatstat.data::japanesepines
  fits <- list(
    quick_fit(X), quick_fit(X, hardcore(), edge = "open", band = 0.02, iter = 2),
    quick_fit(rep(list(X), 5), hardcore(), pooling = "hierarchical", iter = 2)
  )
  for (fit in fits) {
    text <- c(
      capture.output(summary(fit)),
      unlist(lapply(plot_types, function(type) drawn_text(suppressMessages(plot(fit, type)))$text)),
      drawn_text(plot(predictive_check(fit, nsim = 2)))$text
    )
    expect_match(text, "units of 5.7 metres", all = FALSE)
    expect_false(any(grepl("5.7 metres", gsub("(units of |per \\()5.7 metres", "", text))))
  }
  expect_equal(tidy(fits[[1]])$unit[1:2], c("per (5.7 metres)^2", "5.7 metres"))
  expect_true("log 5.7 metres" %in% tidy(fits[[3]])$unit)
})

test_that("a fit and its summary become data frames", {
  draws <- as.data.frame(three)
  expect_equal(as.matrix(draws[colnames(three[[1]])]), as.matrix(three))
  expect_equal(unlist(tail(as.list(draws[43, ]), 3)), c(.chain = 2, .iteration = 3, .draw = 43))
  rows <- as.data.frame(summary(three))
  expect_equal(rows$pattern[rows$name == "radius"], paste("plot", LETTERS[1:3]))
  expect_true(is.na(rows$pattern[rows$name == "radius_sdlog"]))
  skip_if_not_installed("posterior")
  expect_equal(posterior::as_draws_df(draws), posterior::as_draws_df(three))
})

test_that("brackets in a coefficient's name are no index of a random variable", {
  skip_if_not_installed("posterior")
  patterns <- named_patterns(3)
  image <- spatstat.geom::as.im(function(x, y) 6 * x, spatstat.geom::owin(), dimyx = 12)
  f <- cut(image, c(0, 2, 4, 6), right = FALSE, include.lowest = TRUE)
  names <- c("(Intercept)", "f[2,4)", "f[4,6]")
  fit <- quick_fit(patterns ~ f, hardcore(), iter = 5)
  variables <- posterior::as_draws_rvars(fit)
  expect_named(variables, c(names, "radius", "n_thinned"))
  expect_equal(posterior::nchains(variables), 2)
  for (name in names) {
    expected <- as.matrix(fit)[, paste0(name, "[", 1:3, "]")]
    expect_equal(posterior::draws_of(variables[[name]]), expected, ignore_attr = TRUE)
  }
  single <- quick_fit(patterns[[1]] ~ f, hardcore(), iter = 5)
  expect_equal(mean(posterior::as_draws_rvars(single)[["f[4,6]"]]), coef(single)[["f[4,6]"]])
  expect_equal(posterior::as_draws_rvars(three), posterior::as_draws_rvars(as.mcmc.list(three)))
})
