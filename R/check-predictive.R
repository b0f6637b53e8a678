# Posterior predictive checks, which compare a summary of the data with the same summary of patterns
# simulated from the fit.
#
# A `statistic` is one such summary, as check-summaries.R describes it. `details` is what a fit
# holds besides its draws, such as its patterns and models. A `sample` is a list of one observed
# pattern and then its simulations.

#' Check a fit against its own simulations
#'
#' Compares a summary of the data with the same summary of patterns simulated from
#' the fit. A model that fits keeps the data within the band that the simulations span. The plot
#' shows where it does not, and the p-value says whether that could be chance.
#'
#' The estimators are spatstat's where it has them, and treat the data and the
#' simulations alike. The inhomogeneous estimators find the intensity of each pattern
#' afresh, by smoothing its points.
#'
#' The summaries depend on the dimension. *Types* are categories of point, such as species, and
#' *marks* are other values recorded for each point, such as size.
#'
#' | dimensions | `fun` |
#' |---|---|
#' | all | `"L"`, which is `L(r) - r`; `"K"`; `"G"`; and `"fano"`, for [fano_factor()] |
#' | 1 | `"intervals"`, the distribution of the gaps between events |
#' | 1, with `times = "position"` | `"rescaled"` |
#' | 2 | `"J"`, `"pcf"`, `"Linhom"`, `"Jinhom"` |
#' | 1, with types | `"between"`, the distribution of the gap back to an event of another type |
#' | 2, with types | `"Lcross"`, the default, and `"Gcross"` |
#' | 2, with numeric marks | `"markcorr"` |
#' | 3 | `"pcf"`. These come from `K3est()`, `G3est()` and `pcf3est()` |
#'
#' The cross-type summaries have a part for each pair of types, or for the pair that the arguments
#' `i` and `j` name. The mark correlation has a part for each numeric mark that the repulsion uses.
#' A fit that ignores its marks simulates none, so it cannot use these summaries.
#'
#' `"rescaled"` is the time-rescaling plot for a *train*: a sequence of events in time, such as
#' nerve spikes, fitted with `times = "position"`. Each interval becomes a quantile of its
#' distribution given the past, and the plot shows the distribution function of these less the
#' uniform one. A simulation is rescaled by the posterior draw that made it, and the curve of the
#' data is the mean over 50 draws. A train is checked by this and by `"intervals"` together, unless
#' `fun` is given. With types, both pool the intervals within each type, and `"between"` joins them.
#'
#' The p-value is from the global extreme rank length test (Myllymäki et al., 2017),
#' which looks at all distances at once and on both sides.
#' It is at least `1 / (nsim + 1)`. The model was fitted to the data that it is
#' tested on, so a posterior predictive p-value is conservative: a small one is good
#' evidence against the model, but a large one is weak evidence for it.
#'
#' Under [gp()], the simulations keep the fitted field (the smooth random variation in density) by
#' default, so they cluster where the data do, and the check is mostly of the repulsion. To check
#' the field's distribution too, give `new_field = TRUE`. That leaves out `"rescaled"`, which needs
#' the fitted field.
#'
#' A pattern for which the summary has no value, such as one of a single point, is left
#' out with a warning that names it.
#'
#' @param fit A fit from [matern3()]; a planar model from spatstat, which is simulated
#'   at its point estimates: a `ppm`, `kppm`, `dppm`, `slrm`, `mppm`, `rppm`, `exactppm`
#'   or `profilepl`; or a named list of these.
#' @param fun One of the strings above; or a function that takes a pattern, and
#'   returns an `fv` or a numeric vector. The elements of a named vector are tested together, and
#'   shown side by side under their names.
#' @param nsim A whole number: how many patterns to simulate.
#' @param ... Further arguments of the estimator.
#' @param seed A whole number, which leaves R's own generator alone; or `NULL` to use it.
#' @param new_field `TRUE` or `FALSE`: whether each simulation gets a new field for [gp()], with its
#'   draw's parameters. It has no effect on spatstat's models.
#' @return A list of class `matern3_check`, with the elements:
#'
#'   * `p_value`: over all patterns together, if there are several.
#'   * `patterns`: a list with an element for each pattern. Each has the distances
#'     `r`, the `observed` values, a matrix `simulated` with a column for each
#'     simulation, the values for a `poisson` process, and its own `p_value`. A named vector
#'     also has its `names`.
#'   * `left_out`: the names of any patterns that were left out.
#'
#'   For a list of fits, a list of checks, whose `$p_value` is a named vector.
#' @seealso [plot.matern3_check()], for the band and for a data frame of its values.
#' @references Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U.
#'   (2017). Global envelope tests for spatial processes. *Journal of the Royal
#'   Statistical Society, Series B*, 79(2), 381-404.
#' @examples
#' X <- rMaternIII(150, probabilistic(0.1, 0.8))
#' check <- predictive_check(matern3(X, hardcore()), nsim = 39)
#' check
#' plot(check)
#' @export
predictive_check <- function(fit, fun = "L", nsim = 199, ..., seed = NULL, new_field = FALSE) {
  check_given(missing(fit), "fit")
  nsim <- check_count(nsim, "nsim", min = 2, limit = 1e5)
  new_field <- check_flag(new_field, "new_field")
  check_no_newdata(list(...))
  fun <- if (!missing(fun)) list(fun)
  check_one <- function(fit, name, seed) new_check(fit, name, fun, nsim, seed, list(...), new_field)
  if (!is_list_of_fits(fit)) {
    return(check_one(fit, "fit", check_seed(seed)))
  }
  checks <- Map(check_one, fit, paste0("fit[[", seq_along(fit), "]]"), check_seed(seed))
  structure(stats::setNames(checks, labels_of(fit, "Fit")), class = "matern3_checks")
}

