# The list of a fit's parameters, and how the draws of the core (the Rust sampler) become the fit's
# columns.
#
# An intensity lists its parameters by `intensity_parameters()`, and a repulsion by
# `repulsion_parameters()`. Each parameter is a `new_parameter()`, whose column is
# `name[key,level,pattern]` with whichever of those it has. A parameter that is listed twice, by two
# types or patterns, counts once.
# - `name` has no brackets. `role` is the sort of parameter, by which its unit and range are found.
# - `key` is a type, a pair of types, the label of a kernel of repulsion, or NULL.
# - `level` is set only for a deviation, which is the random intercept of one level of a group
#   `(1 | g)`. It is that level's label, and `rank` orders the levels.
# - `pattern` is the index of the parameter's pattern, or NA if it is `shared` by the patterns.
# - `source` matters for a shared parameter that only some patterns have, such as the deviation of a
#   level that occurs only in them. It is the pattern that listed the parameter, or NA if all
#   patterns have it. `parameter_list()` gathers a parameter's sources as its `in_patterns`. Only
#   those patterns have the parameter in their part of a draw.
# - `prior` is NULL if the parameter has none. `default` says whether the package chose the prior,
#   and `free` is false if the parameter is fixed.
#
# A `model` holds the patterns that are fitted together, its `members`, with their priors and
# intensities. A subpattern is the points of one type in one pattern. It has the name of its `type`,
# that type's `index`, and the indices of its pattern in the fit (`pattern`) and in the model
# (`position`).

# A name followed in brackets by any indices that are given, such as a type and a pattern.
indexed_name <- function(name, ...) {
  indices <- list(...)
  indices <- indices[lengths(indices) > 0]
  if (length(indices) == 0) name else paste0(name, "[", do.call(paste, c(indices, sep = ",")), "]")
}

# Describes one parameter. `component` is a part of the model, such as an intensity, with any prior
# of the parameter among its `priors`, and the names of the `defaults`. A `key` of two types is a
# symmetric pair.
new_parameter <- function(name, component = NULL, key = NULL, role = name, shared = FALSE,
                          level = NULL, rank = 0, source = NA) {
  prior <- component$priors[[name]]
  list(
    name = name, role = role, key = if (!is.null(key)) paste(key, collapse = ","),
    pair = if (length(key) == 2) key, level = level, rank = rank, shared = shared, source = source,
    prior = prior, default = name %in% component$defaults, free = !is_fixed(prior)
  )
}

# The name of a parameter's column, without the index of any pattern.
name_without_pattern <- function(parameter) {
  indexed_name(parameter$name, parameter$key, parameter$level)
}

# The name by which one `type`'s intensity knows a parameter, such as "lambda" for `lambda[oak]`.
# That is `name_without_pattern()`, less the key if the key is this type. The repulsion's parameters
# keep their keys.
name_within_type <- function(parameter, type) {
  is_of_type <- parameter$part != kernel_part && identical(parameter$key, type)
  indexed_name(parameter$name, if (!is_of_type) parameter$key, parameter$level)
}

# A list with an element for each parameter, fixed or free, in the order of the columns and with
# their names. `several` is true if the fit was given a list of patterns, and only then do names
# have a pattern's index. `pooling` is the argument of `matern3()`.
parameter_list <- function(models, several, pooling) {
  parameters <- do.call(c, lapply(models, model_parameters, pooling))
  field <- function(name, type) vapply(parameters, `[[`, type, name, USE.NAMES = FALSE)
  columns <- vapply(parameters, function(x) {
    indexed_name(x$name, x$key, x$level, if (several && !is.na(x$pattern)) x$pattern)
  }, "")
  names <- field("name", "")
  indexed_names <- vapply(parameters, function(x) indexed_name(x$name, x$key), "")
  order <- order(
    field("part", 0), match(names, names), match(indexed_names, indexed_names), field("rank", 0),
    field("pattern", 0)
  )
  distinct <- stats::setNames(parameters, columns)[order[!duplicated(columns[order])]]
  sources <- split(field("source", 0), factor(columns, names(distinct)))
  with_patterns <- function(x, sources) c(x, list(in_patterns = unique(sources[!is.na(sources)])))
  Map(with_patterns, distinct, sources)
}

