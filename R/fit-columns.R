# The parameters of a fit, and how the core's draws become its columns.

indexed <- function(name, pattern) paste0(name, "[", pattern, "]")

# An element for each parameter, fixed or free, in the order of the columns and named as they are.
# Each has its plain `name`, its `pattern` or NA if it is shared, its `prior` if it has one of its
# own, and whether that is a `default` and whether it is `free`.
parameter_table <- function(models, several, pooling) {
  parameters <- do.call(c, lapply(models, model_parameters, pooling))
  field <- function(name, type) vapply(parameters, `[[`, type, name)
  names <- field("name", "")
  patterns <- field("pattern", 0)
  names(parameters) <- ifelse(several & !is.na(patterns), indexed(names, patterns), names)
  parameters[order(field("part", 0), match(names, names), patterns)]
}

model_parameters <- function(model, pooling) {
  entry <- function(name, part, pattern, holder = NULL, prior = holder$priors[[name]]) {
    list(
      name = name, part = part, pattern = as.double(pattern), prior = prior,
      default = name %in% holder$defaults, free = !is_fixed(prior)
    )
  }
  of_pattern <- function(pattern, intensity) {
    c(
      lapply(names(intensity$priors), entry, 1, pattern, intensity),
      list(entry("n_thinned", 4, pattern))
    )
  }
  of_repulsion <- function(name) {
    if (!is_hierarchical(model) || name != varying_radius(model$repulsion)) {
      pattern <- if (pooling == "none") model$members else NA
      return(list(entry(name, 2 + (name == "radius_sdlog"), pattern, model)))
    }
    median <- entry(name, 3, NA, model)
    median$name <- "radius_meanlog"
    median$prior$of <- "its exponential"
    c(lapply(model$members, entry, name = name, part = 2), list(median))
  }
  own <- unname(Map(of_pattern, model$members, model$intensities))
  do.call(c, c(own, lapply(names(model$priors), of_repulsion)))
}

# A chain's draws as a matrix in the data's units, from those of each model, end to end.
draw_matrix <- function(draws, models, parameters) {
  values <- do.call(c, Map(model_draws, draws, models))
  column <- function(parameter) {
    values[[indexed(parameter$name, if (is.na(parameter$pattern)) 1 else parameter$pattern)]]
  }
  do.call(cbind, lapply(Filter(function(parameter) parameter$free, parameters), column))
}

# A draw of the core has, for each pattern, the level, the kernel's parameters, `n_thinned` and the
# intensity's coordinates; and then the population's two parameters. Each part becomes a matrix.
split_draws <- function(draws, model) {
  widths <- 2 + kernel_width(model$repulsion) + vapply(model$intensities, `[[`, 0, "recorded")
  draws <- matrix(draws, ncol = sum(widths) + 2, byrow = TRUE)
  part <- function(width, end) draws[, end - width + seq_len(width), drop = FALSE]
  list(patterns = Map(part, widths, cumsum(widths)), population = part(2, ncol(draws)))
}

# Every parameter of every pattern, with the pattern's index.
model_draws <- function(draws, model) {
  parts <- split_draws(unlist(draws), model)
  kernel <- kernel_names(model$repulsion)
  last <- 2 + kernel_width(model$repulsion)
  units <- core_units(model)
  sizes <- unit_size(kernel, units)
  of_pattern <- function(pattern, intensity, own) {
    values <- intensity_draws(intensity, own[, 1], own[, -seq_len(last), drop = FALSE], units)
    values[kernel] <- lapply(seq_along(kernel), function(k) own[, 1 + k] * sizes[[k]])
    values$n_thinned <- own[, last]
    values$radius_meanlog <- parts$population[, 1] + log(model$scale)
    values$radius_sdlog <- parts$population[, 2]
    stats::setNames(lapply(values, as.vector), indexed(names(values), pattern))
  }
  do.call(c, unname(Map(of_pattern, model$members, model$intensities, parts$patterns)))
}
