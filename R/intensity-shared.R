# Log-linear intensities with coefficients that several patterns share.
#
# Each pattern's intensity has all the coefficients, as a linear function (its `map`) of the
# coordinates that are sampled. The shared coordinates come first, and move every pattern's
# coefficients. The baseline, a factor that multiplies the whole intensity, is the exponential of
# the sum of the pattern's random intercepts, and so is 1 if there are none. Each random intercept
# is also a coordinate, except for one that differs for every pattern: that of hierarchical pooling,
# or else of one group `(1 | g)`.
#
# A `spec` is the intensity as the user gave it, and an `input` is one pattern `X` as it was read,
# with its `formula` and data. A `trend` is the right side of that formula, with its covariates. Its
# spatial variables are the coordinates and covariates. A design variable has one value for each
# pattern, such as its treatment. `pixel_terms()` gives a pattern's pixels, with their `areas` and
# their model matrix as `design`.

# Whether the patterns' intensities for one type of point share any coefficients. They do if there
# are several patterns, and `shared = TRUE`, a group, or a term of design variables alone. Sharing
# patterns must have the same formula and spec, and a group is refused if there is only one pattern.
shares_coefficients <- function(specs, inputs) {
  has_design_term <- function(spec, input) {
    if (!is_of_family(spec, "loglinear")) {
      return(FALSE)
    }
    trend <- input_trend(input)
    if (length(inputs) == 1) lapply(names(trend$groups), refuse_unpooled_group)
    isTRUE(spec$shared) || length(trend$groups) > 0 || any(design_only_terms(trend))
  }
  wanted <- any(unlist(Map(has_design_term, specs, inputs))) && length(inputs) > 1
  same <- function(x) length(unique(x)) == 1
  right_side <- function(input) deparse(input$formula[[3]])
  if (wanted && !(same(specs) && same(lapply(inputs, right_side)))) {
    abort(
      "model", "Patterns that share coefficients need one formula and one `loglinear()`. Give ",
      "them once for all, as in `Y ~ group`."
    )
  }
  wanted
}

# Refuses `loglinear(shared = TRUE)` for unpooled patterns. `specs` has a list for each pattern.
check_sharing <- function(specs, pooling) {
  is_shared <- function(spec) isTRUE(spec[["shared"]])
  if (pooling == "none" && any(vapply(do.call(c, specs), is_shared, NA))) {
    abort(
      "argument", "`pooling = \"none\"` shares nothing, so it takes no `loglinear(shared = TRUE)`."
    )
  }
}

# For each term, whether it is made of design variables alone.
design_only_terms <- function(trend) {
  terms <- seq_along(attr(trend$terms, "term.labels"))
  columns_free_of(trend$terms, terms, spatial_variables(trend)) &
    !columns_free_of(trend$terms, terms, names(trend$design_variables$table))
}

# A list with the complete intensity of each of the `inputs`, which share coefficients: its pixels,
# priors, groups and map. `units` has, for each input, the sizes of the units of length and density
# that scale its default priors. `hierarchical` says whether each pattern has a random intercept of
# its own.
resolve_shared <- function(spec, inputs, units, hierarchical) {
  pixels <- list()
  for (input in inputs) {
    trend <- input_trend(input)
    # If all coefficients are shared, later patterns take such constants as those of `scale()` from
    # the first pattern's trend.
    first <- if (length(pixels) > 0) pixels[[1]]$trend
    trend$sharing <- list(all = isTRUE(spec$shared), first = first)
    trend$sharing$first$sharing <- NULL
    pixels <- c(pixels, list(pixel_terms(trend, input$X, input$region)))
  }
  columns <- check_same_columns(pixels, inputs)
  trend <- pixels[[1]]$trend
  shared <- isTRUE(spec$shared) |
    columns_free_of(trend$terms, trend$assign, spatial_variables(trend))
  groups <- pattern_groups(trend, inputs, hierarchical)
  # The user's priors are split into those of coefficients and of the groups' standard deviations.
  split_priors <- group_priors(spec$priors, trend$groups)
  priors <- coefficient_priors(split_priors$coefficients, columns)
  pooled <- if (hierarchical) fill_defaults(list(intercept_sd = spec$intercept_sd), units[[1]])
  sd_priors <- c(pooled$priors, split_priors$priors)
  # One group with a level for each pattern may have its random intercept held in the baseline, and
  # is then flagged `is_in_level`. The median of its prior serves as a guess at its `sd`.
  baseline_group <- Position(function(group) group$is_in_level, groups[[1]])
  sd <- if (!is.na(baseline_group)) prior_median(sd_priors[[baseline_group]])
  # For each pattern, the priors and a map that makes the coordinates about standard normal, from
  # one Poisson fit to all patterns. An exposure is a pixel's area times the period of births.
  # `baseline_widening()` is a factor on the standard deviation of the intercept's default prior.
  whitened <- function(pixels) {
    exposed <- Map(function(pattern_pixels, units) {
      exposures <- pixel_exposures(pattern_pixels$areas, units, inputs[[1]]$X$window)
      replace(pattern_pixels, "areas", list(exposures))
    }, pixels, units)
    whiten_shared(exposed, priors, shared, groups[[1]], sd, baseline_widening(inputs[[1]]))
  }
  # Pixels that straddle a step in a covariate also have terms on a `finer` lattice. The intensity
  # is averaged over that lattice, at the coefficients of a first fit.
  if (any(lengths(lapply(pixels, `[[`, "finer")) > 0)) {
    average <- function(pattern_pixels, whitening) {
      if (is.null(pattern_pixels$finer)) {
        return(pattern_pixels)
      }
      average_borders(pattern_pixels, whitening$map$constant)
    }
    pixels <- Map(average, pixels, whitened(pixels))
  }
  defaults <- c(names(Filter(is.null, priors)), pooled$defaults, split_priors$defaults)
  finish <- function(pattern_pixels, whitening, input, groups) {
    whitening$priors <- c(whitening$priors, sd_priors)
    whitening[c("shared_names", "groups")] <- list(c(columns[shared], names(sd_priors)), groups)
    finish_loglinear(spec, pattern_pixels, whitening, defaults, input)
  }
  Map(finish, pixels, whitened(pixels), inputs, groups)
}

# Returns the names of the columns of the model matrix, or stops if they differ between patterns.
check_same_columns <- function(pixels, inputs) {
  columns <- lapply(pixels, function(pattern_pixels) colnames(pattern_pixels$design))
  for (k in which(!vapply(columns, identical, NA, columns[[1]]))) {
    odd <- c(setdiff(columns[[1]], columns[[k]]), setdiff(columns[[k]], columns[[1]]), columns[[k]])
    abort(
      "input", "`", inputs[[1]]$name, "` and `", inputs[[k]]$name, "` differ in the term `", odd[1],
      "`. Give a factor the same levels in every pattern, and use `loglinear(shared = TRUE)`."
    )
  }
  columns[[1]]
}
