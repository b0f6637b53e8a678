# The posterior of the true points behind data that have errors or unknown types, and two notes on
# such a fit.
#
# A record is a point of the data, which may be displaced from its true location, or be spurious (no
# real point at all). A true point that has no record is missed. `details` is what a fit holds
# besides its draws, such as its patterns and models. `fitted` is one pattern `X` of a fit, or one
# type of that pattern, with its `model` and `intensity`.
#
# A `state` is one pattern's latent variables at one draw, with a state for each of its `types`. It
# is in the order and units of the core, which is the Rust sampler. A type's state has the birth
# `times` of its survivors, and their `radii` if those differ between points. If the data have
# errors or unknown types it also has `truth`, with the location and the *source* of each survivor
# and each spurious point. A source is a code:
# - k >= 1 is the k-th record of this type;
# - -(k + 1) is the k-th record of the first type, whose list includes the records without a type;
# - -u, with u in [0, 1], is a missed point, and u is the uniform number that picks its marks.

# The true points in one type's state, with a row for each survivor and then each spurious point.
# The columns are the coordinates on each of the `axes`, the time, the radius and the source. A
# spurious point has NA for its time and radius.
true_points <- function(state, axes) {
  unpack <- function(name) matrix(state$truth[[name]], ncol = axes + 1, byrow = TRUE)
  points <- rbind(unpack("survivors"), unpack("spurious"))
  # The second of a state's `values` is the radius that all points share. With types or a formula
  # for the repulsion it is not a radius, and callers must compute the radii from the parameters.
  radii <- if (length(state$radii) > 0) state$radii else rep(state$values[2], length(state$times))
  rows <- seq_len(nrow(points))
  cbind(points[, seq_len(axes), drop = FALSE], state$times[rows], radii[rows], points[, axes + 1])
}

# For each of a pattern's types, the indices in the data of its records, in the core's order.
# `orders` has these for each type of each pattern of each model, and this pattern's start at the
# index `fitted$subpattern`.
type_orders <- function(details, fitted) {
  details$orders[[fitted$model_index]][fitted$subpattern - 1 + seq_len(type_count(fitted$model))]
}

# A list with an element for each type, which describes the records of that type in the core's order
# and units. Records without a type are listed with the first type. An element has:
# - the records' `times` and `radii`, which are NA if they are spurious (without `truth`, `radii` is
#   empty unless the points have radii of their own);
# - the indices of the `types` that they have in this state;
# - their true `locations`, as a matrix, or NULL if the state has no `truth`;
# - the type's `missed` survivors, as a matrix of their coordinates, time and radius, and the
#   uniform `fractions` that pick their marks.
records_by_type <- function(state, details, fitted) {
  axes <- fitted$layout$axes
  counts <- lengths(type_orders(details, fitted))
  if (is.null(state$types[[1]]$truth)) {
    as_recorded <- function(state, type) {
      types <- rep(type, counts[type])
      list(times = state$times, radii = state$radii, types = types, missed = matrix(0, 0, axes + 2))
    }
    return(Map(as_recorded, state$types, seq_along(counts)))
  }
  by_type <- lapply(state$types, true_points, axes)
  points <- do.call(rbind, by_type)
  types <- rep(seq_along(counts), vapply(by_type, nrow, 0))
  source <- points[, axes + 3]
  before <- cumsum(counts) - counts
  # Each point's index among the records of all types. A missed point gets no valid index.
  record <- ifelse(source >= 1, before[types] + source, -source - 1)
  row_of_record <- match(seq_len(sum(counts)), record)
  of_type <- function(type_points, before, count) {
    rows <- row_of_record[before + seq_len(count)]
    # The missed points are those whose source is between -1 and 0.
    missed <- type_points[abs(type_points[, axes + 3] + 0.5) <= 0.5, , drop = FALSE]
    list(
      times = points[rows, axes + 1], radii = points[rows, axes + 2], types = types[rows],
      locations = points[rows, seq_len(axes), drop = FALSE],
      missed = missed[, seq_len(axes + 2), drop = FALSE], fractions = -missed[, axes + 3]
    )
  }
  Map(of_type, by_type, before, counts)
}

