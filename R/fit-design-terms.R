# The model matrix of a fitted intensity at new values of its design variables, for `newdata`,
# emmeans and the contrasts.
#
# A trend is the right side of an intensity's formula: R's `terms` object, with the covariates. A
# design variable has one value for each pattern, such as its treatment.
# `trend$design_variables$table` is the data frame of those variables for all the fit's patterns.
# `fitted` is one pattern `X` of a fit, or one type of that pattern, with its `model`, its
# `intensity`, and its `layout`, the window in the sampler's units. The intensity holds its model
# matrix, `design`, and its `offset`, with a row for each pixel of its `grid` that overlaps the
# window. `inside` has the indices of those pixels.
#
# The "predvars" attribute of a trend's terms has the expressions that R evaluates for a model
# matrix. In a fit, those hold the design variables of the trend's own pattern as constants. Here
# they get new values by safe prediction, as in `predict.lm()`: a call such as `scale(dose)` keeps
# the centre and scale of the fit's patterns.

# The names of the design variables in the fixed terms of a trend.
trend_design_names <- function(trend) {
  intersect(free_variables(trend$terms[[2]]), names(trend$design_variables$table))
}

# A location for each row of the model matrix of a `fitted` type's intensity. It is the pixel's
# centre, moved into the window if it lies outside.
pixel_locations <- function(fitted) {
  intensity <- fitted$intensity
  window <- fitted$X$window
  centres <- subset_points(pixel_centres(intensity$grid, window), intensity$inside)
  move_inside(centres, !is_inside(centres, window), intensity$grid, window)
}

# The trend of a `fitted` type, with its design variables from the data frame `new`. `new` has one
# row, or one for each of the locations at which the terms will be asked for.
trend_with_design <- function(fitted, new) {
  trend <- fitted$intensity$trend
  spatial <- spatial_variables(trend)
  written <- as.list(attr(trend$terms, "variables"))
  uses <- function(expression, names) any(free_variables(expression) %in% names)
  for (k in which(vapply(written, uses, NA, trend_design_names(trend)))) {
    attr(trend$terms, "predvars")[[k]] <- if (uses(written[[k]], spatial)) {
      # In a term that also depends on the location, `fix_summaries()` first replaces summaries such
      # as `mean(x)` by the values that they had in the fit.
      locations <- Map(c, pixel_locations(fitted), points_of(fitted$X))
      expression <- fix_summaries(written[[k]], trend, trend_variables(trend, locations, NULL))
      with_design_values(expression, trend, new)
    } else {
      # Any other term becomes a call that recycles its values to the length of the coordinate `x`.
      values <- design_values(written[[k]], trend, new)
      bquote(.(subset_values)(.(values), rep_len(seq_len(.(nrow(new))), length(x))))
    }
  }
  trend
}

# An expression with each part that has design variables alone replaced by its values at `new`.
with_design_values <- function(expression, trend, new) {
  variables <- free_variables(expression)
  if (!any(variables %in% trend_design_names(trend))) {
    return(expression)
  }
  if (!any(variables %in% spatial_variables(trend))) {
    return(drop(design_values(expression, trend, new)))
  }
  expression[] <- lapply(expression, with_design_values, trend, new)
  expression
}

# The values at the rows of `new` of an expression in design variables. The expression is evaluated
# together with the fit's rows, so that a factor has all its levels.
design_values <- function(expression, trend, new) {
  label <- deparse1(expression)
  names <- intersect(free_variables(expression), trend_design_names(trend))
  fit_values <- list2DF(trend$design_variables$table[names])
  fitted_rows <- seq_len(nrow(fit_values))
  for (name in names) new[[name]] <- new_values(new[[name]], name, fit_values[[name]])
  at_fit <- evaluate_in(expression, trend, fit_values)
  # A summary of all the patterns, such as `mean(dose)`, keeps the value that it had in the fit.
  if (NROW(at_fit) != nrow(fit_values)) {
    return(subset_values(at_fit, rep(1, nrow(new))))
  }
  both <- stack_marks(list(fit_values, new[names]))
  values <- with_formula_errors(
    evaluate_in(fix_summaries(expression, trend, fit_values), trend, both)
  )
  if (!isTRUE(all.equal(as.vector(subset_values(values, fitted_rows)), as.vector(at_fit)))) {
    abort(
      "input", "In `", label, "`, a pattern's value depends on the other patterns, so a new ",
      "pattern has none. Work out that term first, and give it as a column of `data`."
    )
  }
  check_design_term(subset_values(values, -fitted_rows), label, trend$levels[[label]])
}

# Returns the new `values` of the term `label`. Refuses them if any is missing or infinite, or is
# not among the `levels` that a factor had in the fit.
check_design_term <- function(values, label, levels) {
  for (level in if (!is.null(levels)) setdiff(as.character(values), c(levels, NA))) {
    refuse_new_level(label, level, levels)
  }
  if (anyNA(values) || any(is.infinite(values))) {
    abort("input", "The term `", label, "` is missing or infinite at a new value. Correct that.")
  }
  values
}

# The intensity of a `fitted` type, for the one row of design variables `new`. A pixel that
# straddles a step in a covariate holds an average of its terms. So the model matrix is not computed
# afresh: each row has the change at its pixel's location added to it.
intensity_with_design <- function(fitted, new) {
  intensity <- fitted$intensity
  if (length(trend_design_names(intensity$trend)) == 0) {
    return(intensity)
  }
  # A trend is `pointwise` if its formula can be evaluated at any location by itself. That is
  # checked now, against the stored terms, before they change.
  intensity$trend$pointwise <- reproduces_terms(intensity, fitted$layout)
  trend <- replace(intensity$trend, "terms", trend_with_design(fitted, new)["terms"])
  locations <- pixel_locations(fitted)
  change <- bind_terms(terms_at(trend, locations)) -
    bind_terms(terms_at(intensity$trend, locations))
  # A pixel whose terms are not finite at its location takes the change of the nearest other pixel.
  change <- change[nearest_known(locations, is.finite(rowSums(change))), , drop = FALSE]
  intensity[c("design", "offset")] <- unbind_terms(bind_terms(intensity) + change)
  # The `probe` lists a few pixels at which later calls check the formula against the stored terms.
  # It is emptied, since that check has just been made, and the terms are no longer the fitted ones.
  replace(intensity, c("trend", "probe"), list(trend, list(row = integer())))
}
