# The contrasts for each design variable in a fit's formulas, which `summary()` reports. They are
# ratios of estimated marginal means, as emmeans defines them, and odds ratios for `prob`. Other
# factors are averaged over with equal weights, on the scale of the link, and other numeric
# variables are at their means. A numeric variable with only two values is averaged over like a
# factor.
#
# A design variable has one value for each pattern, such as its treatment. A `part` is the quantity
# that a formula describes: "intensity", or the "radius" or "prob" of the repulsion. `level` is the
# probability of the intervals. `details` is what a fit holds besides its draws, such as its
# patterns and models.
#
# A `predictor` is the linear predictor of a part. It has the formula's `terms`, the `design_names`
# of its design variables, and `keys`, which name the types or pairs of types that have coefficients
# of their own. `variables(n)` gives the observed variables, with spatial covariates in about n
# rows. `designs(grid)` gives each key's model matrix at a data frame, and `draws(index, columns)`
# gives the draws of one key's coefficients.

# A factor with more levels than this is contrasted only with its first level.
most_pairwise_levels <- 20

# Returns a list. `rows` is the data frame of contrasts that `summary()` documents, or NULL if there
# are none, as for a single pattern. `replaces` names the fit's coefficients that say nothing beyond
# those contrasts, so that a short print can leave them out.
design_contrasts <- function(fit, details, level) {
  of_part <- function(part) {
    # A part may have no formula, or coefficients that the patterns do not share.
    unless_refused <- function(code) tryCatch(code, matern3_error = function(e) NULL)
    # Only contrasts are needed, and not the marginal means themselves.
    predictor <- unless_refused(part_predictor(fit, part, has_means = FALSE))
    of_variable <- function(name) unless_refused(variable_contrasts(predictor, name, part, level))
    lapply(predictor$design_names, of_variable)
  }
  by_variable <- do.call(c, lapply(if (details$several) c("intensity", names(links)), of_part))
  rows <- do.call(rbind, lapply(by_variable, `[[`, "rows"))
  list(rows = rows, replaces = unlist(lapply(by_variable, `[[`, "replaces")))
}

# The result of `design_contrasts()` for one design variable of one part's `predictor`, with rows
# for each type or kernel.
variable_contrasts <- function(predictor, name, part, level) {
  partners <- interacting_variables(predictor$terms, name)
  # Covariates and marks need a full sample of rows only if they interact with the variable.
  needs_means <- !all(partners %in% predictor$design_names)
  variables <- predictor$variables(if (needs_means) most_covariate_rows else 1)
  partners <- intersect(partners, names(variables))
  # A number counts as a factor if the formula wraps it in a function such as `factor()`.
  is_factor <- function(name) {
    is_categorical(variables[[name]]) || is.logical(variables[[name]]) ||
      name %in% variables_passed_to(predictor$terms[[2]], factor_makers)
  }
  reference_values <- function(name) {
    values <- sort(variables[[name]][!duplicated(variables[[name]])])
    if (is_factor(name) || length(values) <= 2) values else mean(variables[[name]])
  }
  steps <- if (is_factor(name)) {
    level_steps(reference_values(name), name)
  } else {
    unit_step(mean(variables[[name]]), name, predictor$terms)
  }
  # The reference grid crosses the variable's values with those of its `partners`. All other
  # variables cancel in a contrast, so they keep the values of the first row.
  crossed <- c(list(steps$at), lapply(partners, reference_values))
  names(crossed) <- c(name, partners)
  indices <- expand.grid(lapply(crossed, seq_along))
  grid <- subset_marks(variables, rep(1, nrow(indices)))
  grid[names(crossed)] <- Map(`[`, crossed, indices)
  # Each row of `weights` takes the difference of two means over the grid.
  is_at <- function(positions) outer(positions, indices[[1]], "==")
  weights <- (is_at(steps$to) - is_at(steps$from)) * length(steps$at) / nrow(grid)
  at_grid <- function(call) with_formula_errors(evaluate_in(call, predictor, grid))
  offsets <- Reduce(`+`, lapply(offset_calls(predictor$terms), at_grid), numeric(nrow(grid)))

  of_key <- function(design, index) {
    differences <- weights %*% design
    is_used <- colSums(abs(differences)) > 1e-12 * colSums(abs(design))
    draws <- predictor$draws(index, is_used)
    logs <- tcrossprod(differences[, is_used, drop = FALSE], draws) + drop(weights %*% offsets)
    ratios <- apply(exp(logs), 1, draw_quantiles, c(1 - level, 1, 1 + level) / 2)
    columns <- list(
      part = part, key = predictor$keys[index] %||% NA_character_, variable = name,
      contrast = steps$labels, lower = ratios[1, ], median = ratios[2, ], upper = ratios[3, ],
      above_one = rowMeans(logs > 0)
    )
    # Whether the contrasts say all that the variable's coefficients do.
    is_whole <- length(partners) == 0 && attr(predictor$terms, "intercept") == 1 &&
      (is_factor(name) || ncol(draws) == 1)
    list(
      rows = if (any(is_used)) list2DF(lapply(columns, rep_len, nrow(logs))),
      replaces = if (is_whole) colnames(draws)
    )
  }
  designs <- unname(predictor$designs(grid))
  by_key <- Map(of_key, designs, seq_along(designs))
  list(
    rows = do.call(rbind, lapply(by_key, `[[`, "rows")),
    replaces = unlist(lapply(by_key, `[[`, "replaces"))
  )
}

# The names of the other variables, and of any constants, in the terms and offsets that use the
# variable `name`.
interacting_variables <- function(terms, name) {
  in_terms <- lapply(c(lapply(labels(terms), str2lang), offset_calls(terms)), free_variables)
  setdiff(unlist(Filter(function(variables) name %in% variables, in_terms)), name)
}

# The contrasts between a factor's levels: the values `at` which the factor is taken, and for each
# contrast its label and the positions among those values that it goes `from` and `to`. A later
# level is divided by an earlier one.
level_steps <- function(levels, name) {
  pairs <- which(lower.tri(diag(length(levels))), arr.ind = TRUE)
  if (length(levels) > most_pairwise_levels) pairs <- pairs[pairs[, 2] == 1, ]
  labels <- paste(levels[pairs[, 1]], "/", levels[pairs[, 2]], recycle0 = TRUE)
  list(at = levels, from = pairs[, 2], to = pairs[, 1], labels = labels)
}

# As `level_steps()`, for one more unit of a numeric variable. Unless the terms are linear in that
# variable, the ratio depends on where the step starts, and its label says so. A plain `scale()` is
# linear, and any other call is taken as curved.
unit_step <- function(start, name, terms) {
  # The two values keep the class of `start`, which may be a date.
  at <- `attributes<-`(as.double(start) + 0:1, attributes(unname(start)))
  calls <- Filter(is.call, as.list(attr(terms, "variables"))[-1])
  is_curved <- function(call) {
    name %in% free_variables(call) && !identical(call, call("scale", as.name(name)))
  }
  ends <- format(rev(at), digits = 3, trim = TRUE)
  label <- if (any(vapply(calls, is_curved, NA))) paste(ends, collapse = " / ") else "per unit"
  list(at = at, from = 1, to = 2, labels = label)
}
