# The methods of `autoplot()` and `pp_check()`, which check their arguments and choose the ggplot to
# draw.
#
# `type` names the plot, and `types` are types of points. `details` is what a fit holds besides its
# draws, such as its patterns and models. A view is a list of what a plot shows, computed but not
# yet drawn. `given` is the list of the user's graphical parameters.

#' Plot a fit or a check with ggplot2
#'
#' `ggplot2::autoplot()` and `bayesplot::pp_check()` return ggplot objects, which you can restyle,
#' combine and save. They show the same figures as [plot.matern3()] and [plot.matern3_check()],
#' whose help says how to read them.
#'
#' All panels are facets of one plot, so a fit with many types of point or many patterns needs a
#' large graphics device, or a choice of `parameters`. The data of each layer, except any line at
#' zero, have the column `panel`, which numbers the facets. If the facets' axes show different
#' quantities or units, each facet's title names its own. All maps in a plot have one colour scale,
#' so maps of the `"intensity"` need patterns with the same unit of length.
#'
#' `pp_check(fit, ...)` is `autoplot(predictive_check(fit, ...))`. To draw a check more than once,
#' keep the result of [predictive_check()], which holds the simulations.
#'
#' @param object A fit from [matern3()]; or, for `autoplot()`, the result of [predictive_check()] or
#'   [spacing()].
#' @param type A string that chooses the plot:
#'
#'   * `"intervals"` shows the credible intervals of the parameters.
#'   * `"kernel"` shows the probability that an older point deletes a younger one, against their
#'     distance.
#'   * `"intensity"` shows the density of events before any are deleted.
#'   * `"field"` shows the smooth random variation in that density, for a fit with [gp()].
#'   * `"types"` shows the strength of the repulsion between each pair of types, such as species.
#'
#'   The other plots of [plot.matern3()] have no ggplot form. To plot the posterior draws, give the
#'   fit to bayesplot's `mcmc_hist()`, `mcmc_trace()` or `mcmc_pairs()`.
#' @param ... For `autoplot()`, any of `main`, `xlab`, `ylab`, `xlim`, `ylim`, `zlim`, `col`, `lty`,
#'   `lwd`, `pch` and `cex`, as in [plot.matern3()]. For `pp_check()`, arguments of
#'   [predictive_check()], such as `fun`, `nsim` and `seed`.
#' @param parameters `NULL` to show everything. Otherwise it names the parameters to show in
#'   `"intervals"`, or the types of point to show in the other plots, as in [plot.matern3()].
#' @inheritParams plot.matern3_check
#' @return A ggplot object.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' fit <- matern3(rMaternIII(150, probabilistic(0.1, 0.8)), chains = 2, iter = 200)
#' ggplot2::autoplot(fit)
#' ggplot2::autoplot(fit, "kernel") + ggplot2::theme_minimal()
#' ggplot2::autoplot(predictive_check(fit, nsim = 39), level = 0.9)
#' @name autoplot.matern3
NULL

# nolint start: object_name_linter.

#' @rdname autoplot.matern3
#' @method autoplot matern3
#' @rawNamespace S3method(ggplot2::autoplot, matern3)
autoplot.matern3 <- function(object, type = "intervals", ..., parameters = NULL) {
  details <- fit_details(object, "object")
  type <- check_ggplot_type(type)
  given <- check_ggplot_arguments(list(...))
  if (type == "types") {
    pairs <- plotted_type_pairs(object, details, check_plotted_types(parameters, details))
    return(ggplot_type_pairs(pairs, length_unit(details$patterns[[1]]), given))
  }
  columns <- plotted_columns(object, details, parameters)
  types <- named_types(parameters, details)
  if (type == "field") check_has_fields(details)
  if (type == "intervals") {
    return(ggplot_intervals(object, details, columns, given))
  }
  if (type == "kernel") {
    return(ggplot_bands(kernel_view(object, details, types, given), given))
  }
  # The view of an intensity or a field has maps, or in one dimension curves with `bands`.
  view <- surface_view(object, details, type, types, given)
  count <- length(types %||% details$models[[1]]$types)
  # With several patterns and a few types, the facets have a row for each pattern and a column for
  # each type.
  if (details$several && count %in% 2:most_matrix_types) {
    view$grid <- c(length(details$patterns), count)
  }
  (if (is.null(view$bands)) ggplot_maps else ggplot_bands)(view, given)
}

