# The latent variables of a fit, such as birth times and deleted events, in the data's order and
# units.
#
# The latent variables are read from snapshots, which are the chains' states at some of the draws. A
# `state` is one pattern's part of a snapshot. It has its `row` among the fit's draws, and a state
# for each of its `types`. A type's state has the birth `times` as fractions of the period, any
# `radii` of single points, any `unseen` survivors, and the parameters as `values`. Those start with
# the intensity's constant factor and the radius, and end with the number of thinned events. A
# pattern's `state` also has these elements itself, as copies of those of its first type.
#
# States are in the order and units of the core, which is the Rust sampler. Its unit of length is
# `model$scale`. `details` is what a fit holds besides its draws, such as its patterns and models.
# `fitted` is one pattern `X` of a fit, or one type of that pattern, with its `model` and
# `intensity`. A model has a `table` of kernels if it has types, or formulas for its repulsion.
# Their model matrix, `terms`, has a row for each point. The band is the strip round the window in
# which `edge = "open"` models unseen points.

#' The latent variables of a fit
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. The deleted events are
#' called *thinned*. They are latent, or unobserved, as are the birth times and the radius within
#' which each point deletes.
#'
#' A fit keeps the birth times and the radii at evenly spaced posterior draws: up to 256 for each
#' chain. So that the fit stays small, it keeps fewer if there are more than about two thousand
#' points in all. That limit is lower if each draw holds more, as with [softcore()], [gp()],
#' [imperfect()] or `edge = "open"`.
#'
#' The thinned events are drawn when asked for, given the rest of each kept draw,
#' and are the same every time. If there would be more than a million in all, they
#' come from fewer of the draws.
#'
#' @param fit A fit from [matern3()].
#' @param what A string: `"times"` for the birth times, which lie between 0 and 1 or within the
#'   `period` given to [matern3()], and are the positions in a train (a sequence of events in time,
#'   fitted with `times = "position"`); `"radii"` for each point's `radius` of [repulsion] (with
#'   several types, towards its own type); or `"thinned"` for the deleted events. If the points were
#'   recorded with errors, as in [imperfect()], use `"positions"` for the true location of each
#'   record (a point in your data), `"missed"` for the survivors that have no record, or
#'   `"spurious"` for false records. With [multitype()], `"types"` gives the probability of each
#'   type at each point. With `edge = "open"`, `"unseen"` gives the survivors in the band, which is
#'   the strip just outside the window (the surveyed region). Those patterns' windows include the
#'   band. No result has sizes or other measurements on the points: for those, use
#'   [simulate.matern3()] with `conditional = TRUE`.
#' @return For `"times"` and `"radii"`, the result is a matrix with a row for each kept draw and a
#'   column for each point, in the order of the pattern. A record's time is `NA` in the draws that
#'   take it as spurious. For `"thinned"`, `"missed"` and `"unseen"`, it is a list with a pattern
#'   for each draw, in the form of [rMaternIII()], marked by birth time, and by any type. A bare
#'   vector or matrix of coordinates has its times in the attribute `"time"`. For `"positions"`, it
#'   is such a list of patterns in the order of the records, which are marked by the draw's types if
#'   any type was not recorded. For `"spurious"`, it is a vector with each record's probability of
#'   being spurious.
#'
#'   For `"types"`, it is a matrix of probabilities, with a row for each point and a named column
#'   for each type. The rows have the row names of a data frame, or the cell names of a Bioconductor
#'   `SpatialExperiment`, so `do.call(rbind, latent(fit, "types"))[rownames(cells), ]` puts several
#'   patterns in the order of the data frame `cells`. A recorded type has the probability 1. Kinds
#'   are types that were never recorded, as in `multitype(kinds = 2)`. In each draw they are named
#'   in order of their radii. So two kinds with much the same radius swap names between draws, and
#'   get much the same probabilities, however clearly the points fall into two sets. The marks of
#'   `"positions"` then show which points belong together in each draw.
#'
#'   The rows and patterns of draws are named `"chain:iteration"`. The attribute `"draw"` gives
#'   their rows in `as.matrix(fit)`. For several patterns, the result is a list with one such result
#'   for each.
#' @examples
#' X <- rMaternIII(100, 0.07)
#' fit <- matern3(X, hardcore())
#' head(colMeans(latent(fit, "times")))
#'
#' plot(X, pch = 16)
#' points(latent(fit, "thinned")[[1]], pch = 4)
#' @export
latent <- function(fit, what = c(
                     "times", "radii", "thinned", "positions", "missed", "spurious", "types",
                     "unseen"
                   )) {
  details <- fit_details(fit)
  refuse_prior_only(details, "`latent()`")
  what <- check_growing_choice(what, "what", eval(formals(latent)$what))
  if (what == "unseen" && !extends_beyond_window(details$models[[1]])) {
    refuse_free_edge("`what = \"unseen\"`")
  }
  for_each_pattern(details, function(fitted) {
    states <- pattern_snapshots(fit, details, fitted)
    if (what == "spurious") {
      return(spurious_probabilities(states, details, fitted))
    }
    if (what == "types") {
      return(type_probabilities(states, details, fitted))
    }
    if (what == "thinned") states <- affordable_states(states)
    patterns <- switch(what,
      thinned = thinned_patterns(states, details, fitted),
      positions = lapply(states, true_locations, details, fitted),
      missed = lapply(states, missed_pattern, details, fitted),
      unseen = lapply(states, unseen_pattern, fitted)
    )
    result <- if (is.null(patterns)) {
      point_values(states, what, fit, details, fitted)
    } else {
      as_solist(lapply(patterns, export_pattern))
    }
    structure(result, draw = unname(vapply(states, `[[`, 0, "row")))
  })
}

