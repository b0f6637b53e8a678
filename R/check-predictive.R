# Posterior predictive checks, which compare a summary of the data with the same summary of patterns
# simulated from the fit.
#
# A `statistic` is one such summary, as a list that check-summaries.R and check-summaries-marked.R
# describe. It has a `label`, and a function `estimate` of a pattern, or else a function `prepare`
# that makes the estimator from the fit. A summary of types or other marks has instead a function
# `by_marks`, which gives a plain summary for each pair of types or each mark.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. It is NULL for a
# spatstat model. A `sample` is a list of one observed pattern and then its simulations. A part of a
# check is one summary of one pattern. `name` is what messages call the fit. An `fv` is spatstat's
# data frame of a function's values.

#' Check a fit against its own simulations
#'
#' Compares a summary of the data with the same summary of patterns simulated from the fit. If the
#' model fits, the data should stay within a band that holds most of the simulated summaries, by
#' default 95% of them. The plot of the result shows where the data leave that band, and the p-value
#' says whether that could be chance.
#'
#' @section The summaries:
#' Most summaries are functions of a distance `r`, and which of them you can use depends on the
#' number of dimensions. *Types* are categories of point, such as species, and *marks* are other
#' values recorded for each point, such as size.
#'
#' | `fun` | dimensions | what it shows |
#' |---|---|---|
#' | `"K"` | all | Ripley's K: the mean number of neighbours within `r`, over the density |
#' | `"L"` | all | `L(r) - r`, a form of K that is negative where points keep apart |
#' | `"G"` | all | the fraction of points whose nearest neighbour is within `r` |
#' | `"fano"` | all | the variance of counts over their mean: see [fano_factor()] |
#' | `"pcf"` | 2 or 3 | the pair correlation: below 1 where pairs are rarer than by chance |
#' | `"J"` | 2 | the [J function][spatstat.explore::Jest]: above 1 where points keep apart |
#' | `"Linhom"`, `"Jinhom"` | 2 | forms of L and J that allow for an uneven density |
#' | `"Lcross"`, `"Gcross"` | 2, with types | L and G from the points of one type to another type |
#' | `"markcorr"` | 2, with numeric marks | how the marks of two points `r` apart are related |
#' | `"intervals"` | 1 | the distribution of the gaps between events |
#' | `"between"` | 1, with types | the distribution of the gap back to an event of another type |
#' | `"rescaled"` | 1, with `times = "position"` | the time-rescaling plot, described below |
#'
#' The default is `"L"`, or `"Lcross"` for a planar [multitype()] fit with every type recorded.
#' A fit with `times = "position"` has its own default, described under "Events in time".
#'
#' The estimators are spatstat's where it has them, such as [spatstat.explore::Lest()] and
#' [spatstat.explore::markcorr()], and in three dimensions `K3est()`, `G3est()` and `pcf3est()`.
#' They treat the data and the simulations alike. `"Linhom"` and `"Jinhom"` estimate the density of
#' each pattern afresh, by smoothing its points.
#'
#' `"Lcross"` and `"Gcross"` give a curve for each pair of types, or for the pair that you name with
#' the arguments `i` and `j`. `"markcorr"` gives a curve for each numeric mark on which the fitted
#' repulsion depends, or for every numeric mark if it depends on none. A fit that ignores its marks
#' simulates none, so it cannot use these summaries.
#'
#' A pattern for which the summary has no value, such as a pattern of a single point, is left out
#' with a warning that names it.
#'
#' @section Events in time:
#' A *train* is a sequence of events in time, such as nerve spikes, that was fitted with `times =
#' "position"`. Time rescaling replaces each interval between events by the model's probability of
#' an interval at most that long, given the earlier events. If the model is right, these
#' probabilities are spread evenly from 0 to 1. `"rescaled"` shows their distribution function less
#' that of an even spread, so it should stay near zero. Each simulation is rescaled with the
#' posterior draw of the parameters that made it, and the curve of the data is the mean over 50
#' draws.
#'
#' Unless you give `fun`, a train is checked by `"rescaled"` and `"intervals"` together. If it has
#' types, both use the intervals between events of the same type, pooled over the types, and the
#' check includes `"between"` too. If some types were not recorded, the default is `"intervals"`
#' alone, of all the events together.
#'
#' @section The p-value:
#' The p-value is from the global extreme rank length test (Myllymäki et al., 2017). This test looks
#' at all distances at once, and for values that are too high or too low. The p-value is at least `1
#' / (nsim + 1)`. The model was fitted to the same data that it is tested on, so the p-value is
#' conservative: a small one is good evidence against the model, but a large one is weak evidence
#' for it.
#'
#' @section Fits with a random field:
#' A fit with [gp()] has a *field*, which is smooth random variation in density. By default the
#' simulations keep the fitted field, so they cluster where the data do, and the check is mostly of
#' the repulsion. To check also whether the model describes that variation well, give `new_field =
#' TRUE`. The check then leaves out `"rescaled"`, which needs the fitted field.
#'
#' @param fit A fit from [matern3()], a planar model fitted by spatstat, or a named list of these. A
#'   spatstat model may have the class `ppm`, `kppm`, `dppm`, `slrm`, `mppm`, `rppm`, `exactppm` or
#'   `profilepl`, and is simulated at its point estimates.
#' @param fun One of the strings under "The summaries", where the default is described; or a
#'   function of a pattern, which comes in the form that [rMaternIII()] returns. The function must
#'   return a numeric vector, or an [`fv`][spatstat.explore::fv.object], which is spatstat's class
#'   for a function of distance. The elements of a named vector are tested together, and are plotted
#'   side by side under their names. With a spatstat model, the function gets patterns without
#'   marks, unless it is one of spatstat's own functions that compare types, such as
#'   [spatstat.explore::Kcross()].
#' @param nsim A whole number, at least 2: how many patterns to simulate.
#' @param ... Further arguments for the function that estimates the summary. In one dimension, and
#'   in more than three, only `"fano"` and a function of your own take any.
#' @param seed A whole number, which makes the result repeatable and leaves R's random number
#'   generator as it was; or `NULL`, to draw from that generator.
#' @param new_field `TRUE` or `FALSE`: whether each simulation of a fit with [gp()] gets a new
#'   random field, generated with the parameters of that simulation's posterior draw. For any other
#'   fit from [matern3()], even one with [sigmoid_gp()], `TRUE` is an error. The argument has no
#'   effect on spatstat's models.
#' @return A list of class `matern3_check`, with these elements:
#'
#'   * `p_value` is the p-value of all the patterns and summaries together.
#'   * `patterns` is a list with an element for each summary of each pattern. Each element has the
#'     distances `r`, the `observed` values, a matrix `simulated` with a column for each simulation,
#'     the values `poisson` for a completely random pattern, and its own `p_value`. `r` and
#'     `poisson` are `NULL` where they do not apply. On a line and in more than three dimensions,
#'     `poisson` may be a mean over simulated random patterns, and not a theoretical value. If the
#'     summary is a named vector, the element also has its `names`.
#'   * `left_out` has the names of any patterns, pairs of types or marks that were left out.
#'
#'   For a list of fits, the result is a list of such checks, and its `$p_value` is a named vector.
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

