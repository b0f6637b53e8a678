# Bayes factors between fits of the same data, with the check that the data are the same, and notes
# on what could change the ranking.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. `fitted` is one
# pattern `X` of a fit, with its `model` and its `position` among that model's patterns. A
# `marginal` has the `log` of a marginal likelihood and its standard error `se`.

#' Compare fits by their Bayes factors
#'
#' `compare_models()` ranks fits to the same data by their [marginal
#' likelihoods][marginal_likelihood()]. By default it also ranks the Poisson process, in which
#' points do not repel each other.
#'
#' A Bayes factor is the ratio of the probabilities that two models give to the data. It is found by
#' simulation, and its *Monte Carlo error* is the standard error that comes from the simulation.
#'
#' A log Bayes factor of -1 is weak evidence against a model, -3 is strong, and -5 is very strong. A
#' Bayes factor says which model predicts the data better, and not that either predicts them well:
#' for that, use [predictive_check()].
#'
#' The printed table says when the best model's lead is within two Monte Carlo errors. It also says
#' when the lead could depend on the width of a default prior. A wider prior spreads a model's
#' predictions more thinly: making one prior three times as wide lowers the log marginal likelihood
#' by up to `log(3)`. So the lead should exceed `log(3)` for each default prior that only one of the
#' two models has. Priors that you give yourself are not counted, nor is the default prior of
#' `prob`, the probability of deletion, which already covers the whole range from 0 to 1.
#'
#' The fits must have the same points and windows, in one unit. They must also agree in any types
#' and observed times, which are part of the data. In the model, older points delete younger ones,
#' so each point has a birth time. A train (a sequence of events in time, fitted with
#' `times = "position"`) has no data other than its positions on the line, so it can be compared
#' with a fit that takes the birth times of the same points as unknown.
#'
#' @param ... Fits from [matern3()], or one list of them. A fit is shown by the name that you give
#'   it, or else by the name of its variable, or else as `Model 1` and so on. See
#'   [marginal_likelihood()] for the models that are refused.
#' @param poisson `TRUE` or `FALSE`: whether to add the Poisson process with the first fit's model
#'   for the intensity (the density of points), and the same priors for it. It is not added if one
#'   of the fits is already that process.
#' @inheritParams marginal_likelihood
#' @param x A comparison. Its plot has a bar of two Monte Carlo errors on either side of each model.
#' @return A data frame of class `matern3_comparison`, with the best model first. Its columns are
#'   the name of the `model`; its `log_bayes_factor` against the best model; the Monte Carlo error
#'   `se` of that figure; and the model's posterior `probability`, if all the models were equally
#'   likely beforehand. The attribute `marginal` has the `log` of each model's marginal likelihood,
#'   and its `se`.
#' @seealso [prior_sensitivity()], and `vignette("pines")`.
#' @examples
#' X <- rMaternIII(150, probabilistic(0.08, 0.7))
#' comparison <- compare_models(hardcore = matern3(X, hardcore()), disc = matern3(X))
#' comparison
#' plot(comparison)
#' @export
compare_models <- function(..., poisson = TRUE, seed = NULL, se = NULL, max_runs = NULL,
                           cores = getOption("mc.cores", 1), progress = interactive()) {
  if (inherits(poisson, "matern3")) {
    abort("argument", "`poisson` says whether to add that model, so a fit needs another name.")
  }
  fits <- named_fits(list(...), as.list(substitute(list(...)))[-1])
  all_details <- Map(fit_details, fits, names(fits))
  first <- all_details[[1]]
  Map(check_has_marginal, fits, all_details, names(fits))
  Map(check_same_data, all_details[-1], list(first), names(fits)[-1], names(fits)[1])
  poisson <- check_flag(poisson, "poisson") && !any(vapply(all_details, is_poisson_of, NA, first))
  if (length(fits) + poisson < 2) {
    abort("argument", "A comparison needs two models, and there is only one. Give another fit.")
  }
  run <- local_marginal_run(first, seed, se, max_runs, cores, progress)
  # Each model has its own random numbers, so that the Monte Carlo errors are independent.
  run_of <- function(k) replace(run, "seed", (run$seed + 2^20 * k + k) %% 2^53)
  marginals <- Map(fit_marginal, fits, all_details, lapply(seq_along(fits), run_of), names(fits))
  defaults <- lapply(all_details, arbitrary_default_priors)
  if (poisson) {
    name <- if ("Poisson" %in% names(fits)) "Poisson, added" else "Poisson"
    marginals[[name]] <- sum_marginals(poisson_parts(first, run_of(0)), run_of(0), name)
    defaults[[name]] <- arbitrary_default_priors(first, parts = intensity_part)
  }
  differ <- poisson && !all(vapply(all_details, has_intensity_of, NA, first))
  note <- if (differ) paste0(
    "`", name, "` has the intensity of `", names(fits)[1], "`, and its priors."
  )
  new_comparison(marginals, defaults, note)
}