# A fitted model is a list too, and some models have "list" among their classes.
is_list_of_fits <- function(x) {
  is.list(x) && length(x) > 0 && class(x)[1] %in% c("list", "anylist", "listof")
}

# `funs` is a list of summaries, or NULL for the default. `options` are for their estimators.
new_check <- function(fit, name, funs, nsim, seed, options, new_field) {
  details <- if (inherits(fit, "matern3")) fit_details(fit, name)
  axes <- if (is.null(details)) 2 else dimension(details$patterns[[1]]$window)
  statistics <- lapply(funs %||% default_summaries(details, axes), check_summary_function, axes)
  if (new_field) statistics <- without_rescaling(statistics)
  label <- check_label(statistics)
  if (isTRUE(statistics[[1]]$simulate_poisson) && length(options) > 0) {
    abort("argument", "This summary takes no further arguments. Drop those in `...`.")
  }
  by_marks <- statistics[[1]]$by_marks
  samples <- data_and_simulations(fit, name, nsim, seed, !is.null(by_marks), new_field)
  if (lacks_types(details)) samples <- with_hidden_types(samples, details, funs[[1]], seed)
  samples[] <- lapply(samples, function(sample) {
    replace(sample, TRUE, lapply(sample, pattern_for_summary, funs[[1]], details$models[[1]]))
  })
  if (!is.null(by_marks)) {
    statistics <- by_marks(samples[[1]][[1]], details$models[[1]], options, name)
  }
  labels <- distinct_labels(labels_of(samples, "Pattern"))
  compare <- function(statistic, sample, index) {
    estimate <- statistic$estimate %||%
      statistic$prepare(fit, details, fitted_pattern_at(details, index))
    curves <- summary_curves(sample, statistic, estimate, options, seed)
    compared <- compare_pattern(curves, sample[[1]], statistic)
    if (!is.null(compared)) c(compared, pattern = labels[index])
  }
  # The summaries of one sample are made in turn, since they may share work. The results are then
  # put in the order of the summaries.
  patterns <- do.call(c, lapply(seq_along(samples), function(index) {
    lapply(unname(statistics), compare, samples[[index]], index)
  }))
  patterns <- patterns[order(rep(seq_along(statistics), length(samples)))]
  names(patterns) <- rep(names(samples), length(statistics))
  if (length(statistics) > 1) {
    is_several <- details$several %||% (length(samples) > 1)
    prefixes <- if (is_several) paste0(names(samples), ", ") else ""
    names(patterns) <- outer(prefixes, names(statistics), paste0)
  }
  has_value <- !vapply(patterns, is.null, NA)
  # A summary with no value leaves out only its pair of types, or without types the whole pattern.
  parts <- rep(samples, length(statistics))
  if (length(statistics) > 1 && !is.null(by_marks)) names(parts) <- names(patterns)
  left_out <- parts[!has_value & !duplicated(paste(has_value, names(parts)))]
  report_missing_summaries(has_value, left_out, samples, labels, statistics, name)
  check <- list(
    p_value = extreme_rank_p_value(stack_curves(patterns[has_value])),
    patterns = patterns[has_value], label = label, left_out = as.character(names(left_out))
  )
  structure(check, class = "matern3_check")
}

check_label <- function(statistics) {
  is_joint <- length(statistics) > 1 && "rescaled" %in% names(statistics)
  if (is_joint) "the intervals and their time rescaling" else statistics[[1]]$label
}

