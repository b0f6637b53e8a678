# Checks that a model can have made its patterns, and that the posterior is proper.
#
# A `model` holds the patterns that are fitted together, with their `repulsion` and its `priors`,
# among which a fixed value counts as a prior. If the repulsion has types or formulas, the model has
# a `table` of kernels. Each `kernel` has its own `repulsion` and `priors`, the formulas of any
# parameters that are `varying`, and the `pairs` of older and younger types that it serves. Under an
# additive kernel each type has a radius, and a pair has the mean of its two.
#
# A *floor* is a distance within which deletion is certain, so that no two points can be closer. The
# parameter `core` is always a floor, and so is a common `radius`, or a softcore's `radius_min`, if
# deletion within the radius is `certain`. An intensity's baseline is the factor that multiplies it
# everywhere. A flat prior is an improper uniform one. A train is a pattern on a line whose events
# are born in the order of their positions.
#
# An `input` is one pattern `X` as it was read, with its `name` and its points' `type`. A `layout`
# is a pattern and its window, centred and in units of `model$scale`, the mean spacing of the
# points. `measure(layout, "closest")` is the distance between its closest two points, in those
# units.

# The names of a repulsion's parameters that are floors.
floor_names <- function(repulsion, certain) {
  c(if (has_core(repulsion)) "core", if (certain) floor_name(repulsion))
}

# Whether a kernel's priors allow certain deletion at some distance, so that the discs round the
# survivors could leave no location where a new event can survive.
may_cover_window <- function(kernel) {
  !is.null(kernel$varying$prob) || support_of(kernel$priors, "prob")[2] == 1 ||
    has_core(kernel$repulsion)
}

# For each of a kernel's floors, the least value that its prior allows. The radius of an additive
# kernel has such a value for each pair. A radius that has a formula, or differs between patterns,
# is left out.
kernel_floors <- function(kernel, model) {
  is_constant <- is.null(kernel$varying$radius) && !is_hierarchical(model)
  least <- function(name) {
    is_of_types <- name == "radius" && is_additive(kernel)
    lowest <- if (is_of_types) least_pair_radii(kernel) else support_of(kernel$priors, name)[1]
    # Even a floor that may be as low as zero forbids points that coincide.
    lowest + .Machine$double.xmin
  }
  names <- floor_names(kernel$repulsion, is_certain(kernel) && is_constant)
  lapply(stats::setNames(nm = names), least)
}

# Refuses a pattern with two points that are closer than a floor, and names the parameter to blame.
# `floors` is a matrix of the least floors, in the data's units, with a row for each older type and
# a column for each younger.
check_hard_cores <- function(model, input, floors) {
  if (max(floors) <= model$scale * measure(pattern_layout(input$X, model$scale), "closest")) {
    return(invisible())
  }
  type <- type_indices(input)
  radii <- floors[type, , drop = FALSE]
  violation <- forbidden_pair(points_of(input$X), type, radii, is_train(model))
  if (is.null(violation)) {
    return(invisible())
  }
  pair <- type[violation$points]
  pair <- pair[order(if (is_train(model)) input$X$x[violation$points] else pair)]
  kernel <- kernel_between(model, pair[1], pair[2])
  name <- names(which.max(unlist(kernel_floors(kernel, model))))
  column <- if (is_additive(kernel) && name == "radius") {
    columns <- type_radius_columns(kernel)
    if (length(columns) == 1) columns else paste0("(", paste(columns, collapse = " + "), ") / 2")
  } else {
    is_keyed <- !is.null(model$types) && !is_additive(kernel)
    indexed_name(name, if (is_keyed) paste(model$types[pair], collapse = ","))
  }
  closest <- min(violation$distance, least_type_distance(model, input, pair))
  # The message leaves out the tiny amount that `kernel_floors()` added.
  floor <- if (violation$radius < 1e-300) 0 else violation$radius
  refuse_floor(column, floor, closest, input$name, !is.null(model$types))
}

# The least distance between points of a `pair` of types, given by their indices. In a train, the
# distance is from an event of the first type to a later event of the second. Otherwise the result
# for two different types is NULL if either has no points, or in more than three dimensions.
least_type_distance <- function(model, input, pair) {
  indices <- points_by_type(input$type, input$X$n)[pair]
  points <- lapply(indices, subset_points, points = points_of(input$X))
  if (pair[1] == pair[2]) {
    model$scale * measure(
      pattern_layout(subset_pattern(input$X, indices[[1]]), model$scale), "closest"
    )
  } else if (is_train(model)) {
    min(Inf, times_since(points[[2]]$x, points[[1]]$x))
  } else if (min(lengths(indices)) > 0 && model$dimension <= 3) {
    min(nearest_points(points[[1]], points[[2]])$dist)
  }
}

