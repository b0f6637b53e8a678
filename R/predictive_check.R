#' Check a fit against its own simulations
#'
#' Compares a summary of the data with the same summary of patterns simulated from
#' the fit. A model that fits keeps the data within the bands. The plot shows where
#' it does not, and the p-value says whether that could be chance.
#'
#' The estimators are spatstat's where it has them, and treat the data and the
#' simulations alike. The inhomogeneous ones estimate the intensity of each pattern
#' afresh, by a kernel.
#'
#' The summaries depend on the dimension:
#'
#' | dimensions | `fun` |
#' |---|---|
#' | all | `"L"`, which is `L(r) - r`; `"K"`; `"G"`; and `"fano"`, for [fano_factor()] |
#' | 1 | `"intervals"`, the distribution of the gaps between events |
#' | 1, with `times = "position"` | `"rescaled"` |
#' | 2 | `"J"`, `"pcf"`, `"Linhom"`, `"Jinhom"` |
#' | 3 | `"pcf"`. These come from `K3est()`, `G3est()` and `pcf3est()` |
#'
#' `"rescaled"` is the time-rescaling plot. Each interval becomes a quantile of its
#' distribution given the past, at the posterior means, and the plot shows the
#' distribution function of these less the uniform one. A train is checked by this and
#' by `"intervals"` together, unless `fun` is given.
#'
#' The bands are pointwise. The p-value is from the global extreme rank length test
#' (Myllymäki et al., 2017), which looks at all distances at once and on both sides.
#' It is at least `1 / (nsim + 1)`. The model was fitted to the data that it is
#' tested on, so a posterior predictive p-value is conservative: a small one is good
#' evidence against the model, but a large one is weak evidence for it.
#'
#' @param fit A fit from [matern3()]; a `ppm`, `kppm` or `dppm` from spatstat, which
#'   is simulated at its point estimates; or a named list of these.
#' @param fun One of the strings above; or a function that takes a pattern, and
#'   returns an `fv` or a numeric vector.
#' @param nsim A whole number: how many patterns to simulate.
#' @param ... For `predictive_check()`, further arguments of the estimator. For
#'   `plot()`, graphical parameters. Otherwise ignored.
#' @param seed A whole number, which leaves R's own generator alone; or `NULL` to use it.
#' @param x A check.
#' @return A list of class `matern3_check`, with the elements:
#'
#'   * `p_value`: over all patterns together, if there are several.
#'   * `patterns`: a list with an element for each pattern. That has the distances
#'     `r`, the `observed` values, a matrix `simulated` with a column for each
#'     simulation, and its own `p_value`.
#'
#'   For a list of fits, a list of checks, whose `$p_value` is a named vector. They
#'   are plotted on common axes.
#' @references Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U.
#'   (2017). Global envelope tests for spatial processes. *Journal of the Royal
#'   Statistical Society, Series B*, 79(2), 381-404.
#' @examples
#' X <- rMaternIII(150, probabilistic(0.1, 0.8))
#' check <- predictive_check(matern3(X, hardcore()), nsim = 39)
#' check
#' plot(check)
#' @export
predictive_check <- function(fit, fun = "L", nsim = 199, ..., seed = NULL) {
  check_given(missing(fit), "fit")
  nsim <- check_count(nsim, "nsim", min = 2, limit = 1e5)
  fun <- if (!missing(fun)) list(fun)
  check_one <- function(fit, name, seed) new_check(fit, name, fun, nsim, seed, list(...))
  if (!is_plain_list(fit) || length(fit) == 0) {
    return(check_one(fit, "fit", check_seed(seed)))
  }
  checks <- Map(check_one, fit, paste0("fit[[", seq_along(fit), "]]"), check_seed(seed))
  structure(stats::setNames(checks, labels_of(fit, "Fit")), class = "matern3_checks")
}

# `funs` is a list of summaries, or NULL for the default. `options` are for their estimators.
new_check <- function(fit, name, funs, nsim, seed, options) {
  details <- if (inherits(fit, "matern3")) fit_details(fit, name)
  funs <- funs %||% if (is_train(details$models[[1]])) c("intervals", "rescaled") else "L"
  axes <- if (is.null(details)) 2 else dimension(details$patterns[[1]]$window)
  statistics <- lapply(funs, check_summary_function, axes)
  samples <- data_and_simulations(fit, name, nsim, seed)
  compare <- function(sample, pattern, statistic) {
    estimate <- statistic$estimate %||% statistic$prepare(fit, details, fit_site(details, pattern))
    compare_pattern(sample, statistic, function(X) do.call(estimate, c(quote(X), options)))
  }
  patterns <- do.call(c, lapply(statistics, function(statistic) {
    Map(compare, samples, seq_along(samples), list(statistic))
  }))
  label <- statistics[[1]]$label
  if (length(funs) > 1) {
    label <- "the intervals and their time rescaling"
    prefixes <- if (details$several) paste0(names(samples), ", ") else ""
    names(patterns) <- outer(prefixes, funs, paste0)
  }
  all <- do.call(rbind, lapply(patterns, function(one) cbind(one$observed, one$simulated)))
  check <- list(p_value = extreme_rank_p_value(all), patterns = patterns, label = label)
  structure(check, class = "matern3_check")
}