# Time rescaling uses a draw's fitted field, so it does not suit a simulation with a new one.
without_rescaling <- function(statistics) {
  kept <- Filter(function(statistic) !isTRUE(statistic$by_draw), statistics)
  if (length(kept) == 0) {
    abort("argument", "Time rescaling needs the fitted field. Drop `new_field`, or change `fun`.")
  }
  kept
}

report_missing_summaries <- function(has_value, left_out, samples, labels, statistics, name) {
  if (any(has_value) && !all(has_value) && !is.null(statistics[[1]]$options$i)) {
    report_left_out_pairs(matrix(!has_value, length(samples)), samples, labels, statistics, name)
  } else if (length(left_out) > 0) {
    report_left_out(left_out, name, any(has_value))
  }
}

default_summaries <- function(details, axes) {
  model <- details$models[[1]]
  if (lacks_types(details)) {
    list(if (is_train(model)) "intervals" else "L")
  } else if (is_train(model)) {
    as.list(stats::setNames(nm = c("intervals", "rescaled", if (type_count(model) > 1) "between")))
  } else {
    list(if (axes == 2 && length(model$types) > 1) "Lcross" else "L")
  }
}

report_left_out <- function(samples, name, any_has_value) {
  counts <- vapply(samples, function(sample) counted(sample[[1]]$n, "point"), "")
  if (!any_has_value) {
    abort(
      "input", "The summary has no finite value for the data of `", name, "`, which have ",
      enumerate(first_few(unique(counts)), "or"), ". Try another `fun`."
    )
  }
  warn(
    "input", "The check of `", name, "` leaves out ",
    enumerate(first_few(with_unit(backticks(names(samples)), counts), 10)),
    ", for which the summary has no finite value. The other patterns are checked."
  )
}

# `lost` has a row for each pattern, and a column for each pair of types.
report_left_out_pairs <- function(lost, samples, labels, statistics, name) {
  of_pattern <- function(k) {
    pairs <- statistics[lost[k, ]]
    types <- unique(unlist(lapply(pairs, `[[`, "options")))
    counts <- pairs[[1]]$counts(samples[[k]][[1]], types)
    rare <- counts <= max(1, min(counts))
    paste0(
      "\n  ", labels[k], ": ", enumerate_some(backticks(names(pairs))), ", with ",
      enumerate_some(
        paste(vapply(counts[rare], counted, "", "point"), "of", backticks(types[rare]))
      )
    )
  }
  lines <- vapply(which(rowSums(lost) > 0), of_pattern, "")
  warn(
    "input", "The check of `", name, "` leaves out the pairs of types for which the summary has ",
    "no finite value. The others are checked.", paste(utils::head(lines, 10), collapse = ""),
    if (length(lines) > 10) paste0("\n  and more in ", counted(length(lines) - 10, "pattern"))
  )
}

# For each pattern of a fit, a *sample*: a list of the data and then the simulations. The sample's
# attribute "draw" has the row of the draw that made each simulation. A sample from a spatstat model
# has no such attribute, and keeps its marks only if `marked` is true.
data_and_simulations <- function(fit, name, nsim, seed, marked, new_field) {
  if (!inherits(fit, "matern3")) {
    return(with_seed(seed, spatstat_samples(fit, name, nsim, marked)))
  }
  details <- fit_details(fit, name)
  simulations <- predictive_patterns(fit, details, nsim, seed, new_field = new_field)
  data <- lapply(all_fitted_patterns(details), marked_pattern)
  sample_of <- function(simulated, X) {
    structure(c(list(X), simulated), draw = attr(simulated, "draw"))
  }
  Map(sample_of, simulations, data)
}

spatstat_models <- c("ppm", "kppm", "dppm", "slrm", "mppm", "rppm", "exactppm", "profilepl")

spatstat_samples <- function(fit, name, nsim, marked) {
  if (!inherits(fit, spatstat_models) || !requireNamespace("spatstat.model", quietly = TRUE)) {
    models <- enumerate(backticks(spatstat_models), "or")
    refuse(name, paste0("a fit from `matern3()`, a planar ", models, ", or a list of them"), fit)
  }
  if (inherits(fit, "profilepl")) fit <- spatstat.model::as.ppm(fit)
  data <- if (inherits(fit, "exactppm")) fit[["X"]] else spatstat.model::response(fit)
  sample_of <- function(X, model) {
    patterns <- c(list(X), unname(simulate_spatstat(model, nsim)))
    if (marked) patterns else lapply(patterns, spatstat.geom::unmark)
  }
  if (!inherits(fit, "mppm")) {
    return(list(sample_of(data, fit)))
  }
  models <- spatstat.model::subfits(fit)
  stats::setNames(Map(sample_of, data, models), labels_of(data, "Pattern"))
}

