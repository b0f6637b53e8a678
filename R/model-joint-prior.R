# The joint prior of one model's parameters, normalised, in the units of the Rust sampler, whose
# unit of length is the mean spacing of the points. Marginal likelihoods, prior sensitivity and
# draws from the prior all use it.
#
# A `model` holds the patterns that are fitted together, and a `position` is a pattern's index in
# it. A subpattern is the points of one type in one pattern. A `job` is the model as plain lists for
# the sampler, which is also called the core. A `layout` from `draw_layout()` says which of the
# `count` columns of the sampler's draws hold what. Its `slots` have an element for each subpattern,
# with the columns of the baseline that multiplies the intensity (`level`), of the intensity's other
# parameters (`coordinates`), of the `kernel`'s parameters, and of the errors of recording
# (`record`). Its `population` has the columns of the mean and standard deviation of the patterns'
# log sizes, where a *size* is the radius, or factor of all radii, that hierarchical pooling lets
# vary.
#
# Each prior is stated for one *variable*: a parameter, or for a regression perhaps a combination of
# its coefficients. There are as many variables as parameters, so the joint density is a product. A
# matrix of `values` has a row for each draw and a column for each variable, fixed ones included.
#
# A variable is `constant` plus its `weights` on the columns `at` of a draw, or the exponential of
# that sum if `is_log`. A baseline enters the sum as its logarithm. A variable has a `prior` within
# a `range`; the `position` of its pattern, or 0 if it is shared; and the name of a `block` of
# variables that the proposal for a marginal likelihood draws together. A pattern's size, or the
# exponential of a random intercept, has no `prior`. It is log-normal, and `given` names the
# variables that are its `median` (NA for a median of 1) and its `sdlog`.
#
# The *limits* are a softcore's `radius_min` and `radius_max`. Their priors are not independent, so
# they add a factor to the product.

# The number of quantiles of each prior in the three-dimensional quadrature of `limits_mass()`.
limit_nodes <- 60

# A model's joint prior, which the functions below take as `prior`. It has the `variables`, the
# indices of the `free` ones, and all their `weights` as a matrix with a row for each column of a
# draw. It keeps the layout, the `baseline_columns`, and the `sources` from `draw_sources()`. Its
# `limits` are NULL except for a softcore with uniform radii. There they have the indices of the
# variables for the `lower` limit and for each `upper` limit; the `power` by which the density falls
# with their difference, which is zero except under the bilateral Pareto prior; and the log of
# `limits_mass()`, as `mass`.
joint_prior <- function(model, job) {
  layout <- draw_layout(model)
  subpatterns <- model_subpatterns(model)
  of_subpattern <- function(intensity, subpattern, columns, spec) {
    lapply(intensity_variables(intensity, spec$intensity, columns, subpattern), function(variable) {
      overlay(variable, list(block = paste("intensity", subpattern$index)))
    })
  }
  of_subpatterns <- do.call(
    c, Map(of_subpattern, model$intensities, subpatterns, layout$slots, job$patterns)
  )
  # A variable that subpatterns share has the same name in each.
  is_copy <- duplicated(
    names(of_subpatterns) %||% character(length(of_subpatterns)), incomparables = ""
  )
  variables <- c(
    kernel_variables(model, job, layout), of_subpatterns[!is_copy],
    record_variables(job$patterns[[1]]$record$priors, layout$slots[[1]]$record)
  )
  if (length(model$members) == 1) variables <- lapply(variables, replace, "position", 0)
  sources <- draw_sources(model, layout)
  weights <- matrix(0, layout$count, length(variables))
  for (k in seq_along(variables)) weights[sources[variables[[k]]$at], k] <- variables[[k]]$weights
  prior <- list(
    variables = variables, draw_layout = layout, sources = sources, weights = weights,
    baseline_columns = vapply(layout$slots, `[[`, 0, "level"),
    free = which(!vapply(variables, function(variable) is_fixed(variable$prior), NA))
  )
  c(prior, list(limits = joined_limits(model$repulsion, job, variables)))
}

# A variable that is the sum of the columns `at`. The dots add or replace elements.
new_variable <- function(prior, at, position, range = c(0, Inf), is_log = FALSE, ...) {
  variable <- list(
    prior = prior, range = range, at = at, weights = rep(1, length(at)), constant = 0,
    is_log = is_log, position = position
  )
  overlay(variable, list(...))
}

