typed_cells <- function(count, cells = image_cells()) {
  cells$lineage <- rep_len(sprintf("t%02d", seq_len(count)), nrow(cells))
  cells
}

# The picture follows from the draws alone, so draws from the prior are enough.
typed_prior <- function(X, ..., iter = 41) {
  suppressWarnings(suppressMessages(matern3(
    X, ..., window = spatstat.geom::owin(), prior_only = TRUE, chains = 1, iter = iter, seed = 1
  )))
}

plotted_pairs <- function(fit, ...) withr::with_pdf(NULL, plot(fit, "types", ...))

median_of <- function(pairs, older, younger, quantity = "repulsion") {
  pairs$median[pairs$older == older & pairs$younger == younger & pairs$quantity == quantity]
}

test_that("a pair's strength is the radius of the hard core that closes as much area", {
  cells <- typed_cells(3)
  fit <- typed_prior(cells, multitype(pairs = "directed", by = "lineage"))
  draws <- as.matrix(fit)
  expected <- draws[, "radius[t03,t01]"] * sqrt(draws[, "prob[t03,t01]"])
  pairs <- plotted_pairs(fit)
  cell <- pairs[pairs$older == "t03" & pairs$younger == "t01", c("median", "lower", "upper")]
  expect_equal(unname(unlist(cell)), quantile(expected, c(0.5, 0.025, 0.975), names = FALSE))
  expect_true("older type" %in% drawn_text(plot(fit, "types"))$text)

  additive <- multitype(probabilistic(core = NULL), pairs = "additive", by = "lineage")
  fit <- typed_prior(cells, additive)
  draws <- as.data.frame(fit)
  radius <- (draws$`radius[t01]` + draws$`radius[t03]`) / 2
  expected <- sqrt(draws$core^2 + draws$prob * pmax(0, radius^2 - draws$core^2))
  expect_equal(median_of(plotted_pairs(fit), "t03", "t01"), median(expected), tolerance = 0.01)

  shaped <- multitype(probabilistic(shape = "gaussian"), NULL, "pooled", by = "lineage")
  fit <- typed_prior(cells, shaped)
  distances <- seq(0.0005, 2, by = 0.001)
  expected <- sqrt(repulsion_kernel(fit, distances)$`t02,t02` %*% (0.002 * distances))
  pairs <- plotted_pairs(fit)
  expect_equal(median_of(pairs, "t02", "t02"), median(expected), tolerance = 0.01)
  expect_equal(median_of(pairs, "t02", "t01"), 0)
})

test_that("pooled patterns have one matrix at the mean terms, and others have one each", {
  cells <- typed_cells(2)
  kernel <- probabilistic(~ dose + (1 | patient), 1)
  fit <- typed_prior(
    cells, multitype(kernel, by = "lineage"), id = "image", pooling = "hierarchical"
  )
  draws <- as.matrix(fit)[, c("radius:(Intercept)[t02,t02]", "radius:dose[t02,t02]")]
  older <- cells[cells$lineage == "t02", ]
  of_patients <- as.matrix(fit)[, sprintf("radius:patient_deviation[t02,t02,%s]", older$patient)]
  of_images <- as.matrix(fit)[, sprintf("radius_deviation[%d]", factor(cells$image))]
  expected <- exp(draws %*% c(1, mean(older$dose)) + rowMeans(of_patients) + rowMeans(of_images))
  expect_equal(median_of(plotted_pairs(fit), "t02", "t02"), median(expected))

  fit <- typed_prior(cells, multitype(hardcore(), by = "lineage"), id = "image", pooling = "none")
  pairs <- plotted_pairs(fit)
  expected <- median(as.matrix(fit)[, "radius[t01,t01,3]"])
  expect_equal(median_of(pairs[pairs$pattern == "i3", ], "t01", "t01"), expected)
})

test_that("a correlation is marked where its sign is sure", {
  cells <- typed_cells(3)
  fit <- typed_prior(cells ~ gp(), multitype(by = "lineage"))
  fit[[1]][, "gp_correlation[t01,t03]"] <- seq(-0.9, -0.5, length.out = 41)
  pairs <- plotted_pairs(fit, parameters = c("t03", "t02", "t01"))
  expect_equal(median_of(pairs, "t03", "t01", "gp_correlation"), -0.7)
  sure <- pairs[which(pairs$sure_sign), ]
  expect_setequal(paste(sure$older, sure$younger), c("t01 t03", "t03 t01"))
  text <- drawn_text(plot(fit, "types"))$text
  expect_equal(sum(text == "-0.70"), 1)
  expect_match(text, "excludes 0", all = FALSE)
})

test_that("many types are all named on the page, and some can be chosen", {
  fit <- typed_prior(typed_cells(60), multitype(pairs = "additive", by = "lineage"), iter = 5)
  text <- drawn_text(plot(fit, "types"))
  expect_equal(sum(grepl("^t[0-9]+$", text$text)), 120)
  expect_true(all(c(text$x, text$y) >= 0 & c(text$x_end, text$y_end) <= 7 * 72))
  chosen <- drawn_text(plot(fit, "kernel", parameters = c("t07", "t02")))$text
  expect_equal(grep("deletes", chosen, value = TRUE)[2], "t07 deletes t02")
  chosen <- drawn_text(plot(fit, "intensity", parameters = c("t07", "t02")))$text
  expect_equal(grep("^t[0-9]", chosen, value = TRUE), c("t07", "t02"))
  withr::local_pdf(NULL)
  expect_advice_runs(conditionMessage(expect_message(plot(fit, "kernel"), "60 types")), fit)
  expect_refusal(plot(fit, "types", parameters = c("T01", "t02")), "argument", "names `T01`, but")
  expect_refusal(plot(fit, "types", parameters = 1), "argument", "some of the types")
  expect_refusal(plot(typed_prior(image_cells()), "types"), "model", "two or more types")
})

test_that("unpooled patterns share one scale, and leave blank the types that they lack", {
  cells <- typed_cells(3)
  cells <- cells[cells$image != "i2" | cells$lineage != "t03", ]
  additive <- multitype(pairs = "additive", by = "lineage")
  fit <- typed_prior(cells, additive, id = "image", pooling = "none", iter = 5)
  pairs <- plotted_pairs(fit)
  expect_equal(as.vector(table(pairs$pattern)[c("i1", "i2")]), c(9, 4))
  text <- drawn_text(plot(fit, "types"))$text
  expect_equal(sum(text == "equivalent hard-core"), 1)
  expect_match(text, "left blank", all = FALSE)
})

test_that("small panels keep every level's name, and fold their titles", {
  cells <- typed_cells(12)
  cells$stage <- ifelse(cells$patient %% 2 == 0, "Long-duration", "Non-diabetic")
  additive <- multitype(hardcore(~ stage + (1 | patient)), pairs = "additive", by = "lineage")
  fit <- typed_prior(cells, additive, id = "image", iter = 5)
  expect_equal(sum(drawn_text(plot(fit, "radius"))$text == "Non-diabetic"), 12)
  titles <- drawn_text(plot(fit, "kernel"))
  expect_gte(min(titles$across[grepl("^stage = ", titles$text)]), 7)
})
