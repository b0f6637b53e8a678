# Checks that a model can have made its patterns, and that the posterior is proper.

check_feasible <- function(model, layouts, names) {
  priors <- model$priors
  certain <- deletion_is_certain(model)
  refuse_flat(priors, c("decay", "radius_mean", "radius_sd", if (!certain) "radius"))
  # Under hierarchical pooling, a pattern's own radius can be anything.
  if (is_hierarchical(model)) priors[[varying_radius(model$repulsion)]] <- prior_flat()
  closest <- vapply(layouts, measure, 0, measure = "closest")
  check_flat_radius(model$priors, layouts)
  for (k in seq_along(layouts)) {
    check_distances(priors, certain, layouts[[k]], closest[k], names[k])
    ceiling <- if (certain) closest[k] else Inf
    flat <- has_flat_level(model$intensities[[k]])
    if (flat && can_close(priors, model$repulsion, layouts[[k]], ceiling)) {
      abort(
        "model", "A flat prior on `intensity` can give an improper posterior here: the discs can ",
        "cover the whole window, and then no intensity is too high for the data. Use a proper ",
        "prior, or keep the radius small or `prob` below 1."
      )
    }
  }
}

refuse_flat <- function(priors, names) {
  for (name in intersect(names, names(Filter(is_flat, priors)))) {
    abort(
      "model", "A flat prior on `", sub("^gp_", "", name), "` can give an improper posterior, ",
      "since the likelihood levels off as it grows. Use a proper one, such as `prior_lognormal()`."
    )
  }
}

deletion_is_certain <- function(model) {
  priors <- model$priors
  !is_shaped(model$repulsion) && (is.null(priors[["prob"]]) || support_of(priors, "prob")[1] == 1)
}

# Every point but each pattern's youngest bounds its own radius.
check_flat_radius <- function(priors, layouts) {
  bounded <- sum(pmax(lengths(lapply(layouts, `[[`, "x")) - 1, 0))
  needed <- c(radius = 1, radius_max = 2)
  for (name in names(needed)) {
    if (is_flat(priors[[name]]) && bounded < needed[[name]]) {
      abort(
        "model", "A flat prior on `", name, "` gives an improper posterior, since the patterns ",
        "have too few points to bound it. Use a proper prior, such as `prior_uniform()`."
      )
    }
  }
}

# `closest` is the smallest distance between two points, in scaled units.
check_distances <- function(priors, certain, layout, closest, pattern) {
  if (closest == 0) {
    report_coincident(sum(diff(layout$x) == 0 & diff(layout$y) == 0), certain, pattern)
  } else if (certain && is.null(priors[["radius_sd"]])) {
    name <- names(priors)[1]
    if (support_of(engine_priors(priors, list(layout)), name)[1] >= closest) {
      abort(
        "model", "`", name, "` is at least ", format_number(support_of(priors, name)[1], 7),
        ", but the closest points of `", pattern, "` are ",
        format_number(closest * layout$scale, 7), " apart, and one would have deleted the other. ",
        "Allow a smaller `", name, "`, or use `probabilistic()`, which lets close pairs survive."
      )
    }
  }
}

report_coincident <- function(count, certain, pattern) {
  found <- paste0("`", pattern, "` has ", counted(count, "point"), " coincident with another. ")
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

has_flat_level <- function(intensity) {
  is_flat(intensity$priors[["lambda"]]) || is_flat(intensity$priors[["(Intercept)"]])
}

# Whether the priors allow a shadow that nothing escapes. A common radius is below `ceiling`.
can_close <- function(priors, repulsion, layout, ceiling) {
  scaled <- engine_priors(priors, list(layout))
  if (support_of(scaled, "prob")[2] < 1) {
    return(FALSE)
  }
  largest <- support_of(scaled, varying_radius(repulsion))[2] * shape_of(repulsion)$support
  radius <- switch(repulsion$type, normal = Inf, softcore = largest, min(largest, ceiling))
  # Discs much wider than the spacing of the points are taken to cover it.
  wide <- !is.finite(radius) || (radius > 4 && radius != ceiling)
  wide || measure(layout, "uncovered", radius) == 0
}
