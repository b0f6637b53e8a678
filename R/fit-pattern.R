# One pattern of a fit, and the posterior draws of all its parameters.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A `model` holds
# the patterns that are fitted together, its `members`, with their priors and intensities. A
# subpattern is the points of one type in one pattern. The core is the Rust sampler. A snapshot is a
# chain's state at one of its draws, with the latent variables. A field is a Gaussian process in an
# intensity. A parameter's `key` is its type, its pair of types, or the label of its kernel, which
# is the repulsion for some pairs of types. A `row` is the index of a draw among those of all
# chains.

# One pattern `X` with all that the fit knows of it, which other functions take as `fitted`.
# `pattern` is its index in the fit, and `position` its index among the patterns of its `model`.
# `subpattern`, an index in the model, and `intensity` belong to the pattern's first type. `layout`
# is the window in the core's units.
fitted_pattern_at <- function(details, pattern) {
  # Either all patterns are in one model, or each has a model to itself.
  is_pooled <- length(details$models) == 1
  index <- if (is_pooled) 1L else as.integer(pattern)
  position <- if (is_pooled) as.integer(pattern) else 1L
  model <- details$models[[index]]
  X <- details$patterns[[pattern]]
  subpattern <- subpattern_indices(model, position)[1]
  list(
    X = X, pattern = pattern, model = model, model_index = index, position = position,
    subpattern = subpattern,
    intensity = model$intensities[[subpattern]], layout = window_layout(X$window, model$scale)
  )
}

# A list like that of `fitted_pattern_at()` for each type of a pattern. `X` then has that type's
# points, `index` and `type` say which type it is, and `whole` is the pattern. A pattern without
# types counts as a single type.
fitted_types <- function(fitted) {
  model <- fitted$model
  if (is.null(model$types)) {
    return(list(fitted))
  }
  whole <- fitted$whole %||% fitted
  of_type <- function(rows, index) {
    subpattern <- whole$subpattern + index - 1
    of_this_type <- list(
      X = subset_pattern(whole$X, rows), subpattern = subpattern,
      intensity = model$intensities[[subpattern]],
      index = index, type = model$types[index], whole = whole
    )
    c(whole[setdiff(names(whole), names(of_this_type))], of_this_type)
  }
  points <- model_points(model, whole$position, whole$X$n)
  stats::setNames(Map(of_type, points, seq_along(points)), model$types)
}

# The index of a `fitted` type among the model's types. A whole pattern counts as the first type.
type_index <- function(fitted) fitted[["index"]] %||% 1

# The result of `fun` for a pattern without types. Otherwise `as_list` is applied to a named list of
# the results for its types.
for_each_type <- function(fitted, fun, as_list = identity) {
  if (is.null(fitted$model$types)) fun(fitted) else as_list(lapply(fitted_types(fitted), fun))
}

# Every type of every pattern, or only the named `types`, each named for the title of a panel.
fitted_subpatterns <- function(details, types = NULL) {
  of_pattern <- function(fitted) fitted_types(fitted)[types %||% TRUE]
  all_fitted <- do.call(c, lapply(unname(all_fitted_patterns(details)), of_pattern))
  titles <- panel_titles(details)
  title <- function(fitted) paste(c(titles[fitted$pattern], fitted$type), collapse = ": ")
  stats::setNames(all_fitted, vapply(all_fitted, title, ""))
}

# A pattern with whatever marks its model uses.
marked_pattern <- function(fitted) with_marks(fitted$X, fitted$model$marks[[fitted$position]])

all_fitted_patterns <- function(details) {
  all_fitted <- lapply(seq_along(details$patterns), fitted_pattern_at, details = details)
  stats::setNames(all_fitted, labels_of(details$patterns, "Pattern"))
}

# The names of a list, with the `noun` and a number, as in "Pattern 2", for an element that has
# none.
labels_of <- function(x, noun) {
  labels <- names(x) %||% character(length(x))
  ifelse(nzchar(labels), labels, paste(noun, seq_along(labels)))
}

# The result of `fun` for a fit's single pattern. If the fit was given a list of patterns, `as_list`
# is applied to a named list of their results.
for_each_pattern <- function(details, fun, as_list = identity) {
  results <- lapply(all_fitted_patterns(details), fun)
  if (details$several) as_list(results) else results[[1]]
}

# The positions in `fit_parameters()` of the parameters that apply to a pattern, shared or not.
# Their names keep any key but lose the index of the pattern, as in `lambda[oak]` for the type oak.
# If `fitted` is one type, the names of that type's intensity also lose their key, as in `lambda`.
# If some `keys` are given, the parameters that have another key are left out.
pattern_positions <- function(details, fitted, keys = NULL) {
  index <- fit_index(details)
  positions <- sort.int(c(index$shared, index$by_pattern[[fitted$pattern]]), method = "quick")
  if (!is.null(keys)) positions <- positions[label_frame(details)$key[positions] %in% c(NA, keys)]
  names <- index$indexed_names[positions]
  if (!is.null(fitted$type)) {
    is_of_type <- label_frame(details)$key[positions] %in% fitted$type
    parameters <- index$parameters[positions[is_of_type]]
    names[is_of_type] <- vapply(parameters, name_within_type, "", fitted$type)
  }
  stats::setNames(positions, names)
}

