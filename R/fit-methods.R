# The methods of `coef()`, `confint()`, `formula()` and the like for a fit.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A fit has a
# column for each free parameter, and for each count of latent points, such as `n_thinned`.

#' Estimates from a fit
#'
#' These are R's usual methods for a fitted model. The estimates are posterior means, and the
#' intervals are central credible intervals, which leave equal posterior probability on each side.
#' `n_thinned` counts the unobserved events that the model's repulsion deleted, and `n_missed` and
#' `n_spurious` count the errors of [imperfect()]. These counts are not parameters, so only `tidy()`
#' includes them by default.
#'
#' @param object,x A fit from [matern3()].
#' @param parm Names or positions of columns of the fit, as for `parameters` in
#'   [plot.matern3()]. The default is those of `coef()`.
#' @param level,conf.level A number between 0 and 1: the probability of the intervals.
#' @param ... Ignored.
#' @return
#' * `coef()`: a named vector.
#' * `vcov()`: the posterior covariance matrix.
#' * `confint()`: a matrix with a row for each parameter.
#' * `nobs()`: the number of points, in all patterns together.
#' * `formula()`: the right side of the formula for the intensity (the density of points), which is
#'   `~1` if there was none. If the patterns or the types have different formulas, it is a list.
#' * `terms()` and `labels()`: the terms of that formula, and their labels.
#' * `variable.names()`: the names of `coef()`.
#' * `getCall()`: the call that made the fit.
#' * `tidy()`: a data frame with the columns `term`, `estimate`, `std.error`, `conf.low`,
#'   `conf.high`, `rhat`, `ess_bulk`, `ess_tail` and `unit`. `std.error` is the posterior standard
#'   deviation. `rhat` compares the chains, and is near 1 if they agree. `ess_bulk` and `ess_tail`
#'   are effective sample sizes: how many independent draws would estimate the centre and the tails
#'   of the posterior as well.
#' @seealso [as.data.frame.matern3()] for the draws, and [unsupported] for the generic functions
#'   that a fit refuses.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore())
#' coef(fit)
#' confint(fit, "radius", level = 0.9)
#' tidy(fit)
#' @name estimates
NULL

# The data frame `estimates` of `summary()`, without the work of the rest of the summary. It has a
# row for each column of the fit, with intervals of probability `level`.
fit_estimates <- function(fit, details, level) {
  columns <- describe_columns(details, colnames(fit[[1]]))
  estimate_frame(pooled_draws(fit), diagnose(fit), columns, level)
}

# The draws of all chains in one matrix, without the counts of thinned, missed and spurious points.
parameter_draws <- function(fit) {
  labels <- label_frame(fit_details(fit, "object"))
  draws <- pooled_draws(fit)
  draws[, !is_count(labels[colnames(draws), "role"]), drop = FALSE]
}

#' @rdname estimates
#' @importFrom stats coef
#' @export
coef.matern3 <- function(object, ...) colMeans(parameter_draws(object))

#' @rdname estimates
#' @importFrom stats vcov
#' @export
vcov.matern3 <- function(object, ...) stats::cov(parameter_draws(object))

#' @rdname estimates
#' @importFrom stats confint
#' @export
confint.matern3 <- function(object, parm, level = 0.95, ...) {
  details <- fit_details(object, "object")
  estimates <- fit_estimates(object, details, check_level(level))
  parm <- if (missing(parm)) names(coef(object)) else select_columns(parm, object, "parm")
  intervals <- as.matrix(estimates[match(parm, estimates$parameter), c("lower", "upper")])
  colnames(intervals) <- paste(interval_percents(level), "%")
  intervals
}

#' @rdname estimates
#' @importFrom stats nobs
#' @export
nobs.matern3 <- function(object, ...) {
  sum(vapply(fit_details(object, "object")$patterns, function(X) as.integer(X$n), 0L))
}

#' @rdname estimates
#' @importFrom stats formula
#' @export
formula.matern3 <- function(x, ...) {
  formulas <- lapply(fit_intensities(fit_details(x, "x")), trend_formula)
  if (length(unique(vapply(formulas, deparse1, ""))) == 1) formulas[[1]] else formulas
}

#' @rdname estimates
#' @importFrom stats terms
#' @export
terms.matern3 <- function(x, ...) {
  formulas <- formula(x)
  if (is.list(formulas)) lapply(formulas, terms) else terms(formulas)
}

#' @rdname estimates
#' @export
labels.matern3 <- function(object, ...) {
  terms <- terms(object)
  if (is.list(terms)) lapply(terms, labels) else labels(terms)
}

#' @rdname estimates
#' @importFrom stats variable.names
#' @export
variable.names.matern3 <- function(object, ...) names(coef(object))

#' @rdname estimates
#' @importFrom stats getCall
#' @export
getCall.matern3 <- function(x, ...) fit_details(x, "x")$call

#' @rdname estimates
#' @importFrom generics tidy
#' @export
tidy.matern3 <- function(x, conf.level = 0.95, ...) { # nolint: object_name_linter.
  details <- fit_details(x, "x")
  estimates <- fit_estimates(x, details, check_level(conf.level, "conf.level"))
  estimates$median <- NULL
  names(estimates)[1:5] <- c("term", "estimate", "std.error", "conf.low", "conf.high")
  rownames(estimates) <- NULL
  estimates
}

#' @export
generics::tidy