# The columns come in parts, in this order: the intensity, the repulsion, the distribution of the
# patterns' radii under hierarchical pooling, the errors in recording the points, and the counts of
# deleted, missed and spurious points.
intensity_part <- 1
kernel_part <- 2
population_part <- 3
record_part <- 4
count_part <- 5

# A parameter with its `part`, and with its `pattern` unless it is shared.
assign_part <- function(parameter, part, pattern) {
  c(parameter, list(part = part, pattern = if (parameter$shared) NA_real_ else as.double(pattern)))
}

# The parameters of one subpattern's intensity.
subpattern_parameters <- function(subpattern, intensity) {
  lapply(intensity_parameters(intensity, subpattern$type), function(parameter) {
    if (!is.null(parameter$level)) parameter$source <- subpattern$pattern
    assign_part(parameter, intensity_part, subpattern$pattern)
  })
}

# All the parameters of one model, in which a shared parameter may be listed several times.
model_parameters <- function(model, pooling) {
  of_subpattern <- function(subpattern, intensity) {
    counts <- lapply(c("n_thinned", record_counts(model)), new_parameter, key = subpattern$type)
    c(
      subpattern_parameters(subpattern, intensity),
      lapply(counts, assign_part, count_part, subpattern$pattern)
    )
  }
  # Without pooling a model has a single pattern, to which its repulsion and its errors belong.
  owner <- if (pooling == "none") model$members else NA
  errors <- lapply(names(model$observation$priors), new_parameter, model$observation)
  c(
    do.call(c, Map(of_subpattern, model_subpatterns(model), model$intensities)),
    repulsion_parameters(model, owner), lapply(errors, assign_part, record_part, owner)
  )
}

# One chain's draws of the free `parameters`, as a matrix in the data's units. `draws` has that
# chain's draws from the core, for each of the `models`.
draw_matrix <- function(draws, models, parameters) {
  values <- do.call(c, Map(model_draws, draws, models))
  free <- Filter(function(parameter) parameter$free, parameters)
  # A shared parameter is read from the first pattern that has it.
  pattern_to_read <- function(x) if (is.na(x$pattern)) c(x$in_patterns, 1)[1] else x$pattern
  patterns <- factor(vapply(free, pattern_to_read, 0), seq_along(values))
  keys <- split(vapply(free, name_without_pattern, ""), patterns)
  of_pattern <- function(draws, keys) stats::setNames(draws[keys], names(keys))
  do.call(cbind, do.call(c, unname(Map(of_pattern, values, keys)))[names(free)])
}

# For each of a model's patterns, a list of the draws of its parameters, by
# `name_without_pattern()`.
model_draws <- function(draws, model) {
  parts <- split_draws(unlist(draws), model)
  units <- core_units(model)
  # `part` has the subpattern's columns of the draws: the intensity's constant factor as `level` and
  # its other parameters as `coordinates`; the repulsion's parameters as `kernel`, for the first
  # type only; the number of deleted events; and the errors of recording and their counts as
  # `record`.
  of_subpattern <- function(subpattern, intensity, part) {
    parameters <- subpattern_parameters(subpattern, intensity)
    values <- intensity_draws(intensity, part$level[, 1], part$coordinates, units)
    values <- values[vapply(parameters, name_within_type, "", subpattern$type)]
    names(values) <- vapply(parameters, name_without_pattern, "")
    errors <- record_columns(model$observation)
    record <- Map(
      function(size, k) size * part$record[, k], unit_size(errors, units), seq_along(errors)
    )
    counts <- c(list(n_thinned = part$n_thinned), record[is_count(errors)])
    names(counts) <- indexed_name(names(counts), subpattern$type)
    repulsion <- if (subpattern$index == 1) repulsion_draws(model, part$kernel, subpattern$position)
    lapply(c(values, counts, record[!is_count(errors)], repulsion), as.vector)
  }
  # The mean and the standard deviation of the patterns' log radii. `model$scale` is the core's unit
  # of length. Only a hierarchical fit has columns for them.
  population <- list(
    radius_meanlog = parts$population[, 1] + log(model$scale), radius_sdlog = parts$population[, 2]
  )
  subpatterns <- Map(of_subpattern, model_subpatterns(model), model$intensities, parts$subpatterns)
  by_pattern <- split(subpatterns, rep(seq_along(model$members), each = type_count(model)))
  unname(lapply(by_pattern, function(subpatterns) c(do.call(c, subpatterns), population)))
}