# Whether `x` is a list of fits and not a single fit. A fitted model is a list too, and some models
# have "list" among their classes.
is_list_of_fits <- function(x) {
  is.list(x) && length(x) > 0 && class(x)[1] %in% c("list", "anylist", "listof")
}

# The predictive check of one fit. `funs` is a list that holds the user's `fun`, or NULL for the
# default summaries. `options` is the list of further arguments for the estimators.
new_check <- function(fit, name, funs, nsim, seed, options, new_field) {
  details <- if (inherits(fit, "matern3")) fit_details(fit, name)
  axes <- if (is.null(details)) 2 else dimension(details$patterns[[1]]$window)
  statistics <- lapply(funs %||% default_summaries(details, axes), summary_for_fun, axes)
  if (new_field) statistics <- without_rescaling(statistics)
  label <- label_of_summaries(statistics)
  # The summaries that simulate their Poisson curve are this package's own, and have no options.
  if (isTRUE(statistics[[1]]$simulate_poisson) && length(options) > 0) {
    abort("argument", "This summary takes no further arguments. Drop those in `...`.")
  }
  by_marks <- statistics[[1]]$by_marks
  marked <- needs_marks(statistics[[1]], funs[[1]])
  samples <- data_and_simulations(fit, name, nsim, seed, marked, new_field)
  # If some of the data's types were not recorded, the simulations lose types at the same rate.
  if (lacks_types(details)) samples <- with_hidden_types(samples, details, funs[[1]], seed)
  # A spatstat function that compares types needs the types as the only marks.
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
    compared <- new_check_part(curves, sample[[1]], statistic)
    if (!is.null(compared)) c(compared, pattern = labels[index])
  }
  # The summaries of one sample are made in turn, since they may share work. The parts are then
  # sorted by summary, and within each summary by pattern.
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
  # `left_out` gets the sample of each part with no value, under the name to report: that of the
  # pair of types or the mark if there are several, and otherwise that of the pattern, only once.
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