# The index of each record's type in a state, in the data's order.
sampled_types <- function(state, details, fitted) {
  in_data_order(lapply(records_by_type(state, details, fitted), `[[`, "types"), details, fitted)
}

# The fraction of some states in which each record has each type, with a row for each record.
type_probabilities <- function(states, details, fitted) {
  types <- fitted$model$types
  if (is.null(types)) {
    abort("model", "This fit has no types. Use `multitype()`, with `kinds` if none was recorded.")
  }
  if (!has_unknown_types(fitted$model)) states <- states[1]
  points <- details[["point_names"]][[fitted$pattern]]
  counts <- matrix(0, fitted$X$n, length(types), dimnames = list(points, types))
  for (state in states) {
    cells <- cbind(seq_len(fitted$X$n), sampled_types(state, details, fitted))
    counts[cells] <- counts[cells] + 1
  }
  counts / length(states)
}

# Puts values that are listed by type, in the core's order, into one vector in the data's order.
in_data_order <- function(values, details, fitted) {
  replace(numeric(fitted$X$n), unlist(type_orders(details, fitted)), unlist(values))
}

# The true location of every record, as a pattern. It is marked by type if any type was not
# recorded.
true_locations <- function(state, details, fitted) {
  locations <- do.call(rbind, lapply(records_by_type(state, details, fitted), `[[`, "locations"))
  if (is.null(locations)) {
    return(fitted$X)
  }
  axes <- lapply(
    seq_len(ncol(locations)), function(k) in_data_order(locations[, k], details, fitted)
  )
  types <- fitted$model$types
  marks <- if (has_unknown_types(fitted$model)) {
    factor(types[sampled_types(state, details, fitted)], types)
  }
  if (!displaces(fitted$model$observation) && !is.null(marks)) {
    return(with_marks(fitted$X, marks))
  }
  restore_points(axes, fitted$layout, fitted$X$window, marks)
}

# The missed survivors of a state, as a pattern marked by birth time and any type.
missed_pattern <- function(state, details, fitted) {
  pattern_of_event_rows(lapply(records_by_type(state, details, fitted), `[[`, "missed"), fitted)
}

# For each record, the fraction of some states in which it is spurious.
spurious_probabilities <- function(states, details, fitted) {
  is_spurious <- function(state) {
    is.na(
      in_data_order(lapply(records_by_type(state, details, fitted), `[[`, "times"), details, fitted)
    )
  }
  Reduce(`+`, lapply(states, is_spurious)) / length(states)
}

# A posterior is like its prior if their distribution functions never differ by more than this.
prior_likeness_limit <- 0.2

# A note for a printed fit, or NULL. It names the parameters of the errors of recording whose
# posterior is like their prior.
uninformed_note <- function(fit, details) {
  parameters <- Filter(function(x) x$free && x$part == record_part, fit_parameters(details))
  is_like_prior <- function(column) {
    x <- parameters[[column]]
    fractions <- seq(0.02, 0.98, by = 0.02)
    quantiles <- prior_quantiles(x$prior, fractions, properties_of(x$name)$range)
    max(abs(stats::ecdf(pooled_draws(fit, column))(quantiles) - fractions)) < prior_likeness_limit
  }
  columns <- Filter(is_like_prior, names(parameters))
  if (length(columns) > 0) {
    paste0(
      "The data cannot tell ", enumerate_some(backticks(column_labels(details)[columns])), " from ",
      if (length(columns) > 1) "their priors" else "its prior",
      ", so the other estimates rest on what you assumed."
    )
  }
}

# A note for a printed fit if it takes over half of the records, and more than five, as spurious.
mostly_spurious_note <- function(fit, details) {
  count <- sum(colMeans(pooled_draws(fit, which(startsWith(colnames(fit[[1]]), "n_spurious")))))
  if (count > max(5, nobs(fit) / 2)) {
    paste0(
      "The fit takes most of the records as spurious. If that is not meant, check the unit of ",
      "`spurious`, which is ",
      parameter_units("spurious", details$patterns[[1]]$window, details$models[[1]]), "."
    )
  }
}
