skip_if_not_installed("ggplot2", "3.4.0")
withr::local_options(lifecycle_verbosity = "error")

# A plot follows from the draws alone, so a very short run serves.
short_fit <- function(...) {
  suppressWarnings(suppressMessages(matern3(..., chains = 1, iter = 21, warmup = 5, seed = 1)))
}

# Draws a plot, which must be silent, and returns the built data of its layers with some geom.
drawn_layers <- function(plot, geom) {
  withr::local_pdf(NULL)
  testthat::expect_silent(built <- ggplot2::ggplot_build(plot))
  testthat::expect_silent(ggplot2::ggplot_gtable(built))
  unname(built$data[vapply(plot$layers, function(layer) inherits(layer$geom, geom), NA)])
}

# All the text that a plot draws.
drawn_words <- function(plot) drawn_text(print(plot), 9, 9)$text

plots <- named_patterns(3)
plots[[3]] <- spatstat.geom::shift(plots[[3]][spatstat.geom::disc(0.5, c(0.5, 0.5))], c(5, 0))
cells <- withr::with_seed(1, data.frame(x = runif(30), y = runif(30)))
cells$type <- gl(2, 15, labels = c("a", "b"))
single <- short_fit(plots[[1]] ~ x)
several <- short_fit(plots ~ x, hardcore())
directed <- short_fit(cells, multitype(pairs = "directed"), window = spatstat.geom::owin())

test_that("the intervals are the quantiles of the draws, in a row for each pattern or pair", {
  for (fit in list(single, several, directed)) {
    columns <- plotted_columns(fit, fit_details(fit), NULL)$column
    expected <- apply(as.matrix(fit)[, columns], 2, draw_quantiles, c(0.025, 0.25, 0.75, 0.975))
    lines <- drawn_layers(ggplot2::autoplot(fit), "GeomSegment")
    ends <- rbind(lines[[1]]$x, lines[[2]]$x, lines[[2]]$xend, lines[[1]]$xend)
    expect_equal(ends, expected, ignore_attr = TRUE)
    expect_equal(anyDuplicated(paste(lines[[1]]$PANEL, lines[[1]]$y)), 0)
  }
  plot <- ggplot2::autoplot(directed, parameters = "radius[b,a]")
  expect_equal(drawn_layers(plot, "GeomPoint")[[1]]$x, median(as.matrix(directed)[, "radius[b,a]"]))
  expect_true("b,a" %in% drawn_words(plot))
  expect_true(all(c("all patterns", names(plots)) %in% drawn_words(ggplot2::autoplot(several))))
})

test_that("the kernel has the mean and bands of `repulsion_kernel()`, for each pair of types", {
  plot <- ggplot2::autoplot(directed, "kernel")
  band <- subset(drawn_layers(plot, "GeomRibbon")[[1]], PANEL == 3)
  line <- subset(drawn_layers(plot, "GeomLine")[[1]], PANEL == 3)
  curves <- repulsion_kernel(directed, line$x)$`b,a`
  expect_equal(line$y, colMeans(curves), ignore_attr = TRUE)
  expect_equal(band$ymax, apply(curves, 2, quantile, 0.975), ignore_attr = TRUE)
  expect_true("b deletes a" %in% drawn_words(plot))

  plot <- ggplot2::autoplot(directed, "kernel", parameters = "b", xlim = c(0, 3), main = "Only b")
  line <- drawn_layers(plot, "GeomLine")[[1]]
  expect_equal(c(nlevels(line$PANEL), range(line$x)), c(1, 0, 3))
  expect_true("Only b" %in% drawn_words(plot))
})

test_that("a map has the predicted intensity under the points, in windows that differ", {
  plot <- ggplot2::autoplot(several, "intensity")
  pixels <- Filter(function(layer) inherits(layer$geom, "GeomRaster"), plot$layers)
  pixels <- do.call(rbind, lapply(pixels, function(layer) layer$data))
  images <- predict(several)
  for (k in 1:3) {
    shown <- subset(pixels, panel == k & !is.na(value))
    expect_equal(shown$value, spatstat.geom::lookup.im(images[[k]], shown$x, shown$y))
  }
  points <- drawn_layers(plot, "GeomPoint")[[1]]
  expect_equal(split(points$x, points$PANEL), lapply(plots, `[[`, "x"), ignore_attr = TRUE)
})

test_that("the intensity has bands on a line, and a caption in a box", {
  events <- cells$x
  fit <- short_fit(events ~ x, hardcore(), window = 0:1)
  plot <- ggplot2::autoplot(fit, "intensity")
  line <- drawn_layers(plot, "GeomLine")[[1]]
  expect_equal(line$y, predict(fit, locations = list(x = line$x)), ignore_attr = TRUE)
  expect_setequal(drawn_layers(plot, "GeomRug")[[1]]$x, events)

  fit <- short_fit(cbind(cells$x, cells$y, rev(cells$x)), window = spatstat.geom::box3())
  expect_match(drawn_words(ggplot2::autoplot(fit, "intensity")), "The mean over z", all = FALSE)
})