# Refuses a flat prior on the baseline if discs of certain deletion could cover the window of one
# `layout`. `scaled` has the priors of the repulsion, and `closest` is the distance of the closest
# pair, both in the layout's units. A core must be below that distance, and so must a radius that
# all points share, if deletion is `certain`.
check_flat_baseline <- function(scaled, model, layout, closest, certain) {
  repulsion <- model$repulsion
  # The kernel ends at `support` times its radius, whose largest value the prior gives.
  largest <- support_of(scaled, pooled_radius_name(repulsion))[2] * shape_of(repulsion)$support
  largest <- largest_radius(repulsion, largest, if (certain) closest else Inf)
  radii <- c(
    if (support_of(scaled, "prob")[2] == 1) largest,
    if (has_core(repulsion)) min(support_of(scaled, "core")[2], closest)
  )
  if (length(radii) > 0 && discs_can_cover(max(radii), model, layout, closest)) {
    refuse_flat_baseline()
  }
}

refuse_flat_baseline <- function() {
  abort(
    "model", "A flat prior on `intensity` can give an improper posterior here: the discs can ",
    "cover the whole window, and then no intensity is too high for the data. Use a proper ",
    "prior, or keep the radius small or `prob` below 1."
  )
}

# Refuses a flat prior on any of the parameters with these `names`, and otherwise does nothing. The
# message suggests the prior that is called `proper`.
refuse_flat <- function(priors, names, proper = "prior_lognormal") {
  for (name in intersect(names, names(Filter(is_flat, priors)))) {
    abort(
      "model", "A flat prior on `", sub("^gp_", "", name), "` can give an improper posterior, ",
      "since the likelihood levels off as it grows. Use a proper one, such as `", proper, "()`."
    )
  }
}

# Whether deletion within the radius is certain under the priors: `prob` is 1 or absent, and does
# not fall with distance or age. `model` may also be one kernel of a table, for which `is_certain()`
# also rules out a formula for `prob`. For a model with a table, deletion must be certain for every
# pair of types.
deletion_is_certain <- function(model) {
  if (has_table(model)) {
    certain_pairs <- function(kernel) nrow(kernel$pairs) * is_certain(kernel)
    served <- vapply(model$table$kernels, certain_pairs, 0)
    return(sum(served) == type_count(model)^2)
  }
  priors <- model$priors
  is_flat_beyond_core(model$repulsion) &&
    (is.null(priors[["prob"]]) || support_of(priors, "prob")[1] == 1)
}

# Refuses a flat prior on a radius if too few points bound that radius from above. A point's radius
# is bounded by its distance to a younger survivor, which all but each pattern's youngest have. A
# common `radius` needs one such point. The softcore's `radius_max` needs two, as each puts only a
# factor of about 1 / `radius_max` in the likelihood. A layout's `order` is as long as its pattern.
check_flat_radius <- function(priors, layouts) {
  bounded <- sum(pmax(lengths(lapply(layouts, `[[`, "order")) - 1, 0))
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

# Stops because the parameter `name` is at least `floor`, while two points of the pattern called
# `pattern` are only `closest` apart. `typed` says that those points are of one particular pair of
# types.
refuse_floor <- function(name, floor, closest, pattern, typed = FALSE) {
  remedy <- if (closest > 0) {
    paste0("Allow a smaller `", name, "`")
  } else {
    "Declare any rounding with `imperfect()`"
  }
  abort(
    "model", "`", name, "` is at least ", format_number(floor, 7), ", but the closest ",
    if (typed) "such ", "points of `", pattern, "` are ", format_number(closest, 7),
    " apart, and one would have deleted the other. ", remedy, ", or use ",
    if (startsWith(name, "core")) "no core" else "`probabilistic()`",
    ", which lets close pairs survive."
  )
}

has_flat_baseline <- function(intensity) {
  is_flat(intensity$priors[["lambda"]]) || is_flat(intensity$priors[["(Intercept)"]])
}

# Whether discs of a `radius` round the points of a `layout` can cover its whole window. The radius
# and `closest`, the distance of the closest pair, are in the layout's units. Where the answer is
# not worked out, it is TRUE.
discs_can_cover <- function(radius, model, layout, closest) {
  if (is_train(model)) {
    # An event of a train covers only what follows it. The window runs from `low` to `high`.
    return(all(diff(c(layout$points$x, layout$high)) <= radius, layout$points$x[1] == layout$low))
  }
  # The uncovered area is computed only in the plane and with a free edge, where no unobserved
  # points can add discs. Discs wider than 4 spacings are also taken to cover the window, unless
  # their radius is just the distance of the closest pair.
  wide <- any(!is.finite(radius), radius > 4 & radius != closest, layout$axes != 2, is_open(model))
  wide || measure(layout, "uncovered", radius) == 0
}
