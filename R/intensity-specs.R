# From what a user gives as `intensity` to a resolved intensity for each type of each pattern.
#
# A *spec* is the intensity that the user asked for. *Resolving* it against a pattern fills in its
# default priors, and any pixels or sinusoidal basis functions on which it is computed. An `input`
# is one pattern `X` as it was read, with its `formula` and data. The attributes of all the `inputs`
# have the names of any `types`, whether the user gave `several` patterns, and whether the call
# `has_data`. A `model` holds the patterns that are fitted together, and a subpattern is the points
# of one type in one of them.

# A resolved intensity for each of a model's subpatterns. `specs` and `inputs` have an element for
# each subpattern, with the types in turn within each pattern.
resolve_intensities <- function(specs, inputs, model, pooling) {
  hierarchical <- pooling == "hierarchical"
  # The default priors of an intensity are scaled by units in which its points' mean spacing is 1.
  # In a model without types, a pattern with fewer than 3 points uses the model's spacing instead.
  units <- lapply(inputs, function(input) {
    has_own_spacing <- input$X$n >= 3 || !is.null(model$types)
    core_units(model, if (has_own_spacing) mean_spacing(list(input$X)) else model$scale)
  })
  # A field is the Gaussian process of a term `gp()`, and is NULL without one.
  fields <- model_fields(inputs, model, pooling)
  inputs <- Map(function(input, field) c(input, list(field = field)), inputs, fields)
  type_of_input <- rep_len(seq_len(type_count(model)), length(inputs))
  for (subpatterns in split(seq_along(inputs), type_of_input)) {
    has_shared <- shares_coefficients(specs[subpatterns], inputs[subpatterns])
    if (!is.null(specs[[subpatterns[1]]][["intercept_sd"]]) && !(has_shared && hierarchical)) {
      abort(
        "argument", "`intercept_sd` has a meaning only with `pooling = \"hierarchical\"`, and an ",
        "intercept that the patterns share. Drop it, or use `loglinear(shared = TRUE)`."
      )
    }
    specs[subpatterns] <- if (has_shared) {
      resolve_shared(specs[[subpatterns[1]]], inputs[subpatterns], units[subpatterns], hierarchical)
    } else {
      Map(resolve_intensity, specs[subpatterns], inputs[subpatterns], units[subpatterns])
    }
  }
  unname(specs)
}

# For each pattern, a list with a spec for each type, from the argument `intensity` of `matern3()`.
# A plain list is taken to be by type if there are types, and either there is one pattern or the
# list has the types' names. Otherwise it is by pattern. `repulsion` serves only to check that some
# formula uses `data`.
intensity_specs <- function(intensity, inputs, repulsion) {
  by_type <- function(intensity, input) {
    lapply(split_by_type(intensity, attr(inputs, "types")), check_intensity, input)
  }
  types <- attr(inputs, "types")
  is_by_type <- !is.null(types) &&
    (!attr(inputs, "several") || setequal(names(intensity), types))
  is_by_pattern <- is.list(intensity) && !is.object(intensity) && !is_by_type
  if (is_by_pattern) intensity <- join_list(intensity, inputs, "intensity")
  specs <- Map(by_type, if (is_by_pattern) intensity else list(intensity), inputs)
  formulas <- c(unlist(lapply(inputs, `[[`, "formula")), varying_formulas(repulsion))
  if (attr(inputs, "has_data") && length(formulas) == 0) {
    abort("argument", "`data` is used only by a formula. Name its covariates, as in `X ~ elev`.")
  }
  unname(specs)
}

# A list with an intensity for each of the `types`, in their order, or with one if there are no
# types. `intensity` is one for all, or a list or vector with one for each.
split_by_type <- function(intensity, types) {
  is_by_type <- !is.null(types) && !is.object(intensity) &&
    (is.list(intensity) || length(intensity) > 1)
  if (!is_by_type) {
    return(rep(list(intensity), max(1, length(types))))
  }
  if (length(intensity) != length(types) || !setequal(names(intensity) %||% types, types)) {
    abort(
      "argument", "`intensity` must be one for all types, or have an element for each of ",
      enumerate_some(backticks(types), 8), ". Name its elements after them."
    )
  }
  unname(as.list(if (is.null(names(intensity))) intensity else intensity[types]))
}

# The spec for what a user gave as the `intensity` of one type of one input. A formula with terms
# makes it log-linear. Otherwise a number, a prior or NULL makes it constant.
check_intensity <- function(intensity, input) {
  has_terms <- !is.null(input$formula) && !identical(input$formula[[3]], 1)
  # An intensity that an earlier release saved lacks some of its classes.
  intensity <- classed_intensity(intensity)
  if (inherits(intensity, "matern3_loglinear")) {
    return(intensity)
  }
  if (has_terms) {
    if (!is.null(intensity)) {
      abort(
        "argument", "A formula is the trend already, so `intensity` must be `loglinear()` or ",
        "NULL. For another intensity, make the right of the formula `~ 1`."
      )
    }
    return(loglinear())
  }
  if (inherits(intensity, "matern3_intensity")) {
    return(intensity)
  }
  if (inherits(intensity, "matern3_observation")) {
    abort("argument", "`imperfect()` is not an `intensity`. Give it as `observation`.")
  }
  if (is.function(intensity) || spatstat.geom::is.im(intensity)) {
    hint <- " For a known trend Z, use the formula `X ~ offset(log(Z))`."
    refuse("intensity", "a number, a prior, `sigmoid_gp()` or `loglinear()`", intensity, hint)
  }
  constant_intensity(check_parameter(intensity, "lambda", "intensity"))
}