# The fits, each with a name to show. `given` has the expression that the user wrote for each.
named_fits <- function(fits, given) {
  if (length(fits) == 1 && is.list(fits[[1]]) && !inherits(fits[[1]], "mcmc.list") &&
        any(vapply(fits[[1]], inherits, NA, "matern3"))) {
    fits <- fits[[1]]
    given <- vector("list", length(fits))
  }
  if (length(fits) == 0) abort("argument", "There are no fits to compare. Give them by name.")
  labels <- labels_of(fits, "Model")
  is_plain <- vapply(given, is.name, NA) & !nzchar(names(fits) %||% character(length(fits)))
  labels[is_plain] <- vapply(given[is_plain], as.character, "")
  stats::setNames(fits, distinct_labels(labels))
}

# Whether two fits have the same model for their intensities, with the same priors.
has_intensity_of <- function(details, other) {
  described <- function(details) lapply(fit_intensities(details), `[`, c("label", "priors"))
  isTRUE(all.equal(described(details), described(other)))
}

# Whether a fit is the Poisson process with the intensity of another.
is_poisson_of <- function(details, other) {
  is_poisson(details$models[[1]]$repulsion) && has_intensity_of(details, other)
}

# The data to which a fit's marginal likelihood refers: lists of the `points`, `windows`, `types`
# and `birth times`, each with an element for each pattern. The patterns and their points are
# sorted, so that two fits can be compared. The `spans` are the lengths of any intervals to which
# birth times are known.
modelled_data <- function(details) {
  of_pattern <- function(fitted) {
    model <- fitted$model
    points <- points_of(fitted$X)
    types <- as.character(point_types(fitted))
    times <- if (!is.null(model$period)) model$times[[fitted$position]]
    order <- do.call(order, unname(Filter(length, c(points, list(types, times)))))
    list(
      points = lapply(points, `[`, order),
      windows = window_moments(fitted$X$window), types = types[order[seq_along(types)]],
      `birth times` = list(times[order], model$spans[[fitted$position]][order], model$period)
    )
  }
  parts <- lapply(unname(all_fitted_patterns(details)), of_pattern)
  # The order of the patterns has no bearing on the likelihood, and `relevel()` changes it.
  summary <- function(part) {
    c(length(part$points$x), sum(unlist(part$points)), sum(unlist(part$windows[1:2])))
  }
  parts <- parts[do.call(order, asplit(signif(vapply(parts, summary, numeric(3)), 9), 1))]
  sapply(names(parts[[1]]), function(name) lapply(parts, `[[`, name), simplify = FALSE)
}

# A window's bounding box, its volume, and for a planar window its centroid as fractions of the
# box's sides. These do not depend on how the window is stored.
window_moments <- function(window) {
  sides <- frame_sides(window)
  centroid <- if (!is_box(window)) {
    edges <- centred_edges(window)
    # The shoelace formula for a polygon's centroid, from edges with the columns x0, y0, x1, y1.
    crosses <- edge_cross_products(edges)
    0.5 + colSums(crosses * (edges[, 1:2] + edges[, 3:4])) / (3 * sum(crosses) * sides)
  }
  list(frame_ranges(window), window_volume(window), centroid)
}

# Refuses a fit whose data differ from those of the `first` fit, which is also given by its details.
check_same_data <- function(details, first, name, first_name) {
  data <- lapply(list(details, first), modelled_data)
  is_same <- function(a, b) isTRUE(all.equal(a, b, tolerance = 1e-11, check.attributes = FALSE))
  differ <- names(which(!unlist(Map(is_same, data[[1]], data[[2]]))))
  if (length(differ) > 0) {
    units <- lapply(list(details, first), function(compared) unit_of(compared$patterns[[1]]$window))
    if (!same_unit(units[[1]], units[[2]])) differ <- "unit"
    remedy <- switch(differ[1],
      types = paste(
        "Use `multitype()` in both, with `between = NULL` for types that ignore each other. The",
        "Poisson process that `compare_models()` adds has the types of the first fit."
      ),
      "Fit both to the same pattern, in one unit, as `update()` does."
    )
    abort(
      "input", "`", first_name, "` and `", name, "` differ in their ", differ[1],
      ", and a Bayes factor compares models of the same data. ", remedy
    )
  }
}

