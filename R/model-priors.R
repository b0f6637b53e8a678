# The priors that a user can give, with their printing and plotting.

#' Priors
#'
#' A *prior* is a probability distribution that says which values of a parameter are plausible
#' before the data are seen. Wherever a model of [matern3()] takes a parameter, a number fixes it,
#' one of these priors estimates it, and `NULL` gives the default prior, if there is one. Values are
#' in the units of the data: if the coordinates are in metres, `prior_uniform(2, 12)` for a radius
#' means 2 to 12 metres. [repulsion] lists the default priors of the repulsion, and
#' [prior_summary()] shows all the priors that a fit used.
#'
#' A prior is cut to the values that its parameter can take. A coefficient of a formula can take any
#' value, a probability lies between zero and one, and the other parameters that take these priors
#' are positive. A uniform prior must lie within that range, and a beta prior is for a probability
#' only. A gamma or log-normal prior forces a coefficient to be positive.
#'
#' `prior_flat()` is constant over the parameter's whole range. The other priors are *proper*, which
#' means that their probabilities add up to one. [matern3()] refuses a flat prior where the
#' posterior (the distribution of the parameter given the data) could be improper, which means that
#' the data might not confine the parameter enough to give it a probability distribution.
#'
#' `prior_pareto()` is the bilateral Pareto prior, for the `limits` of [softcore()] only, between
#' which the radius of each point lies. Its density is proportional to
#' `(radius_max - radius_min)^-(shape + 2)`, where `radius_min` is between zero and `lower`, and
#' `radius_max` is above `upper`. It carries as much information as having seen `shape` radii, of
#' which the smallest was `lower` and the largest `upper`.
#'
#' @param shape,rate Positive numbers, as in [stats::dgamma()]. In `prior_pareto()`, `shape` is
#'   instead the number of radii that the prior is worth: see Details.
#' @param shape1,shape2 Positive numbers, as in [stats::dbeta()].
#' @param min,max Numbers, as in [stats::dunif()].
#' @param meanlog,sdlog A number and a positive number, as in [stats::dlnorm()].
#' @param mean,sd A number and a positive number, as in [stats::dnorm()].
#' @param lower,upper Positive numbers, with `lower < upper`.
#' @param x A prior.
#' @param xlim `NULL`, or two numbers: the range to plot.
#' @param ... For `plot()`, graphical parameters. Otherwise ignored.
#' @return An object of class `matern3_prior`, which prints and plots.
#' @seealso [prior_summary()] for the priors of a fit.
#' @examples
#' prior_gamma(2, 0.5)
#' plot(prior_lognormal(log(8), 0.3))
#' probabilistic(radius = prior_uniform(2, 12), prob = prior_beta(2, 2))
#' @name priors
NULL

#' @rdname priors
#' @export
prior_gamma <- function(shape, rate = 1) {
  new_prior("gamma", shape = check_positive(shape, "shape"), rate = check_positive(rate, "rate"))
}

#' @rdname priors
#' @export
prior_beta <- function(shape1, shape2) {
  new_prior(
    "beta",
    shape1 = check_positive(shape1, "shape1"), shape2 = check_positive(shape2, "shape2")
  )
}

#' @rdname priors
#' @export
prior_uniform <- function(min = 0, max = 1) {
  prior <- new_prior("uniform", min = check_number(min, "min"), max = check_number(max, "max"))
  if (max <= min) refuse("max", paste0("above `min` (", format(min), ")"), max)
  prior
}

#' @rdname priors
#' @export
prior_lognormal <- function(meanlog = 0, sdlog = 1) {
  new_prior(
    "lognormal",
    meanlog = check_number(meanlog, "meanlog"), sdlog = check_positive(sdlog, "sdlog")
  )
}

#' @rdname priors
#' @export
prior_normal <- function(mean = 0, sd = 1) {
  new_prior("normal", mean = check_number(mean, "mean"), sd = check_positive(sd, "sd"))
}

#' @rdname priors
#' @export
prior_flat <- function() new_prior("flat")

#' @rdname priors
#' @export
prior_pareto <- function(lower, upper, shape = 1) {
  prior <- new_prior(
    "pareto",
    lower = check_positive(lower, "lower"), upper = check_positive(upper, "upper"),
    shape = check_positive(shape, "shape")
  )
  if (upper <= lower) refuse("upper", paste0("above `lower` (", format(lower), ")"), upper)
  prior
}

# A prior of some `family`, whose parameters are given in the dots and kept as `values`. A fixed
# value is held as a prior too, of the family "fixed". A prior that a fit reports may have an
# element `of`, a phrase such as "its exponential", which says that it is the prior of that function
# of the parameter.
new_prior <- function(family, ...) {
  structure(list(family = family, values = c(numeric(), ...)), class = "matern3_prior")
}

is_prior <- function(x) inherits(x, "matern3_prior")

is_fixed <- function(prior) identical(prior$family, "fixed")

#' @rdname priors
#' @export
format.matern3_prior <- function(x, ...) {
  if (is_fixed(x)) {
    return(format_number(x$values, 7)[[1]])
  }
  arguments <- paste(names(x$values), "=", format_number(x$values, 4), recycle0 = TRUE)
  paste0(x$family, "(", paste(arguments, collapse = ", "), ")", if (!is.null(x$of)) " for ", x$of)
}

#' @rdname priors
#' @export
print.matern3_prior <- function(x, ...) {
  cat("Prior: ", format(x), "\n", sep = "")
  invisible(x)
}

#' @rdname priors
#' @export
plot.matern3_prior <- function(x, xlim = NULL, ...) {
  if (!is.null(xlim) && !(is.numeric(xlim) && length(xlim) == 2 && all(is.finite(xlim)))) {
    refuse("xlim", "NULL or two numbers", xlim)
  }
  # By default the plot covers the range that holds nearly all of the prior's mass.
  xlim <- xlim %||% prior_bulk(x)
  at <- seq(xlim[1], xlim[2], length.out = 501)
  # The bilateral Pareto has a curve for the marginal density of each of its two limits.
  curves <- if (x$family == "pareto") {
    cbind(pareto_density(x, at, "radius_min"), pareto_density(x, at, "radius_max"))
  } else {
    cbind(prior_density(x, at))
  }
  # A density that is infinite at an end of its range runs off the top, so that the rest shows.
  is_unbounded <- x$family %in% c("gamma", "beta") && any(is.infinite(prior_density(x, 0:1)))
  top <- stats::quantile(curves[is.finite(curves)], if (is_unbounded) 0.99 else 1, names = FALSE)
  defaults <- list(
    x = at, y = curves, type = "l", lty = 1:2, lwd = 2, col = colours$posterior,
    ylim = c(0, top), xlab = "value", ylab = "density", main = format(x)
  )
  call_with(graphics::matplot, defaults, ...)
  invisible(x)
}
