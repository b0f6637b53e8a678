square <- spatstat.geom::square(1)
radii <- c(a = 0.1, b = 0.25)
typed <- withr::with_seed(
  1, rMaternIII(c(a = 100, b = 100), multitype(lapply(radii, hardcore), between = NULL))
)
is_hidden <- seq_len(typed$n) %% 3 == 0
partial <- spatstat.geom::setmarks(typed, replace(typed$marks, is_hidden, NA))
blank <- spatstat.geom::setmarks(typed, replace(typed$marks, TRUE, NA))
unmarked <- spatstat.geom::unmark(typed)

sampled <- multitype(hardcore(), NULL, unknown = "sample")
two_kinds <- multitype(hardcore(), NULL, kinds = 2)
fits <- list(
  partial = quick_fit(partial, sampled, warmup = 40),
  kinds = quick_fit(unmarked, two_kinds, warmup = 40)
)

test_that("the types' probabilities keep what was recorded, and what the radii imply", {
  known <- multitype(lapply(radii, hardcore), NULL, unknown = "sample")
  chances <- latent(quick_fit(partial, known, warmup = 40), "types")
  expect_equal(dimnames(chances), list(NULL, c("a", "b")))
  expect_equal(rowSums(chances), rep(1, typed$n))
  expect_equal(chances[!is_hidden, "a"], as.numeric(typed$marks[!is_hidden] == "a"))
  for (type in names(radii)) {
    distances <- spatstat.geom::nncross(partial, partial[partial$marks %in% type], what = "dist")
    expect_equal(unique(chances[is_hidden & distances < radii[type], type]), 0)
  }
  recorded <- latent(suppressMessages(quick_fit(typed, sampled)), "types")
  expect_equal(recorded[, "a"], as.numeric(typed$marks == "a"))
})

test_that("kinds are named by rising radius, in the draws and in their types alike", {
  draws <- as.matrix(fits$kinds)[, c("radius[1,1]", "radius[2,2]")]
  expect_true(all(draws[, 1] <= draws[, 2]))
  patterns <- latent(fits$kinds, "positions")
  closest <- t(sapply(patterns, function(X) sapply(split(X), spatstat.geom::minnndist)))
  expect_true(all(closest >= draws[attr(patterns, "draw"), ]))
  is_first <- sapply(patterns, function(X) X$marks == "1")
  expect_equal(latent(fits$kinds, "types")[, "1"], rowMeans(is_first))
})

test_that("draws from the prior are not sorted, and their print does not say that they are", {
  prior <- matern3(unmarked, two_kinds, prior_only = TRUE, chains = 1, iter = 100, seed = 1)
  expect_true(any(as.matrix(prior)[, "radius[1,1]"] > as.matrix(prior)[, "radius[2,2]"]))
  expect_no_match(capture.output(print(prior)), "rising")
})

test_that("kinds with different kernels keep the names of their list", {
  within <- list(`1` = hardcore(0.25), `2` = hardcore(prior_uniform(0, 0.1)))
  fit <- quick_fit(unmarked, multitype(within, NULL, kinds = 2), iter = 5)
  expect_lte(max(as.matrix(fit)[, "radius[2,2]"]), 0.1)
  expect_no_match(capture.output(print(fit)), "rising")
})

test_that("blank marks are no marks, and `unknown` changes nothing if no type is missing", {
  draws <- function(...) as.matrix(quick_fit(..., iter = 3))
  expect_identical(draws(blank, two_kinds), draws(unmarked, two_kinds))
  expect_message(needless <- draws(typed, sampled), "nothing to infer")
  expect_identical(needless, draws(typed, multitype(hardcore(), NULL)))
})

test_that("a term of the kernel may vary only among the points without a type", {
  by_dose <- multitype(hardcore(~dose), NULL, unknown = "sample")
  fit <- quick_fit(list(typed, blank), by_dose, data = data.frame(dose = 0:1), iter = 2)
  expect_true("radius:dose[a,a]" %in% colnames(fit[[1]]))
})

test_that("a run that is extended goes on with its own labels, and gives the same draws", {
  shorter <- quick_fit(unmarked, two_kinds, warmup = 40, iter = 15)
  expect_equal(as.matrix(extend(shorter, 25)), as.matrix(fits$kinds))
})

test_that("the model and the fit say what was not recorded", {
  expect_output(print(two_kinds), "2 kinds that were not recorded")
  expect_output(print(sampled), "sampled where they are missing")
  expect_output(print(fits$kinds), "2 kinds that were not recorded, named by rising radius")
  expect_output(print(fits$partial), paste(sum(is_hidden), "points of unknown type"))
})

