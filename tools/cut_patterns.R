# How often 90% intervals hold the true intensity, for patterns that are cut from a much larger one.
# An "open" edge allows for points outside the window that delete points inside, and a "free" edge
# assumes that there are none. tools/validate.R sources this file, after tools/report.R.

# Each setting has the true intensity `lambda`, the true repulsion `truth`, and the `repulsion` to
# fit. Every true radius is 0.8. `holed_polygon()` is one of the tests' windows.
cut_settings <- function() {
  setting <- function(lambda, truth, repulsion, window) {
    list(lambda = lambda, truth = truth, repulsion = repulsion, window = window)
  }
  disc <- probabilistic(0.8, 0.9)
  polygon <- spatstat.geom::affine(holed_polygon(), diag(2, 2))
  list(
    `probabilistic, side 10` = setting(3, disc, probabilistic(), spatstat.geom::square(10)),
    `hardcore, side 8` = setting(10, hardcore(0.8), hardcore(), spatstat.geom::square(8)),
    `probabilistic, holed polygon` = setting(2, disc, probabilistic(), polygon)
  )
}

# Fits the pattern that a seed gives under each edge. Returns a row for each edge, with whether the
# intervals hold the true `lambda` and `radius`, and the `ratio` of the intensity's posterior median
# to the truth. The prior of the intensity is nearly flat.
fit_cut_pattern <- function(seed, setting) {
  larger <- spatstat.geom::grow.rectangle(spatstat.geom::Frame(setting$window), 15)
  X <- withr::with_seed(seed, rMaternIII(setting$lambda, setting$truth, larger))[setting$window]
  truth <- c(lambda = setting$lambda, radius = 0.8)
  vague <- prior_gamma(1, 0.01 / spatstat.geom::intensity(X))
  do.call(rbind, lapply(c("open", "free"), function(edge) {
    fit <- matern3(X, setting$repulsion, vague, edge = edge, seed = seed)
    draws <- as.matrix(fit)[, names(truth)]
    limits <- apply(draws, 2, quantile, c(0.05, 0.5, 0.95))
    holds <- limits[1, ] <= truth & truth <= limits[3, ]
    data.frame(edge, t(holds), ratio = limits[2, 1] / truth[[1]])
  }))
}

# A Markdown row for each setting, for the table in docs/validation.md. `figure()` formats a number
# to some significant digits.
cut_patterns <- function() {
  rows <- Map(function(name, setting) {
    fits <- do.call(rbind, parallel::mclapply(1:200, fit_cut_pattern, setting))
    of_edge <- function(edge) {
      chosen <- fits[fits$edge == edge, ]
      ratio <- figure(median(chosen$ratio), 3)
      sprintf("%s edge %s, estimate / truth %s", edge, percent(mean(chosen$lambda)), ratio)
    }
    check <- paste0("Coverage of the intensity in a cut pattern: ", name)
    table_row(check, "200 patterns", paste0(of_edge("open"), "; ", of_edge("free")))
  }, names(cut_settings()), cut_settings())
  unlist(rows)
}
