# A model is a repulsion and a prior for every parameter, checked against the pattern.

new_model <- function(repulsion, intensity, layout) {
  priors <- c(list(lambda = intensity), repulsion$priors)
  defaults <- names(priors)[vapply(priors, is.null, NA)]
  check_enough_points(priors, defaults, length(layout$x))
  priors[defaults] <- lapply(parameter_kinds[defaults], function(kind) kind$default(layout$scale))
  check_limits_order(priors)

  model <- list(repulsion = repulsion, priors = priors, defaults = defaults)
  closest <- measure(layout, "closest")
  check_distances(model, layout, closest)
  check_proper(model, layout, closest)
  model
}

free_parameters <- function(model) names(Filter(Negate(is_fixed), model$priors))

is_flat <- function(prior) identical(prior$family, "flat")

deletion_is_certain <- function(priors) {
  is.null(priors[["prob"]]) || support_of(priors, "prob")[1] == 1
}

argument_names <- function(parameters) backticks(sub("^lambda$", "intensity", parameters))

check_enough_points <- function(priors, defaults, n) {
  wanted <- setdiff(c(defaults, names(Filter(is_flat, priors))), "prob")
  if (n < 3 && length(wanted) > 0) {
    abort(
      "model", "`X` has ", counted(n, "point"), ": too few for default or flat priors. Give ",
      enumerate(argument_names(wanted)), " a proper prior, such as `prior_gamma()`, or a fixed ",
      "value."
    )
  }
}

# `closest` is the smallest distance between two points, in scaled units.
check_distances <- function(model, layout, closest) {
  certain <- deletion_is_certain(model$priors)
  if (closest == 0) {
    report_coincident(sum(diff(layout$x) == 0 & diff(layout$y) == 0), model, certain)
  } else if (certain) {
    name <- names(model$repulsion$priors)[1]
    if (support_of(engine_priors(model$priors, layout), name)[1] >= closest) {
      abort(
        "model", "`", name, "` is at least ", format_number(support_of(model$priors, name)[1], 7),
        ", but the closest points of `X` are ", format_number(closest * layout$scale, 7),
        " apart, and one would have deleted the other. Allow a smaller `", name, "`, or use ",
        "`probabilistic()`, which lets close pairs survive."
      )
    }
  }
}

report_coincident <- function(count, model, certain) {
  found <- paste0("`X` has ", counted(count, "point"), " coincident with another. ")
  if (certain) {
    abort(
      "model", found, "That is impossible when deletion is certain. Remove the duplicates with ",
      "`unique(unmark(X))`, or use `probabilistic()` with `prob` below 1."
    )
  }
  warn(
    "input", found, "Such duplicates drive the fit, since each counts as an escape from deletion ",
    "at any radius. If they come from rounding or double entry, use `rjitter(X)` or ",
    "`unique(unmark(X))`."
  )
}

check_proper <- function(model, layout, closest) {
  priors <- model$priors
  if (is_flat(priors[["radius"]]) && !deletion_is_certain(priors)) {
    abort(
      "model", "A flat prior on `radius` gives an improper posterior, since the likelihood ",
      "levels off once the discs cover the window. Use a proper prior, such as `prior_uniform()`."
    )
  }
  if (is_flat(priors$lambda) && can_close_window(priors, layout, closest)) {
    abort(
      "model", "A flat prior on `intensity` can give an improper posterior here: the discs can ",
      "cover the whole window, and then no intensity is too high for the data. Use a proper ",
      "prior, such as `prior_gamma()`, or keep the radius small or `prob` below 1."
    )
  }
}

# Whether the priors allow a shadow that nothing escapes.
can_close_window <- function(priors, layout, closest) {
  scaled <- engine_priors(priors, layout)
  if (support_of(scaled, "prob")[2] < 1) {
    return(FALSE)
  }
  radius <- if (is.null(priors[["radius"]])) {
    support_of(scaled, "radius_max")[2]
  } else {
    min(support_of(scaled, "radius")[2], if (deletion_is_certain(priors)) closest)
  }
  # Discs much wider than the spacing of the points are taken to cover it.
  radius > max(4, closest) || measure(layout, "uncovered", radius) == 0
}