# For each pattern of a fit, a list of the data and then the simulations.
data_and_simulations <- function(fit, name, nsim, seed) {
  if (inherits(fit, "matern3")) {
    details <- fit_details(fit, name)
    simulations <- predictive_patterns(fit, details, nsim, seed)
    return(Map(function(simulated, X) c(list(X), simulated), simulations, details$patterns))
  }
  theirs <- inherits(fit, c("ppm", "kppm", "dppm"))
  if (!theirs || !requireNamespace("spatstat.model", quietly = TRUE)) {
    refuse(name, "a fit from `matern3()`, `ppm()`, `kppm()` or `dppm()`, or a list of them", fit)
  }
  quiet <- list(progress = FALSE, verbose = FALSE)[c("ppm", "kppm") %in% class(fit)]
  simulated <- with_seed(seed, do.call(stats::simulate, c(list(fit, nsim = nsim), quiet)))
  list(lapply(c(list(spatstat.model::response(fit)), unname(simulated)), spatstat.geom::unmark))
}

compare_pattern <- function(sample, statistic, estimate) {
  X <- sample[[1]]
  first <- estimate(X)
  r <- if (inherits(first, "fv")) summary_distances(first, X, statistic)
  values_of <- function(result) summary_values(result, r, statistic)
  observed <- values_of(first)
  if (!any(is.finite(observed))) {
    abort(
      "input", "The summary has no finite value for the data, which have ", counted(X$n, "point"),
      ". Try another `fun`."
    )
  }
  simulated <- lapply(sample[-1], function(Y) {
    # spatstat's estimators need two points.
    if (!is.null(r) && Y$n < 2) NA * observed else values_of(estimate(Y))
  })
  if (any(lengths(simulated) != length(observed))) {
    abort(
      "argument",
      "`fun` gave results of different lengths. It must give the same for every pattern."
    )
  }
  simulated <- matrix(unlist(simulated), length(observed))
  list(
    r = r, observed = observed, simulated = simulated,
    p_value = extreme_rank_p_value(cbind(observed, simulated)),
    unit = length_unit(X), label = statistic$label, argument = statistic$argument %||% "r"
  )
}

# The share of the columns that are at least as extreme as the first. Each value is ranked within
# its row, from the nearer end. Columns are compared by their lowest rank, then their next,
# and so on.
extreme_rank_p_value <- function(curves) {
  from_nearer_end <- function(values) {
    ranks <- rank(signif(values, 12), na.last = "keep")
    ranks <- pmin(ranks, sum(!is.na(values)) + 1 - ranks)
    replace(ranks, is.na(ranks), length(values))
  }
  ranks <- apply(curves, 1, from_nearer_end)
  own <- sort(ranks[1, ])
  as_extreme <- function(other) {
    differences <- sort(other) - own
    c(differences[differences != 0], -1)[1] < 0
  }
  mean(apply(ranks, 1, as_extreme))
}

#' @export
`$.matern3_checks` <- function(x, name) {
  if (name == "p_value") vapply(x, `[[`, 0, "p_value") else x[[name, exact = TRUE]]
}

#' @rdname predictive_check
#' @export
print.matern3_check <- function(x, ...) {
  each <- if (length(x$patterns) > 1) vapply(x$patterns, `[[`, 0, "p_value")
  write_check(x, c(stats::setNames(x$p_value, if (is.null(each)) "p-value" else "together"), each))
  invisible(x)
}

#' @rdname predictive_check
#' @export
print.matern3_checks <- function(x, ...) {
  write_check(x[[1]], x$p_value)
  invisible(x)
}

write_check <- function(check, p_values) {
  nsim <- ncol(check$patterns[[1]]$simulated)
  writeLines(c(
    paste0("Predictive check of ", check$label, ", against ", counted(nsim, "simulation")),
    paste0("Global extreme rank length test", if (length(p_values) > 1) ", p-values"),
    paste0("  ", format(paste0(names(p_values), ":")), " ", format_number(p_values, 2))
  ))
}
