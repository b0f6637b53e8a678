# Checks that a model can have made its patterns, and that the posterior is proper.
#
# An `input` is one pattern as it was read, with its marks and data. A `layout` is a window, with
# any points, centred and scaled for the Rust code. A kernel's `core` is the distance within which
# deletion is certain. An intensity's baseline is the factor that multiplies it everywhere.

# The names of the parameters that are *floors*: distances within which deletion is certain.
floor_names <- function(repulsion, certain) {
  c(if (has_core(repulsion)) "core", if (certain) floor_name(repulsion))
}

# Whether a kernel's priors allow certain deletion, so that its discs could close the window.
may_cover_window <- function(kernel) {
  !is.null(kernel$varying$prob) || support_of(kernel$priors, "prob")[2] == 1 ||
    has_core(kernel$repulsion)
}

# By parameter, the distance within which deletion is certain under every value that the priors
# allow. The radius of an additive kernel has such a floor for each of its pairs.
kernel_floors <- function(kernel, model) {
  is_constant <- is.null(kernel$varying$radius) && !is_hierarchical(model)
  least <- function(name) {
    is_of_types <- name == "radius" && is_additive(kernel)
    lowest <- if (is_of_types) least_pair_radii(kernel) else support_of(kernel$priors, name)[1]
    lowest + .Machine$double.xmin
  }
  names <- floor_names(kernel$repulsion, is_certain(kernel) && is_constant)
  lapply(stats::setNames(nm = names), least)
}

# Refuses a pattern that violates a hard core. `floors` is a matrix with the least radius of each
# hard core, by the older type and the younger.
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
  floor <- if (violation$radius < 1e-300) 0 else violation$radius
  refuse_floor(column, floor, closest, input$name, !is.null(model$types))
}

# The least distance between points of a `pair` of types. In a train, the distance is from an event
# of the first type to a later event of the second.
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

# Refuses a flat prior on the intensity if discs of certain deletion could cover the window. A core
# is below the `closest` distance, and so is a common radius if deletion is `certain`.
check_flat_baseline <- function(scaled, model, layout, closest, certain) {
  repulsion <- model$repulsion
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

refuse_flat <- function(priors, names) {
  for (name in intersect(names, names(Filter(is_flat, priors)))) {
    abort(
      "model", "A flat prior on `", sub("^gp_", "", name), "` can give an improper posterior, ",
      "since the likelihood levels off as it grows. Use a proper one, such as `prior_lognormal()`."
    )
  }
}

# Whether the priors make deletion within the radius certain, for a model or a kernel of a table.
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

# Refuses a flat prior on a radius that too few points bound. Every point but each pattern's
# youngest bounds its own radius.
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

# Whether discs of a radius can leave no location free.
discs_can_cover <- function(radius, model, layout, closest) {
  if (is_train(model)) {
    # In a train, an event's shadow covers only what follows it.
    return(all(diff(c(layout$points$x, layout$high)) <= radius, layout$points$x[1] == layout$low))
  }
  # Discs much wider than the spacing of the points are taken to cover the window, as are any discs
  # in a box, or with the unseen events of an open edge.
  wide <- any(!is.finite(radius), radius > 4 & radius != closest, layout$axes != 2, is_open(model))
  wide || measure(layout, "uncovered", radius) == 0
}