# The variable for a `term`, which is a `prior` on a `constant` plus some `weights` times the
# columns `at` of a draw.
linear_variable <- function(term, at, position, ...) {
  new_variable(
    term$prior, at, position, c(-Inf, Inf), weights = term$weights, constant = term$constant, ...
  )
}

# For each column in a draw, the first column that holds the same parameter. A draw repeats a
# parameter for each subpattern that shares it.
draw_sources <- function(model, layout) {
  sources <- seq_len(layout$count)
  size <- if (is_hierarchical(model)) size_index(model) else 0
  for (k in seq_along(layout$slots)) {
    subpattern <- layout$slots[[k]]
    first <- layout$slots[[(k - 1) %% type_count(model) + 1]]
    sources[subpattern$record] <- layout$slots[[1]]$record
    sources[setdiff(subpattern$kernel, subpattern$kernel[size])] <-
      setdiff(first$kernel, first$kernel[size])
  }
  # The random intercept of one level of `(1 | g)` is shared by the `patterns` of that level. Its
  # `place` is its index among the kernel's parameters.
  groups <- lapply(core_groups(model), engine_group, model)
  for (level in do.call(c, lapply(groups, `[[`, "levels"))) {
    at <- kernel_columns(model, layout, level$patterns, level$place)
    sources[at] <- at[1]
  }
  coordinates <- unlist(lapply(layout$slots, `[[`, "coordinates"))
  owners <- unlist(Map(shared_coordinate_names, model$intensities, model_subpatterns(model)))
  is_shared <- !is.na(owners)
  replace(sources, coordinates[is_shared], coordinates[match(owners[is_shared], owners)])
}

# The columns in a draw of the kernel's parameter with this `index`, for the patterns at some
# `positions`.
kernel_columns <- function(model, layout, positions, index) {
  vapply(positions, function(k) layout$slots[[subpattern_indices(model, k)[1]]]$kernel[index], 0)
}

# The variables of the repulsion. If it has types or formulas, it is a table of kernels whose
# parameters follow each other, and each kernel is a block.
kernel_variables <- function(model, job, layout) {
  at <- layout$slots[[1]]$kernel
  names <- core_names(model)
  blocks <- if (has_table(model)) findInterval(seq_along(names) - 1, values_before(model$table))
  of_name <- function(name, k) {
    prior <- job$priors[[name]]
    new_variable(prior, at[k], 0, prior$range, block = paste("kernel", blocks[k]))
  }
  # The coefficients and random intercepts of a formula get their variables below.
  variables <- Map(of_name, names, seq_along(names))[!startsWith(names, "coefficient")]
  of_kernel <- function(kernel, index) {
    of_varying <- function(varying) {
      # This is the formula of the radius or of `prob`. Its `count` sampled coefficients follow the
      # first `after[2]` of the kernels' parameters.
      count <- length(varying$weights) / length(varying$constants)
      coordinates <- at[varying$after[2] + seq_len(count)]
      lapply(varying$priors, linear_variable, coordinates, 0, block = paste("kernel", index))
    }
    do.call(c, lapply(unname(kernel[intersect(names(links), names(kernel))]), of_varying))
  }
  kernels <- job$kernel$kernels
  of_group <- function(group) {
    lapply(group$levels, function(level) {
      new_variable(
        NULL, kernel_columns(model, layout, level$patterns[1], level$place), 0, is_log = TRUE,
        given = c(median = NA, sdlog = names[group$sd]), block = paste("kernel", blocks[group$sd])
      )
    })
  }
  variables <- c(
    variables, do.call(c, Map(of_kernel, kernels, seq_along(kernels))),
    do.call(c, lapply(job$kernel$groups, of_group))
  )
  if (is_hierarchical(model)) with_population(variables, model, job, layout) else variables
}