test_that("the pairs of types have the figures of the base plot, beside any fields", {
  pairs <- withr::with_pdf(NULL, plot(directed, "types"))
  plot <- ggplot2::autoplot(directed, "types")
  numbers <- drawn_layers(plot, "GeomText")[[1]]
  expect_equal(as.numeric(numbers$label), signif(pairs$median, 2))
  expect_equal(cbind(numbers$x, 3 - numbers$y), cbind(pairs$younger, pairs$older))
  expect_true("older type" %in% drawn_words(plot))

  fit <- short_fit(
    cells ~ gp(lengthscale = 0.8), multitype(hardcore()), window = spatstat.geom::owin()
  )
  numbers <- drawn_layers(ggplot2::autoplot(fit, "types"), "GeomText")[[2]]
  correlation <- median(as.matrix(fit)[, "gp_correlation[a,b]"])
  expect_equal(as.numeric(numbers$label), round(correlation, 2))
  field <- ggplot2::autoplot(fit, "field", parameters = "b")
  expect_equal(field$layers[[1]]$data$value, as.vector(predict(fit, "field")$b$v))
  expect_length(drawn_layers(ggplot2::autoplot(fit, "intensity"), "GeomRaster"), 1)
})

test_that("a check has the curves and band of its data frame", {
  skip_if_not_installed("spatstat.data")
  poisson <- short_fit(spatstat.data::cells, NULL)
  checks <- predictive_check(list(one = poisson, two = poisson), nsim = 9, seed = 1)
  curves <- as.data.frame(checks, level = 0.8)
  plot <- ggplot2::autoplot(checks, level = 0.8)
  band <- drawn_layers(plot, "GeomRibbon")[[1]]
  expect_equal(band[c("x", "ymin", "ymax")], curves[c("r", "lower", "upper")], ignore_attr = TRUE)
  lines <- drawn_layers(plot, "GeomLine")[[1]]
  expect_equal(lines$y[lines$colour == "black"], curves$observed)
  expect_equal(drawn_layers(plot, "GeomPoint")[[1]]$x, curves$r[curves$outside])
  expect_true("80% global band" %in% drawn_words(plot))
})

test_that("`pp_check()` draws the predictive check, and numbers against their histograms", {
  skip_if_not_installed("bayesplot")
  numbers <- function(X) c(count = X$n, east = mean(X$x))
  plot <- bayesplot::pp_check(several, numbers, nsim = 9, seed = 1, level = 0.8)
  curves <- as.data.frame(predictive_check(several, numbers, nsim = 9, seed = 1), level = 0.8)
  areas <- drawn_layers(plot, "GeomRect")
  expect_equal(areas[[1]]$xmax, curves$upper)
  expect_equal(c(with(areas[[2]], rowsum((xmax - xmin) * ymax, PANEL))), rep(1, 6))
  lines <- drawn_layers(plot, "GeomVline")[[1]]
  expect_equal(lines$xintercept[lines$colour == "black"], curves$observed)
  expect_length(drawn_layers(bayesplot::pp_check(several, nsim = 3, seed = 1), "GeomRibbon"), 1)
  expect_error(bayesplot::pp_check(single, ndraws = 5), "`nsim`", class = "matern3_argument_error")
  expect_refusal(bayesplot::pp_check(single, main = "Oaks"), "argument", "`main`. Use `ggplot2")
})

test_that("the spacing has the figures of its data frame, and leaves out those that are missing", {
  measures <- spacing(single)
  measures$observed[2] <- NA
  plot <- ggplot2::autoplot(measures)
  expect_equal(drawn_layers(plot, "GeomSegment")[[1]]$xend, measures$upper)
  points <- drawn_layers(plot, "GeomPoint")
  expect_equal(c(points[[1]]$x, points[[2]]$x), c(measures$median, measures$observed))
  expect_true(all(c("Clark-Evans index", "95%") %in% chartr("\u2212", "-", drawn_words(plot))))
})

test_that("a plot or an argument with no ggplot form is refused", {
  refused <- function(pattern, ...) {
    expect_error(ggplot2::autoplot(single, ...), pattern, class = "matern3_error")
  }
  refused("no ggplot form. Use `plot\\(fit, \"shadow\"\\)`", "shadow")
  refused("mcmc_trace", "trace")
  refused("`type`", "nothing")
  refused("gp\\(\\)", "field")
  refused("two or more types", "types")
  refused("cannot use `las`", las = 1)
  refused("unnamed", "kernel", 1)
  refused("two finite numbers", xlim = 1)

  spatstat.geom::unitname(plots[[1]]) <- "metres"
  spatstat.geom::unitname(plots[[2]]) <- "feet"
  fit <- short_fit(plots[1:2], hardcore(), pooling = "none")
  expect_error(ggplot2::autoplot(fit, "intensity"), "different units", class = "matern3_error")
  expect_true("distance (feet)" %in% drawn_words(ggplot2::autoplot(fit, "kernel")))
})