# Whether a `statistic`, which was made from the user's `fun`, is a summary of types or other marks.
needs_marks <- function(statistic, fun) !is.null(statistic$by_marks) || takes_types(fun)

# The words for the summaries in the heading of a printed check.
label_of_summaries <- function(statistics) {
  is_joint <- length(statistics) > 1 && "rescaled" %in% names(statistics)
  if (is_joint) "the intervals and their time rescaling" else statistics[[1]]$label
}

# Drops time rescaling from a list of summaries. Time rescaling uses the Gaussian random field of
# the posterior draw behind a simulation, so it does not suit a simulation with a new field.
without_rescaling <- function(statistics) {
  kept <- Filter(function(statistic) !isTRUE(statistic$by_draw), statistics)
  if (length(kept) == 0) {
    abort("argument", "Time rescaling needs the fitted field. Drop `new_field`, or change `fun`.")
  }
  kept
}

# Warns of the parts that have no value, or stops if no part has one. `has_value` has an element for
# each part, with the pattern changing fastest, and `labels` names the patterns. A summary of a pair
# of types is known by its option `i`.
report_missing_summaries <- function(has_value, left_out, samples, labels, statistics, name) {
  if (any(has_value) && !all(has_value) && !is.null(statistics[[1]]$options$i)) {
    report_left_out_pairs(matrix(!has_value, length(samples)), samples, labels, statistics, name)
  } else if (length(left_out) > 0) {
    report_left_out(left_out, name, any(has_value))
  }
}

# The names of the summaries to use if the user gives no `fun`. `axes` is the number of dimensions.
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

# Warns that these `samples` are left out, or stops if no other part of the check has a value.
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

# Warns of the pairs of types that are left out of each pattern, and gives the numbers of points of
# the rarest types in them. The logical matrix `lost` has a row for each pattern, and a column for
# each pair of types. A summary's function `counts` counts a pattern's points of some types.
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

# A list with a sample for each pattern of a fit. The sample's attribute "draw" says which row of
# the fit's draws made each simulation. A sample from a spatstat model has no such attribute, and
# keeps its marks only if `marked` is true.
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

# A list with a sample for each pattern of a spatstat model. Only an `mppm` has several patterns.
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

# One part of a check, from the result of `summary_curves()`, or NULL if the summary has no value
# for the data `X`. The part also holds what its plot needs: the `unit` of length, and the `label`
# and `argument` that name the axes.
new_check_part <- function(curves, X, statistic) {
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

# A summary of every pattern in a sample, in the form of `estimate_curves()`. Some summaries have a
# quicker function `curves` for a whole sample, which may decline by returning NULL. That function
# is tried first, unless the user gave `options` other than the summary's own, which name its pair
# of types.
summary_curves <- function(sample, statistic, estimate, options, seed) {
  is_standard <- length(options) == sum(names(options) %in% names(statistic$options))
  estimate_one <- function(X) do.call(estimate, c(quote(X), overlay(options, statistic$options)))
  curves <- if (is_standard && !is.null(statistic$curves)) statistic$curves(sample)
  curves %||% estimate_curves(sample, statistic, estimate_one, seed)
}

# Estimates a summary for each pattern of a sample in turn. Returns a list of the distances `r`,
# which are NULL unless the summary is an `fv`; a matrix of `values`, with a column for each
# pattern; the values for a `poisson` process; and the `names` of the values, if the summary is a
# vector with the same names for every pattern. Returns NULL if the summary has no value for the
# data.
estimate_curves <- function(sample, statistic, estimate, seed) {
  X <- sample[[1]]
  first <- try_estimate(X, estimate)
  r <- if (inherits(first, "fv")) summary_distances(first, X, statistic)
  observed <- if (!is.null(first)) summary_values(first, r, statistic)
  if (!any(is.finite(observed))) {
    return(NULL)
  }
  values_of <- function(Y, draw) {
    # Time rescaling needs to know which posterior draw made the simulation.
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

# Patterns of independent uniform points in the line segment or box of `X`, each with as many points
# as `X` and with its marks. There are enough patterns for about 20,000 points in all, which gives a
# smooth mean, but at most 400.
uniform_patterns <- function(X) {
  uniform <- function(range) stats::runif(X$n, range[1], range[2])
  lapply(seq_len(min(400, ceiling(2e4 / X$n))), function(k) {
    new_pattern(lapply(frame_ranges(X$window), uniform), X$window, X$marks)
  })
}