test_that("simulations have every type, and residuals take all the types together", {
  for (fit in fits) {
    expect_false(anyNA(simulate(fit, seed = 1, drop = TRUE)$marks))
    expect_length(fitted(fit), typed$n)
    expect_equal(sum(residuals(fit)$atoms), typed$n)
    expect_refusal(marginal_likelihood(fit), "model", "unknown types.*predictive_check")
  }
})

test_that("a check of pairs of types needs some recorded types", {
  expect_length(predictive_check(fits$partial, "Lcross", nsim = 3)$patterns, 3)
  expect_refusal(predictive_check(fits$kinds, "Lcross", nsim = 3), "model", "not recorded")
  envelope <- function(fit, ...) spatstat.explore::envelope(fit, ..., nsim = 3)
  expect_refusal(envelope(fits$partial, spatstat.explore::Kcross), "model", "predictive_check")
  expect_refusal(envelope(fits$kinds, spatstat.explore::Kcross), "model", "Leave out `fun`")
  expect_equal(expect_silent(envelope(fits$partial))$obs, envelope(fits$kinds)$obs)
})

test_that("types that do not suit the call are refused, with the remedy", {
  expect_refusal(quick_fit(typed, two_kinds), "input", "has types.*unmark")
  expect_refusal(quick_fit(list(unmarked, partial), two_kinds), "input", "X\\[\\[2]]` has types")
  frame <- as.data.frame(typed)
  expect_refusal(quick_fit(frame, two_kinds, window = square), "input", "has types in `marks`")
  expect_refusal(quick_fit(partial, multitype()), "input", "point 3.*unknown = \"sample\"")
  expect_refusal(quick_fit(blank, sampled), "input", "every point.*kinds = 2")
  expect_refusal(quick_fit(unmarked, sampled), "input", "no marks.*kinds = 2")
  expect_refusal(
    quick_fit(list(partial, blank), sampled, pooling = "none"), "input",
    "every point of `X\\[\\[2]]`"
  )
  expect_refusal(latent(quick_fit(unmarked, iter = 2), "types"), "model", "no types")
})

test_that("bad arguments and models that cannot sample types are refused", {
  expect_refusal(multitype(kinds = 1), "argument", "`kinds`.*at least 2")
  expect_refusal(multitype(kinds = 2.5), "argument", "`kinds`")
  expect_refusal(multitype(unknown = "guess"), "argument", "`unknown`")
  expect_refusal(multitype(unknown = "refuse", kinds = 2), "argument", "Leave out `unknown`")
  exact <- sigmoid_gp(method = "exact")
  expect_refusal(quick_fit(unmarked, two_kinds, exact), "model", "`kinds` needs.*basis")
  expect_refusal(quick_fit(partial, sampled, exact), "model", "`unknown = \"sample\"` needs")
  by_type <- multitype(hardcore(~marks), unknown = "sample")
  expect_refusal(quick_fit(partial, by_type), "model", "holds the types")
  in_four <- withr::with_seed(1, matrix(runif(40), 10))
  expect_refusal(
    quick_fit(in_four, two_kinds, window = plain_box(1, 1, 1, 1)), "model", "at most 3 dimensions"
  )
})

test_that("sampling that has no choice to make is reported", {
  fit_types <- function(labels) {
    X <- spatstat.geom::setmarks(unmarked, factor(rep_len(labels, unmarked$n)))
    matern3(X, sampled, chains = 1, iter = 2, prior_only = TRUE)
  }
  expect_message(fit_types(c("a", "Unknown")), "nothing to infer. `Unknown` counts as a type")
  expect_warning(fit_types(c("a", NA)), "`a` is the only recorded type")
  expect_no_condition(fit_types(c("a", "b", NA)))
  expect_warning(fit_types(c("b", "c", NA, rep("a", 999))), "types `b` .* so their .* Merge each")
})

test_that("the probabilities of types are named after the rows of an unsorted data frame", {
  cells <- image_cells()
  cells <- cells[order(cells$x), c("x", "y", "image", "lineage")]
  cells$lineage[1:5] <- NA
  for (names in list(NULL, paste0("cell", seq_len(nrow(cells))))) {
    rownames(cells) <- names
    fit <- quick_fit(cells, sampled, id = "image", window = spatstat.geom::owin(), iter = 2)
    chances <- do.call(rbind, latent(fit, "types"))[rownames(cells), ]
    expect_equal(unname(chances[-(1:5), "a"]), as.numeric(cells$lineage[-(1:5)] == "a"))
  }
  updated <- latent(update(fit, iter = 1), "types")
  expect_equal(rownames(updated$i1), rownames(cells)[cells$image == "i1"])
  expect_refusal(plot(fit, "residuals", parameters = "a"), "argument", "all types together")
})
