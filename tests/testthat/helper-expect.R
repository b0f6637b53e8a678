pines <- function() spatstat.data::swedishpines

quick_fit <- function(X = pines(), ..., chains = 2, iter = 40, warmup = 10, seed = 1) {
  matern3(X, ..., chains = chains, iter = iter, warmup = warmup, seed = seed)
}

expect_refusal <- function(code, kind, pattern) {
  error <- testthat::expect_error(code, pattern, class = paste0("matern3_", kind, "_error"))
  testthat::expect_s3_class(error, "matern3_error")
}

# Expects z-scores near zero. A right answer fails one such check in 15,000.
expect_z <- function(z) testthat::expect_lt(max(abs(z)), 4)

expect_mean <- function(values, expected) {
  expect_z((mean(values) - expected) / (sd(values) / sqrt(length(values))))
}

without_call <- function(fit) {
  attr(fit, "matern3")[c("call", "arguments")] <- NULL
  fit
}

expect_same_fit <- function(fit, other) {
  testthat::expect_identical(without_call(fit), without_call(other))
}

# So little repulsion that a fit is a Poisson one.
nothing <- hardcore(1e-6)

# Runs code whose patterns are known to lie on a grid, without the warning that says so.
on_grid <- function(code) {
  withCallingHandlers(code, matern3_input_warning = function(warning) {
    if (grepl("lie on a grid", conditionMessage(warning))) invokeRestart("muffleWarning")
  })
}
