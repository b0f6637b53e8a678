# One pattern of a fit, and the posterior draws of all its parameters.

# One pattern `X` with all that the fit knows of it, which other functions take as `fitted`.
# `pattern` is its index in the fit, and `position` its index among the patterns of its model.
pattern_of_fit <- function(details, pattern) {
  index <- Position(function(model) pattern %in% model$members, details$models)
  model <- details$models[[index]]
  position <- match(pattern, model$members)
  X <- details$patterns[[pattern]]
  list(
    X = X, pattern = pattern, model = model, model_index = index, position = position,
    intensity = model$intensities[[position]], layout = lay_out_window(X$window, model$scale)
  )
}

patterns_of_fit <- function(details) {
  all_fitted <- lapply(seq_along(details$patterns), pattern_of_fit, details = details)
  stats::setNames(all_fitted, labels_of(details$patterns, "Pattern"))
}

# The names of a list, with a number for each element that has none.
labels_of <- function(x, noun) {
  labels <- names(x) %||% character(length(x))
  ifelse(nzchar(labels), labels, paste(noun, seq_along(labels)))
}

# What `fun` gives for a fit's single pattern, or a list of that for several.
for_each_pattern <- function(details, fun, as_list = identity) {
  results <- lapply(patterns_of_fit(details), fun)
  if (details$several) as_list(results) else results[[1]]
}

# A matrix with a row for each draw, and a column for each of a pattern's parameters by its plain
# name, fixed ones included.
pattern_values <- function(fit, details, fitted) {
  draws <- pooled_draws(fit)
  own <- Filter(function(x) x$pattern %in% c(NA, fitted$pattern), fit_parameters(details))
  column <- function(parameter, name) {
    if (parameter$free) draws[, name] else rep(parameter$prior$values, nrow(draws))
  }
  values <- do.call(cbind, Map(column, own, names(own)))
  colnames(values) <- vapply(own, `[[`, "", "name")
  values
}

# One of the functions of a pattern's type of repulsion, on draws at the given rows.
repulsion_values <- function(fit, details, fitted, name, ..., choose = seq_len) {
  values <- pattern_values(fit, details, fitted)
  draws <- data.frame(values[choose(nrow(values)), , drop = FALSE], as.list(absent))
  kind_of_repulsion(fitted$model$repulsion)[[name]](draws, ...)
}

# The pattern's state at each snapshot, in the core's units, with its `row` among the pooled draws.
pattern_snapshots <- function(fit, details, fitted) {
  of_chain <- function(snapshots, chain) {
    rows <- (chain - 1) * nrow(fit[[1]]) + snapshot_draws(snapshots, details$settings)
    own_state <- function(joint, row) c(joint$sites[[fitted$position]], row = row)
    states <- Map(own_state, snapshots, rows)
    stats::setNames(states, sprintf("%d:%.0f", chain, vapply(snapshots, `[[`, 0, "iteration")))
  }
  chains <- details$snapshots[[fitted$model_index]]
  do.call(c, Map(of_chain, chains, seq_along(chains)))
}

# Draws with their `row`, `values` and `field`. `choose` takes the number available, and returns
# the indices wanted. A Gaussian process's field is kept only in the snapshots, so if any pattern
# has one, all draw from those: a shared radius is then the same in each.
pattern_draws <- function(fit, details, fitted, choose) {
  values <- pattern_values(fit, details, fitted)
  states <- if (any(vapply(fit_intensities(details), is_kind, NA, "gp"))) {
    snapshots <- pattern_snapshots(fit, details, fitted)
    snapshots[choose(length(snapshots))]
  } else {
    lapply(choose(nrow(values)), function(row) list(row = row))
  }
  unname(lapply(states, function(state) {
    list(row = state$row, values = values[state$row, ], field = state$field)
  }))
}

# A `choose` for at most so many draws, evenly spaced.
evenly <- function(most) function(count) unique(round(seq(1, count, length.out = min(most, count))))

# A generator for what a fit draws later: the same every time, and apart from those of the chains.
later_rng <- function(details, fitted, row) {
  list(seed = (details$settings$seed + fitted$pattern) %% 2^53, stream = 2^40 + 4 * row)
}