# Adds the variables of hierarchical pooling. The prior of the size becomes the prior of the
# patterns' median size.
with_population <- function(variables, model, job, layout) {
  size <- core_names(model)[size_index(model)]
  variables[[size]][c("at", "is_log")] <- list(layout$population[1], TRUE)
  variables$sdlog <- new_variable(
    job$priors$radius_sdlog, layout$population[2], 0, block = variables[[size]]$block
  )
  of_pattern <- function(position) {
    at <- kernel_columns(model, layout, position, size_index(model))
    new_variable(NULL, at, position, given = c(median = size, sdlog = "sdlog"), block = "size")
  }
  c(variables, lapply(seq_along(model$members), of_pattern))
}

# The variables of the errors of recording, whose `priors` go in order with the leading columns in
# `at`. The remaining columns are counts.
record_variables <- function(priors, at) {
  of_prior <- function(prior, at) new_variable(prior, at, 0, prior$range, block = "record")
  Map(of_prior, priors, at[seq_along(priors)])
}

# The element `name` of every variable, as a vector of the type of `template`.
variable_field <- function(prior, name, template = 0) vapply(prior$variables, `[[`, template, name)

# The values of the variables at some draws of the core.
variable_values <- function(prior, draws) {
  draws[, prior$baseline_columns] <- log(draws[, prior$baseline_columns])
  values <- t(t(draws %*% prior$weights) + variable_field(prior, "constant"))
  is_log <- variable_field(prior, "is_log", NA)
  values[, is_log] <- exp(values[, is_log])
  `colnames<-`(values, names(prior$variables))
}

# The draws of the core at some values of the variables: the inverse of `variable_values()`.
variable_draws <- function(prior, values) {
  is_log <- variable_field(prior, "is_log", NA)
  values[, is_log] <- log(values[, is_log])
  values <- t(t(values) - variable_field(prior, "constant"))
  draws <- matrix(0, nrow(values), prior$draw_layout$count)
  # Most variables are a single column by themselves, and are copied so that no rounding changes
  # them. The others are found by solving the linear system.
  nonzero <- prior$weights != 0
  alone <- colSums(nonzero) == 1 & colSums(prior$weights == 1 & rowSums(nonzero) == 1) == 1
  draws[, apply(nonzero[, alone, drop = FALSE], 2, which)] <- values[, alone]
  others <- t(prior$weights[, !alone, drop = FALSE])
  draws <- draws + solve_coordinates(values[, !alone, drop = FALSE], 0, others)
  draws <- draws[, prior$sources, drop = FALSE]
  draws[, prior$baseline_columns] <- exp(draws[, prior$baseline_columns])
  draws
}

# The log median and the `sdlog` of a log-normal variable, at each row of `values`.
given_values <- function(variable, values) {
  median <- variable$given[["median"]]
  list(
    meanlog = if (is.na(median)) 0 else log(values[, median]),
    sdlog = values[, variable$given[["sdlog"]]]
  )
}

# For each row of `values`, the log density of the free variables with these `indices`, each given
# the variables before it. The term from `log_limits_factor()` is left out.
log_prior <- function(prior, values, indices) {
  of_variable <- function(k) {
    variable <- prior$variables[[k]]
    if (is.null(variable$given)) {
      return(prior_density(variable$prior, values[, k], variable$range, log = TRUE))
    }
    do.call(stats::dlnorm, c(list(values[, k], log = TRUE), given_values(variable, values)))
  }
  Reduce(`+`, lapply(indices, of_variable), numeric(nrow(values)))
}

# The constant that normalises the joint prior of the limits. For independent priors, it is the
# probability that `radius_min` is below `radius_max`, by quadrature over their quantiles. Under
# hierarchical pooling that must hold in each of `count` patterns, and otherwise `count` is zero.
#
# Under the bilateral Pareto, `radius_min` is uniform up to `lower`, `radius_max` is flat above
# `upper`, and their density is multiplied by their difference to the power `-width_power`. The
# constant is then the integral of that product.
limits_mass <- function(priors, count) {
  shape <- priors$width_power - 2
  if (shape > 0) {
    lower <- priors$radius_min$values[["max"]]
    upper <- priors$radius_max$values[[1]]
    return(((upper - lower)^-shape - upper^-shape) / (shape * (shape + 1) * lower))
  }
  nodes <- function(name, count) prior_quantiles(priors[[name]], (seq_len(count) - 0.5) / count)
  if (count == 0) {
    return(1 - mean(findInterval(nodes("radius_min", 1e5), nodes("radius_max", 1e5))) / 1e5)
  }
  names <- c("radius_min", "radius_max", "radius_sdlog")
  grid <- expand.grid(lapply(names, nodes, limit_nodes))
  mean(stats::plnorm(grid[[1]], log(grid[[2]]), grid[[3]], lower.tail = FALSE)^count)
}