#' @rdname autoplot.matern3
#' @method autoplot matern3_check
#' @rawNamespace S3method(ggplot2::autoplot, matern3_check)
autoplot.matern3_check <- function(object, ..., level = 0.95, together = FALSE) {
  ggplot_checks(list(object), NULL, level, together, check_ggplot_arguments(list(...)))
}

#' @rdname autoplot.matern3
#' @method autoplot matern3_checks
#' @rawNamespace S3method(ggplot2::autoplot, matern3_checks)
autoplot.matern3_checks <- function(object, ..., level = 0.95, together = FALSE) {
  ggplot_checks(unclass(object), names(object), level, together, check_ggplot_arguments(list(...)))
}

#' @rdname autoplot.matern3
#' @method autoplot matern3_spacing
#' @rawNamespace S3method(ggplot2::autoplot, matern3_spacing)
autoplot.matern3_spacing <- function(object, ...) {
  ggplot_spacing(object, check_ggplot_arguments(list(...)))
}

#' @rdname autoplot.matern3
#' @method pp_check matern3
#' @rawNamespace S3method(bayesplot::pp_check, matern3)
pp_check.matern3 <- function(object, ..., level = 0.95, together = FALSE) {
  # The estimators would ignore the arguments of other packages' methods without a word.
  foreign <- intersect(...names(), c("type", "plotfun", "ndraws", "nreps", "nsamples"))
  if (length(foreign) > 0) {
    abort(
      "argument", "`pp_check()` has no argument `", foreign[1], "` for this fit. Choose the ",
      "summary with `fun`, and the number of simulations with `nsim`."
    )
  }
  graphical <- intersect(...names(), ggplot_arguments)
  if (length(graphical) > 0) {
    abort(
      "argument", "`pp_check()` has no argument `", graphical[1], "`. Use ",
      "`ggplot2::autoplot(predictive_check(fit), ", graphical[1], " = ...)`."
    )
  }
  level <- check_level(level)
  together <- check_flag(together, "together")
  autoplot.matern3_check(predictive_check(object, ...), level = level, together = together)
}

# nolint end

# The full name of the plot `type`, or an error if that plot exists only in base graphics.
check_ggplot_type <- function(type) {
  type <- check_plot_type(type)
  drawn <- c("intervals", "kernel", "intensity", "field", "types")
  if (!type %in% drawn) {
    of_draws <- c(posterior = "mcmc_hist", trace = "mcmc_trace", pairs = "mcmc_pairs")[type]
    abort(
      "argument", "The plot \"", type, "\" has no ggplot form. Use `plot(fit, \"", type, "\")`",
      if (!is.na(of_draws)) paste0(" or `bayesplot::", of_draws, "(fit)`"),
      ", or give `autoplot()` the type ", enumerate(paste0("\"", drawn, "\""), "or"), "."
    )
  }
  type
}

# The graphical parameters that `autoplot()` accepts.
ggplot_arguments <- c(
  "main", "xlab", "ylab", "xlim", "ylim", "zlim", "col", "lty", "lwd", "pch", "cex"
)

# Checks the user's graphical parameters, and returns those that are not NULL.
check_ggplot_arguments <- function(given) {
  unknown <- setdiff(names(given) %||% character(length(given)), ggplot_arguments)
  if (length(unknown) > 0) {
    abort(
      "argument", "`autoplot()` cannot use ",
      if (nzchar(unknown[1])) backticks(unknown[1]) else "an unnamed argument", ". It takes ",
      enumerate(backticks(ggplot_arguments)), ". For other changes, add `ggplot2::theme()` to the ",
      "result."
    )
  }
  for (name in intersect(names(given), c("xlim", "ylim", "zlim"))) {
    limits <- given[[name]]
    is_sound <- is.numeric(limits) && length(limits) == 2 && all(is.finite(limits))
    if (!is.null(limits) && !is_sound) refuse(name, "two finite numbers", limits)
  }
  Filter(Negate(is.null), given)
}
