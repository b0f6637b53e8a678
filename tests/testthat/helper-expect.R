pines <- function() spatstat.data::swedishpines

quick_fit <- function(X = pines(), ..., chains = 2, iter = 40, warmup = 10, seed = 1) {
  matern3(X, ..., chains = chains, iter = iter, warmup = warmup, seed = seed)
}

# Expects one of the package's own errors, whose class names this `cause`, such as "input" or
# "model", and whose message matches `pattern`.
expect_refusal <- function(code, cause, pattern) {
  error <- testthat::expect_error(code, pattern, class = paste0("matern3_", cause, "_error"))
  testthat::expect_s3_class(error, "matern3_error")
}

# Expects z-scores near zero. A standard normal score fails this check once in 15,000.
expect_z <- function(z) testthat::expect_lt(max(abs(z)), 4)

# Expects the mean of independent `values` to be within four standard errors of `expected`.
expect_mean <- function(values, expected) {
  expect_z((mean(values) - expected) / (sd(values) / sqrt(length(values))))
}

# A fit without its record of how it was called, which may differ between equal fits.
without_call <- function(fit) {
  attr(fit, "matern3")[c("call", "arguments")] <- NULL
  fit
}

expect_same_fit <- function(fit, other) {
  testthat::expect_identical(without_call(fit), without_call(other))
}

# So little repulsion that a fit is in effect that of a Poisson process.
tiny_core <- hardcore(1e-6)

# Runs code whose patterns are known to lie on a grid, without the warning that says so.
on_grid <- function(code) {
  withCallingHandlers(code, matern3_input_warning = function(warning) {
    if (grepl("lie on a grid", conditionMessage(warning))) invokeRestart("muffleWarning")
  })
}
