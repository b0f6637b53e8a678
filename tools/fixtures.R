# Saves the small fits that every later release must open. Run it once for each new format version,
# and never overwrite the file of a released one.

library(matern3)

set.seed(1)
X <- rMaternIII(25, 0.12)
Z <- spatstat.geom::as.im(function(x, y) x - y, X$window, dimyx = 4)
small <- function(...) matern3(..., chains = 2, iter = 2, warmup = 5)
fits <- list(
  probabilistic = small(X),
  softcore = small(X, softcore(limits = prior_pareto(0.05, 0.1))),
  shaped = small(X, probabilistic(shape = function(x) 1 - x, decay = NULL)),
  timed = small(X, softcore(radii = "normal"), times = seq_len(X$n) %/% 2, period = c(0, 20)),
  formula = small(X ~ Z, hardcore()),
  basis = small(X, hardcore(), sigmoid_gp(lengthscale = 2)),
  exact = small(X, hardcore(), sigmoid_gp(30, lengthscale = 2, method = "exact")),
  hierarchical = small(list(X, X[1:5]), hardcore(), pooling = "hierarchical"),
  unpooled = small(list(X, X[1:5]), hardcore(), pooling = "none")
)
answers <- function(fit) {
  list(
    fit = fit, estimates = tidy(fit)$estimate, times = latent(fit),
    intensity = predict(fit, locations = list(x = 0.3, y = 0.6))
  )
}

path <- sprintf("tests/testthat/fits/format-%d.rds", attr(fits[[1]], "matern3")$format)
stopifnot("That version is saved already." = !file.exists(path))
dir.create(dirname(path), showWarnings = FALSE)
saveRDS(lapply(fits, answers), path, compress = "xz")
