#' How much a posterior depends on its prior
#'
#' Raises the prior to a power near 1, and finds how far each parameter's posterior moves. The draws
#' are reweighted, so nothing is fitted again.
#'
#' All the priors are raised together, so one parameter may respond to the prior of another. The
#' distributions of the patterns round their population are part of the model, and stay as they are.
#' A uniform prior is the same at any power. To see the effect of its ends, fit again with others.
#' So is that of an estimated shape's knots, which get no rows.
#'
#' @param fit A fit from [matern3()].
#' @param ... Must be empty.
#' @return A data frame with a row for each `parameter`.
#'
#' * `sensitivity` is the cumulative Jensen--Shannon distance by which its posterior moves, for each
#'   doubling of the power.
#' * `shift` is the change in its posterior mean for each doubling, in posterior standard
#'   deviations.
#' * `sensitive` says whether `sensitivity` is above 0.05, the usual threshold.
#' @references Kallioinen, N., Paananen, T., Bürkner, P.-C. and Vehtari, A. (2024). Detecting and
#'   diagnosing prior and likelihood sensitivity with power-scaling. *Statistics and Computing*, 34,
#'   57.
#' @seealso [prior_summary()], and `prior_only` in [matern3()].
#' @examples
#' X <- rMaternIII(100, 0.07)
#' prior_sensitivity(matern3(X, hardcore()))
#' prior_sensitivity(matern3(X, hardcore(), intensity = prior_gamma(50, 1)))
#' @export
prior_sensitivity <- function(fit, ...) {
  check_no_dots()
  details <- fit_details(fit)
  refuse_prior_only(details, "`prior_sensitivity()`")
  logs <- Reduce(`+`, lapply(details$models, top_log_prior, fit, details))
  draws <- parameter_draws(fit)
  draws <- draws[, !is_knot(label_table(details)[colnames(draws), "kind"]), drop = FALSE]
  if (nrow(draws) < fewest_draws) {
    abort("input", "`fit` has only ", counted(nrow(draws), "draw"), ". Run on with `extend()`.")
  }
  of_column <- function(fun) vapply(seq_len(ncol(draws)), function(k) fun(draws[, k]), 0)
  sensitivity <- of_column(function(x) max(cjs_slope(x, logs), cjs_slope(-x, logs)))
  shift <- of_column(function(x) log(2) * stats::cov(x, logs) / stats::sd(x))
  data.frame(
    parameter = as.character(colnames(draws)), sensitivity, shift, sensitive = sensitivity > 0.05
  )
}

# At each draw, the log density of the priors that are given no other parameter.
top_log_prior <- function(model, fit, details) {
  prior <- joint_prior(model, new_job(model, details$patterns, "auto"))
  values <- variable_values(prior, core_draws(fit, details, model))
  is_stated <- function(k) {
    own <- prior$variables[[k]]$prior
    is_uniform <- isTRUE(own$family %in% c("flat", "uniform"))
    !is.null(own) && !is_uniform && !is_knot(sub("#.*", "", names(prior$variables)[k]))
  }
  log_prior(prior, values, Filter(is_stated, prior$free)) + log_joining(prior, values, 0)
}

# The derivative in the log2 of the power. If the distribution function P of `x` moves by D, the
# square of the distance is near the integral of `D^2 / P` over `8 log(2)` times that of P.
cjs_slope <- function(x, logs) {
  order <- order(x)
  widths <- diff(x[order])
  below <- seq_along(widths) / length(x)
  change <- log(2) * cumsum(logs[order] - mean(logs))[seq_along(widths)] / length(x)
  sqrt(sum(widths * change^2 / below) / (8 * log(2) * sum(widths * below)))
}