simulate_spatstat <- function(model, nsim) {
  if (inherits(model, c("rppm", "exactppm"))) {
    # These models are Poisson processes, and have no `simulate()` method.
    intensity <- stats::predict(model)
    if (spatstat.geom::is.im(intensity)) {
      spatstat.random::rpoispp(intensity, nsim = nsim)
    } else {
      spatstat.random::rmpoispp(intensity, types = names(intensity), nsim = nsim)
    }
  } else if (inherits(model, "ppm")) {
    stats::simulate(model, nsim = nsim, progress = FALSE)
  } else if (inherits(model, "dppm")) {
    stats::simulate(model, nsim = nsim)
  } else {
    stats::simulate(model, nsim = nsim, verbose = FALSE)
  }
}

# One element of a check's `patterns`, or NULL if the summary has no value for the data `X`.
compare_pattern <- function(curves, X, statistic) {
  if (is.null(curves) || !any(is.finite(curves$values[, 1]))) {
    return(NULL)
  }
  compared <- list(
    r = curves[["r"]], observed = curves$values[, 1], simulated = curves$values[, -1, drop = FALSE],
    p_value = extreme_rank_p_value(curves$values), poisson = curves$poisson,
    unit = length_unit(X), label = statistic$label, argument = statistic$argument %||% "r"
  )
  compared$names <- curves$names
  compared
}

# The result of `estimate_curves()`. A summary's quicker function `curves` is used instead if the
# user gave no `options` that it lacks.
summary_curves <- function(sample, statistic, estimate, options, seed) {
  is_plain <- length(options) == sum(names(options) %in% names(statistic$options))
  estimate_one <- function(X) do.call(estimate, c(quote(X), overlay(options, statistic$options)))
  curves <- if (is_plain && !is.null(statistic$curves)) statistic$curves(sample)
  curves %||% estimate_curves(sample, statistic, estimate_one, seed)
}

# Estimates a summary for each pattern of a sample in turn. Returns the distances `r`; a matrix of
# `values`, with a column for each pattern; the values for a `poisson` process; and the `names` of a
# vector whose names never change. Returns NULL if the summary has no value for the data.
estimate_curves <- function(sample, statistic, estimate, seed) {
  X <- sample[[1]]
  first <- try_estimate(X, estimate)
  r <- if (inherits(first, "fv")) summary_distances(first, X, statistic)
  observed <- if (!is.null(first)) summary_values(first, r, statistic)
  if (!any(is.finite(observed))) {
    return(NULL)
  }
  values_of <- function(Y, draw) {
    if (isTRUE(statistic$by_draw)) attr(Y, "draw") <- draw
    result <- try_estimate(Y, estimate)
    values <- if (is.null(result)) NA * observed else summary_values(result, r, statistic)
    if (length(values) != length(observed)) {
      abort(
        "argument",
        "`fun` gave results of different lengths. Make its length the same for every pattern."
      )
    }
    values
  }
  summarise <- function(patterns) {
    Map(values_of, patterns, rep_len(attr(sample, "draw") %||% NA, length(patterns)))
  }
  as_columns <- function(values) matrix(unlist(values, use.names = FALSE), length(observed))
  values <- c(list(observed), summarise(sample[-1]))
  poisson <- if (isTRUE(statistic$simulate_poisson)) {
    rowMeans(as_columns(summarise(with_seed(seed, uniform_patterns(X)))), na.rm = TRUE)
  } else if (is.null(r)) {
    statistic$poisson
  } else if ("theo" %in% names(first)) {
    summary_values(first, r, statistic, "theo")
  }
  is_named <- !is.null(names(observed)) && length(unique(lapply(values, names))) == 1
  list(
    r = r, values = as_columns(values), poisson = poisson,
    names = if (is_named) distinct_labels(labels_of(observed, "element"))
  )
}

# The estimate for a pattern, or NULL if the pattern is too small. A function of distance needs two
# points, and any other summary is allowed to fail on fewer.
try_estimate <- function(X, estimate) {
  if (X$n >= 2) {
    return(estimate(X) %||% refuse_summary(NULL))
  }
  result <- tryCatch(suppressWarnings(estimate(X)), error = function(error) {
    if (inherits(error, "matern3_argument_error")) stop(error)
  })
  if (!inherits(result, "fv")) result
}

# Poisson patterns in the box of `X`, given its number of points. Together they have enough points
# for a smooth mean.
uniform_patterns <- function(X) {
  uniform <- function(range) stats::runif(X$n, range[1], range[2])
  lapply(seq_len(min(400, ceiling(2e4 / X$n))), function(k) {
    new_pattern(lapply(frame_ranges(X$window), uniform), X$window, X$marks)
  })
}