# The times or the radii, as `what` says, with a row for each state and a column for each point, in
# the data's order and units.
point_values <- function(states, what, fit, details, fitted) {
  if (what == "radii" && has_table(fitted$model)) {
    values <- pattern_values(fit, details, fitted)[vapply(states, `[[`, 0, "row"), , drop = FALSE]
    terms <- fitted$model$table$terms[[fitted$position]]
    # The radii in some `rows` of the draws, if the points have the types that they have in `state`.
    with_types_of <- function(rows, state) {
      types <- factor(sampled_types(state, details, fitted), seq_len(type_count(fitted$model)))
      by_type <- points_by_type(types, nrow(terms))
      within_type_radii(values[rows, , drop = FALSE], fitted$model, terms, by_type)
    }
    radii <- if (has_unknown_types(fitted$model)) {
      do.call(rbind, Map(with_types_of, seq_along(states), states))
    } else {
      with_types_of(seq_along(states), states[[1]])
    }
    return(`rownames<-`(radii, names(states)))
  }
  of_state <- function(state) {
    values <- unlist(lapply(records_by_type(state, details, fitted), `[[`, what))
    if (what == "times") {
      return(in_data_order(data_times(values, fitted), details, fitted))
    }
    # Unless each point has a radius of its own, all have the model's radius.
    in_data_order(
      fitted$model$scale * if (length(values) > 0) values else state$values[2], details, fitted
    )
  }
  do.call(rbind, lapply(states, of_state))
}

# The distance within which each point deletes its own type, with a row for each draw of the
# parameters in `values`, and a column for each row of `terms`. That is its radius, or the `core`
# within which deletion is certain if that is larger. `by_type` has the rows of each type.
within_type_radii <- function(values, model, terms, by_type) {
  radii <- matrix(0, nrow(values), nrow(terms))
  for (type in seq_along(by_type)) {
    type_terms <- terms[by_type[[type]], , drop = FALSE]
    kernel <- kernel_between(model, type, type)
    of_name <- function(name) kernel_values(values, kernel, model$table, type_terms, name)
    radii[, by_type[[type]]] <- pmax(of_name("radius"), of_name("core"))
  }
  radii
}

# The number of thinned events of each type in a state.
thinned_counts <- function(state) {
  vapply(state$types, function(type_state) utils::tail(type_state$values, 1), 0)
}

# Evenly spaced states that have at most about a million thinned events in all.
affordable_states <- function(states) {
  events <- sum(unlist(lapply(states, thinned_counts)))
  states[seq(1, length(states), by = max(1, ceiling(events / 1e6)))]
}

# An engine, which is a function that sends requests to the core, for a pattern's model. All the
# patterns of a model use one cached engine, since the time to make an engine grows with the
# patterns.
snapshot_engine <- function(details, fitted) {
  model <- details$models[[fitted$model_index]]
  cached_engine(list(model, details$patterns), new_engine(new_job(model, details$patterns, "auto")))
}

# For each state, a pattern of thinned events that the core draws given that state. The random
# numbers depend only on the fit and the draw. `site` is the index, from zero, of one type of one
# pattern in the model.
thinned_patterns <- function(states, details, fitted) {
  ask <- snapshot_engine(details, fitted)
  of_state <- function(state) {
    of_type <- function(fitted_type) {
      rng <- post_fit_rng(details, fitted_type, state$row)
      subpattern <- fitted_type$subpattern - 1
      ask("thinned", site = subpattern, states = state$types, seed = rng$seed, stream = rng$stream)
    }
    timed_pattern(lapply(unname(fitted_types(fitted)), of_type), fitted)
  }
  lapply(states, of_state)
}

# A pattern marked by birth time and any type, from the `points` and the `time` of each type's
# events in the core.
timed_pattern <- function(events, fitted, window = fitted$X$window) {
  times <- lapply(events, `[[`, "time")
  types <- fitted$model$types
  marks <- if (!is.null(types)) factor(rep(types, lengths(times)), types)
  points <- do.call(Map, c(c, lapply(events, `[[`, "points")))
  marks <- timed_marks(data_times(unlist(times), fitted), marks, fitted)
  restore_points(points, fitted$layout, window, marks)
}

# Joins birth times and any other `marks` into the marks of a pattern. Times alone stay a vector in
# two or three dimensions. Otherwise the result is a data frame with the column `time`, in which a
# factor of types becomes the column `type`.
timed_marks <- function(times, marks, fitted) {
  if (is.null(marks) && dimension(fitted$X$window) %in% 2:3) {
    return(times)
  }
  if (is.factor(marks) && !is.null(fitted$model$types)) marks <- data.frame(type = marks)
  columns <- c(list(time = times), mark_frame(marks))
  list2DF(stats::setNames(columns, make.unique(names(columns))))
}

# As `timed_pattern()`, from a matrix for each type. A matrix has a row for each event, which starts
# with its coordinates and its time.
pattern_of_event_rows <- function(rows_by_type, fitted, window = fitted$X$window) {
  axes <- seq_len(fitted$layout$axes)
  events <- lapply(rows_by_type, function(rows) {
    list(points = lapply(axes, function(k) rows[, k]), time = rows[, length(axes) + 1])
  })
  timed_pattern(events, fitted, window)
}

# The survivors in the band of one type's state, with a row for each: the location, the time and the
# radius.
unseen_rows <- function(state, axes) matrix(as.double(state$unseen), ncol = axes + 2, byrow = TRUE)

# The survivors in the band of a state, as a pattern whose window includes the band.
unseen_pattern <- function(state, fitted) {
  rows_by_type <- lapply(state$types, unseen_rows, fitted$layout$axes)
  pattern_of_event_rows(rows_by_type, fitted, pattern_region(fitted))
}