# The default priors whose width is an arbitrary choice, which is all but that of `prob`. Each is
# given as text, named by its parameter's label. `parts` are the parts of the model to include: by
# default the intensity, the repulsion, and any distribution of the radius across patterns.
arbitrary_default_priors <- function(details, parts = intensity_part:population_part) {
  has_width <- function(x) x$default && x$name != "prob" && x$part %in% parts
  parameters <- Filter(has_width, fit_parameters(details))
  # A prior's `of` is a phrase on what it applies to, which is left out so that equal distributions
  # give equal text.
  priors <- vapply(parameters, function(x) format(replace(x$prior, "of", NULL)), "")
  stats::setNames(priors, column_labels(details)[names(parameters)])
}

# The result of `compare_models()`. `marginals` and `defaults` are named by model, and `defaults`
# holds results of `arbitrary_default_priors()`. `note` is any further sentence to print.
new_comparison <- function(marginals, defaults, note) {
  marginal <- data.frame(model = names(marginals), do.call(rbind, lapply(marginals, unlist)))
  marginal <- marginal[order(-marginal$log), ]
  rownames(marginal) <- NULL
  factors <- marginal$log - marginal$log[1]
  comparison <- data.frame(
    model = marginal$model, log_bayes_factor = factors,
    se = c(0, sqrt(marginal$se[1]^2 + marginal$se[-1]^2)),
    probability = exp(factors) / sum(exp(factors))
  )
  notes <- c(error_note(comparison), width_note(comparison, defaults[comparison$model]), note)
  class <- c("matern3_comparison", "data.frame")
  structure(comparison, marginal = marginal, notes = notes, class = class)
}

# A sentence that names the models within two Monte Carlo errors of the best, or NULL.
error_note <- function(comparison) {
  close <- comparison$model[-1][(-comparison$log_bayes_factor <= 2 * comparison$se)[-1]]
  if (length(close) > 0) {
    paste0(
      "The lead of `", comparison$model[1], "` over ", enumerate_some(backticks(close)),
      " is within the Monte Carlo error, so the data do not separate them."
    )
  }
}

# A sentence that names the models that trail the best by less than `log(3)` for each default prior
# that only one of the two has, or NULL. `defaults` is in the order of the comparison.
width_note <- function(comparison, defaults) {
  only_in <- function(a, b) names(a)[!make.unique(a) %in% make.unique(b)]
  unshared <- lapply(
    defaults, function(priors) c(only_in(priors, defaults[[1]]), only_in(defaults[[1]], priors))
  )
  close <- which(-comparison$log_bayes_factor < log(3) * lengths(unshared))
  if (length(close) > 0) {
    names <- unique(unlist(unshared[close]))
    paste0(
      "The lead of `", comparison$model[1], "` over ",
      enumerate_some(backticks(comparison$model[close])),
      " could hang on the width of the default prior", if (length(names) > 1) "s", " of ",
      enumerate_some(backticks(names)), ". Give ", if (length(names) > 1) "priors" else "a prior",
      " that you believe, and compare again."
    )
  }
}

#' @rdname compare_models
#' @export
print.matern3_comparison <- function(x, ...) {
  frame <- as.data.frame(x)
  # The notes may not hold for a subset or another order of the rows, which prints as a plain data
  # frame.
  if (!identical(frame$model, attr(x, "marginal")$model)) {
    return(print(frame, ...))
  }
  fixed <- function(values, digits) formatC(values, digits, format = "f")
  columns <- list(
    `log Bayes factor` = fixed(x$log_bayes_factor, 2), se = replace(fixed(x$se, 2), 1, ""),
    probability = ifelse(x$probability < 0.001, "<0.001", fixed(x$probability, 3))
  )
  lines <- align_columns(x$model, columns)
  notes <- attr(x, "notes")
  writeLines(c(lines, if (length(notes) > 0) c("", wrap_notes(notes))))
  invisible(x)
}

#' @rdname compare_models
#' @export
plot.matern3_comparison <- function(x, ...) {
  plot_comparison(x, list(...))
  invisible(x)
}