# For each row of `values`, what the dependence between the limits adds to the log density: -Inf if
# an upper limit is not above the lower, and otherwise any power of their difference. Only the upper
# limits at these `positions` count, and the normalising constant goes with position 0.
log_limits_factor <- function(prior, values, positions = variable_field(prior, "position")) {
  limits <- prior$limits
  of_upper <- function(upper) {
    widths <- values[, upper] - values[, limits$lower]
    ifelse(widths > 0, -limits$power * log(abs(widths)), -Inf)
  }
  upper <- limits$upper[variable_field(prior, "position")[limits$upper] %in% positions]
  normaliser <- if (0 %in% positions) limits$mass %||% 0 else 0
  Reduce(`+`, lapply(upper, of_upper), numeric(nrow(values))) - normaliser
}

# A matrix of `values` with `count` independent draws from the prior, by R's generator. Draws with
# `radius_min` above `radius_max` are rejected.
draw_prior <- function(prior, count) {
  draw_all <- function(count) {
    values <- matrix(
      0, count, length(prior$variables), dimnames = list(NULL, names(prior$variables))
    )
    for (k in seq_along(prior$variables)) values[, k] <- draw_variable(prior$variables[[k]], values)
    if (isTRUE(prior$limits$power > 0)) values <- draw_pareto(prior, values)
    values[is.finite(log_limits_factor(prior, values)), , drop = FALSE]
  }
  acceptance <- if (isTRUE(prior$limits$power == 0)) exp(prior$limits$mass) else 1
  if (acceptance < 1e-3) {
    abort("model", "The priors hardly ever put `radius_min` below `radius_max`. Move them apart.")
  }
  values <- NULL
  while (NROW(values) < count) {
    values <- rbind(values, draw_all(min(1e5, ceiling(count / acceptance))))
  }
  values[seq_len(count), , drop = FALSE]
}

# A draw of one variable for each row of `values`, which already has the variables before it.
draw_variable <- function(variable, values) {
  fractions <- stats::runif(nrow(values))
  if (!is.null(variable$given)) {
    do.call(stats::qlnorm, c(list(fractions), given_values(variable, values)))
  } else if (is_flat(variable$prior)) {
    # Only the upper limit of the bilateral Pareto is flat here. `draw_pareto()` transforms it.
    fractions
  } else {
    # A gamma with a tiny shape can underflow.
    pmax(prior_quantiles(variable$prior, fractions, variable$range), variable$range[1] + 1e-300)
  }
}

# Draws the bilateral Pareto by inversion: the lower limit from its marginal, and then the upper
# limit given the lower. In `values` the two limits come as uniform draws, on (0, `lower`) and on
# (0, 1), and are replaced.
draw_pareto <- function(prior, values) {
  limits <- prior$limits
  shape <- limits$power - 2
  lower <- prior$variables[[limits$lower]]$prior$values[["max"]]
  upper <- prior$variables[[limits$upper]]$prior$values[[1]]
  fraction <- values[, limits$lower] / lower
  gap <- (upper - lower) * (fraction + (1 - fraction) * (1 - lower / upper)^shape)^(-1 / shape)
  values[, limits$lower] <- upper - gap
  values[, limits$upper] <- upper - gap + gap * values[, limits$upper]^(-1 / (shape + 1))
  values
}

# Refuses a fit with flat priors. `details` is what the fit holds besides its draws. For the
# message, `what` names the task that needs proper priors, and `name` names the fit.
refuse_improper <- function(details, what, name = NULL) {
  flat <- names(Filter(function(x) is_flat(x$prior), fit_parameters(details)))
  if (length(flat) > 0) {
    abort(
      "model", what, " needs proper priors, and ",
      enumerate_some(backticks(column_labels(details)[flat])),
      if (!is.null(name)) paste0(" in `", name, "`"), if (length(flat) > 1) " have" else " has",
      " a flat one. Give a proper prior, such as `prior_uniform()`, or NULL for the default."
    )
  }
}
