# The contrasts of a design, and the print of a whole study.

study_cells <- image_cells()
study_cells$stage <- c("early", "mid", "late", "late")[study_cells$patient - 10]
study_cells$stage <- factor(study_cells$stage, c("early", "mid", "late"))
study_cells$sex <- ifelse(study_cells$image %in% c("i1", "i3", "i5", "i6", "i8"), "f", "m")
study_cells$species <- rep_len(paste0("species", 1:12), nrow(study_cells))
study_cells$image <- paste0(study_cells$image, ifelse(study_cells$size > 1.5, "a", "b"))

# A short fit of the study. The contrasts are linear in the draws, so draws from the prior test them
# as well.
study_fit <- function(formula, ..., prior_only = TRUE, iter = 30) {
  suppressWarnings(suppressMessages(matern3(
    formula, ..., id = "image", window = spatstat.geom::owin(), chains = 1, iter = iter,
    warmup = 2, seed = 1, prior_only = prior_only
  )))
}

printed_lines <- function(fit) {
  withr::local_options(width = 80)
  lines <- utils::capture.output(print(fit))
  testthat::expect_lte(length(lines), 30)
  testthat::expect_lte(max(nchar(lines)), 80)
  lines
}

test_that("a study prints one screen, which leads with its contrasts", {
  fit <- study_fit(
    study_cells ~ stage + gp() + (1 | patient) + (1 | image),
    probabilistic(~ stage + (1 | patient)),
    observation = imperfect(rounding = 0.001), prior_only = FALSE, iter = 6
  )
  lines <- printed_lines(fit)
  ratios <- grep("^Ratios by stage", lines)
  expect_lte(ratios, 6)
  expect_match(lines[ratios + 6], "^  radius +late / mid ")
  shown <- scan(text = gsub(".*mid|[(),]", "", lines[ratios + 6]), quiet = TRUE)
  draws <- as.matrix(fit)
  ratio <- exp(draws[, "radius:stagelate"] - draws[, "radius:stagemid"])
  expect_equal(shown, quantile(ratio, c(0.5, 0.025, 0.975), names = FALSE), tolerance = 0.02)
  expect_match(lines[ratios + 8:10], "_sd ")
  expect_match(lines, "^Not converged", all = FALSE)
  expect_match(lines, "summary\\(fit\\).* 24 deviations, 16 counts", all = FALSE)
  expect_false(any(grepl("stagelate", lines)))
  expect_output(print(summary(fit)), "Priors.*Ratios by stage.*radius:stagelate.*n_thinned")
})

test_that("many types print one screen, with the surest contrasts", {
  additive <- multitype(probabilistic(~sex), pairs = "additive", by = "species")
  fit <- study_fit(study_cells ~ stage, additive)
  fit[[1]][, "stagelate[species7]"] <- 5 + fit[[1]][, "stagelate[species7]"] / 1000
  lines <- printed_lines(fit)
  expect_match(lines, "intensity\\[species7\\] +stage: late / early +148", all = FALSE)
  expect_match(lines, "^  radius +sex: m / f", all = FALSE)
  expect_match(lines, "and 31 more", all = FALSE)
  expect_match(lines, "radius\\[...\\] +12 medians", all = FALSE)
})

test_that("the contrasts are those of emmeans", {
  skip_if_not_installed("emmeans")
  expect_as_emmeans <- function(fit, part, variable, specs, ...) {
    grid <- suppressMessages(emmeans::emmeans(fit, specs, part = part, ...))$contrasts
    ratios <- exp(unname(as.matrix(coda::as.mcmc(grid, sep.chains = FALSE))))
    reported <- summary(fit, level = 0.8)$contrasts
    reported <- reported[reported$part == part & reported$variable == variable, ]
    expected <- t(apply(ratios, 2, quantile, c(0.1, 0.5, 0.9), names = FALSE))
    expect_equal(unname(log(as.matrix(reported[c("lower", "median", "upper")]))), log(expected))
    expect_equal(reported$above_one, colMeans(ratios > 1))
    reported$contrast
  }
  fit <- study_fit(
    study_cells ~ sex * x + stage + log(dose) + offset(dose / 9),
    probabilistic(~ stage + sex * size + poly(dose, 2), prob = ~ sex * dose),
    loglinear(shared = TRUE)
  )
  labels <- expect_as_emmeans(fit, "intensity", "stage", revpairwise ~ stage)
  expect_equal(labels, c("mid / early", "late / early", "late / mid"))
  for (part in c("intensity", "radius", "prob")) {
    expect_as_emmeans(fit, part, "sex", revpairwise ~ sex)
  }
  step <- function(part, start) {
    expect_as_emmeans(fit, part, "dose", revpairwise ~ dose, at = list(dose = start + 0:1))
  }
  expect_equal(step("intensity", 4), "5 / 4")
  expect_match(step("radius", mean(study_cells$dose)), " / ")
  expect_equal(step("prob", mean(study_cells$dose)), "per unit")
  expect_false("size" %in% summary(fit)$contrasts$variable)

  typed <- study_fit(study_cells ~ stage, multitype(probabilistic(~stage), by = "lineage"))
  expect_as_emmeans(typed, "intensity", "stage", revpairwise ~ stage | type)
  expect_as_emmeans(typed, "radius", "stage", revpairwise ~ stage | pair)

  additive <- multitype(probabilistic(~stage), pairs = "additive", by = "lineage")
  additive <- study_fit(study_cells ~ 1, additive)
  expect_as_emmeans(additive, "radius", "stage", revpairwise ~ stage)
  means <- emmeans::emmeans(additive, ~ type | stage, part = "radius")
  expect_equal(summary(means)$emmean[2], median(log(as.matrix(additive)[, "radius[b]"])))
})

test_that("a small design prints its contrasts, and keeps to one screen", {
  few <- study_cells[study_cells$image %in% c("i1a", "i4a", "i6a", "i8a"), ]
  few$lineage[1:3] <- NA
  additive <- multitype(
    probabilistic(~ stage + (1 | patient)), pairs = "additive", by = "lineage", unknown = "sample"
  )
  lines <- printed_lines(study_fit(few ~ stage, additive))
  expect_lte(grep("^Ratios by stage", lines), 6)
  expect_match(lines, "3 points of unknown type", all = FALSE)

  expect_output(print(study_fit(few ~ (1 | patient), NULL)), "groups' 4 deviations, see `summary")
  two <- few[few$image %in% c("i1a", "i8a"), ]
  expect_output(print(study_fit(two ~ 1, hardcore(~stage))), "Priors.*Ratios by stage")
})