# A matrix with a row for each draw, or for some `rows` of them, and a column for each of the
# `pattern_positions()`, fixed parameters included.
pattern_values <- function(fit, details, fitted, keys = NULL, rows = NULL) {
  positions <- pattern_positions(details, fitted, keys)
  parameters <- fit_parameters(details)[positions]
  values <- parameter_values(fit, parameters, rows)
  # A pattern that stands for a row of `newdata` has its own draws of the random effects.
  for (k in which(names(parameters) %in% names(fitted$deviations))) {
    values[, k] <- fitted$deviations[[names(parameters)[k]]][rows %||% TRUE]
  }
  colnames(values) <- names(positions)
  values
}

# A matrix with a row for each draw, and a named column for each of some parameters, free or fixed.
parameter_values <- function(fit, parameters, rows = NULL) {
  is_free <- vapply(parameters, `[[`, NA, "free")
  free <- pooled_draws(fit, names(parameters)[is_free], rows)
  values <- matrix(0, nrow(free), length(parameters))
  values[, is_free] <- free
  for (k in which(!is_free)) values[, k] <- parameters[[k]]$prior$values
  `colnames<-`(values, names(parameters))
}

# The `pattern_values()` that one type's intensity needs: the type's parameters, and any
# correlations of its field with those of earlier types.
type_values <- function(fit, details, fitted, rows = NULL) {
  pairs <- paste(fitted$intensity$field$earlier_types, fitted$type, sep = ",", recycle0 = TRUE)
  pattern_values(fit, details, fitted, if (!is.null(fitted$type)) c(fitted$type, pairs), rows)
}

# A list of the states of a `fitted` type at the snapshots, in the core's units, and named
# "chain:iteration". Each also has its `row`, and the states of all the pattern's `types`. A
# snapshot holds the state of each subpattern in its `sites`.
pattern_snapshots <- function(fit, details, fitted) {
  of_chain <- function(snapshots, chain) {
    rows <- (chain - 1) * nrow(fit[[1]]) + snapshot_draws(snapshots, details$settings)
    subpatterns <- subpattern_indices(fitted$model, fitted$position)
    pattern_state <- function(joint, row) {
      c(joint$sites[[fitted$subpattern]], list(row = row, types = joint$sites[subpatterns]))
    }
    states <- Map(pattern_state, snapshots, rows)
    stats::setNames(states, sprintf("%d:%.0f", chain, vapply(snapshots, `[[`, 0, "iteration")))
  }
  chains <- details$snapshots[[fitted$model_index]]
  do.call(c, Map(of_chain, chains, seq_along(chains)))
}

# A list of some of a pattern's draws. Each has its `row`, a named vector of the parameters as
# `values`, and the sampler's representation of any `field`. If the model has types or formulas for
# its repulsion (a table), a draw also has `types`, with the `type_draws()` of each type.
#
# `choose` takes the number of draws available, and returns the indices wanted. A field is kept only
# in the snapshots, so if any pattern has a field, all patterns draw from the snapshots: a shared
# radius is then the same in each. A pattern with a `field_seed` gets new fields from the prior.
# That seed is set for a row of `newdata` that needs it, and by `new_field = TRUE`.
pattern_draws <- function(fit, details, fitted, choose) {
  types <- fitted_types(fitted)
  by_type <- lapply(types, type_draws, fit = fit, details = details, choose = choose)
  by_draw <- lapply(seq_along(by_type[[1]]), function(k) lapply(by_type, `[[`, k))
  if (!is.null(fitted$field_seed) && fit_index(details)$has_field) {
    intensities <- lapply(types, `[[`, "intensity")
    by_draw <- with_seed(fitted$field_seed, lapply(by_draw, with_new_fields, intensities))
  }
  if (!has_table(fitted$model)) {
    return(lapply(by_draw, `[[`, 1))
  }
  index <- type_index(fitted)
  rows <- vapply(by_type[[index]], `[[`, 0, "row")
  values <- pattern_values(fit, details, types[[index]], rows = rows)
  lapply(seq_along(rows), function(k) {
    draws <- by_draw[[k]]
    list(row = rows[[k]], values = values[k, ], field = draws[[index]]$field, types = draws)
  })
}

# As `pattern_draws()` for one type, whose `values` are its `type_values()`.
type_draws <- function(fit, details, fitted, choose) {
  states <- if (fit_index(details)$has_field) {
    snapshots <- pattern_snapshots(fit, details, fitted)
    snapshots[choose(length(snapshots))]
  } else {
    lapply(choose(length(fit) * nrow(fit[[1]])), function(row) list(row = row))
  }
  values <- type_values(fit, details, fitted, vapply(states, `[[`, 0, "row"))
  lapply(seq_along(states), function(k) {
    list(row = states[[k]]$row, values = values[k, ], field = states[[k]]$field)
  })
}

# Returns a function that chooses at most `most` evenly spaced indices, given how many there are.
even_index_chooser <- function(most) {
  function(count) unique(round(seq(1, count, length.out = min(most, count))))
}

# The `seed` and `stream` of a random generator in the core, for what is simulated from one draw of
# a finished fit. The generator is the same every time, and differs between patterns, types and
# draws. Streams from 2^40 on are not used by the chains. The caller may use `stream + 0:3`.
post_fit_rng <- function(details, fitted, row) {
  seed <- details$settings$seed + fitted$pattern + 2^32 * (type_index(fitted) - 1)
  list(seed = seed %% 2^53, stream = 2^40 + 4 * row)
}
