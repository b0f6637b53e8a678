# The values of covariates at locations. A covariate is a spatstat image, window or tessellation, or
# a function of the coordinates.
#
# `points` is any set of locations, as a list with a vector of coordinates for each axis. `name` is
# the covariate's name in the formula, for messages. A box is a window that is not planar.

# A covariate in the form that a fit keeps: converted to the window's unit of length if it has a
# unit of its own, and if it is a function, with copies of the variables that it reads.
read_covariate <- function(covariate, name, window) {
  if (is.function(covariate)) {
    return(read_covariate_function(covariate, name, window))
  }
  if (is_box(window)) {
    refuse(name, "a function of the coordinates, as the pattern is not planar", covariate)
  }
  in_unit(covariate, unit_of(window), name)
}

# As `read_covariate()`, for a function. A spatstat `funxy` has a window and a unit of its own, so
# it becomes a plain function in the pattern's unit, with its window as the attribute "domain".
read_covariate_function <- function(covariate, name, window) {
  if (!inherits(covariate, "funxy") || is_box(window)) {
    return(self_contained_function(covariate))
  }
  domain <- spatstat.geom::Window(covariate)
  factor <- required_unit_factor(covariate, unit_of(domain), unit_of(window), name)
  structure(
    if (factor == 1) {
      unclass(self_contained_function(covariate))
    } else {
      rescale_function(self_contained_function(covariate), factor)
    },
    domain = in_unit(domain, unit_of(window), name)
  )
}

# The function `f` of x and y, for coordinates that are `factor` times those that it expects.
rescale_function <- function(f, factor) {
  force(f)
  force(factor)
  function(x, y) f(x / factor, y / factor)
}

# A covariate's values at some points, with NA wherever it has no value. A window gives whether each
# point is inside it, and a tessellation gives the point's tile.
known_values <- function(covariate, name, points) {
  if (is.function(covariate)) {
    call_covariate(covariate, name, points)
  } else if (spatstat.geom::is.owin(covariate)) {
    spatstat.geom::inside.owin(points$x, points$y, covariate)
  } else if (inherits(covariate, "tess")) {
    spatstat.geom::tileindex(points$x, points$y, covariate)
  } else {
    # An image is read by indexing it with a point pattern, which needs a window round the points.
    covariate[new_pattern(points, new_window(widened_ranges(points))), drop = FALSE]
  }
}

# The values of a function at some points. It is an error if the function fails, or does not give
# one value for each.
call_covariate <- function(covariate, name, points) {
  ask <- if (is.null(attr(covariate, "domain"))) ask_function else ask_funxy
  values <- tryCatch(ask(covariate, points), error = function(e) {
    abort(
      "input", "`", name, "` must be a function of ", enumerate(names(points)),
      vectorize_hint(covariate, name, points), ". It stopped with: ", conditionMessage(e), "."
    )
  })
  if (!is.atomic(values) || length(values) != length(points$x)) {
    abort(
      "input", "`", name, "` gave ", describe(values), " for ",
      counted(length(points$x), "place"),
      ". It must give one value for each", vectorize_hint(covariate, name, points), "."
    )
  }
  if (is.factor(values)) values else as.vector(values)
}

ask_function <- function(covariate, points) do.call(covariate, unname(points))

# Evaluates a spatstat `funxy`. Some, such as those of `densityfun()`, warn of a location that is
# asked for twice, and leave out the locations beyond their own window.
ask_funxy <- function(covariate, points) {
  locations <- complex(real = points$x, imaginary = points$y)
  asked <- unique(locations)
  values <- covariate(Re(asked), Im(asked))
  if (length(values) < length(asked)) {
    asked <- asked[spatstat.geom::inside.owin(Re(asked), Im(asked), attr(covariate, "domain"))]
  }
  if (length(values) == length(asked)) values[match(locations, asked)] else values
}

# A hint to vectorise a function, if it works on one location at a time.
vectorize_hint <- function(covariate, name, points) {
  value <- tryCatch(ask_function(covariate, subset_points(points, 1)), error = function(e) NULL)
  if (is.atomic(value) && length(value) == 1) {
    paste0("; try `Vectorize(", as_code(as.name(name)), ")`")
  }
}

subset_points <- function(points, indices) lapply(points, `[`, indices)

# A covariate's value at every location, or an error if it has a gap wider than `fill_slivers()`
# mends. `areas` is the area that each location stands for.
covariate_values <- function(covariate, name, points, areas = NULL) {
  values <- fill_slivers(known_values(covariate, name, points), covariate, points, areas)
  if (anyNA(values)) refuse_covariate_gap(covariate, name, which(is.na(values)), areas)
  values
}

# A covariate's `values` at some points, with each missing one replaced by the nearest known value
# if that is within two pixels. For an image, those are its own pixels and values. For other
# covariates, the known values are those at the other points, and a pixel has the largest of their
# `areas`, so that without areas no gap is filled.
fill_slivers <- function(values, covariate, points, areas = NULL) {
  missing <- which(is.na(values))
  if (length(missing) == 0) {
    return(values)
  }
  if (spatstat.geom::is.im(covariate)) {
    known <- as.list(as.data.frame(covariate))
    reach <- 2 * max(covariate$xstep, covariate$ystep)
  } else {
    known <- c(points, list(value = values))
    reach <- 2 * max(0, areas)^(1 / length(points))
  }
  known <- subset_points(known, !is.na(known$value))
  # A slight shift breaks ties between equally near pixels in the same way, whichever other
  # locations are asked for.
  shifted <- Map(`+`, subset_points(points, missing), 1e-6 * reach / sqrt(seq_along(points)))
  nearest <- nearest_points(shifted, known[names(points)])
  near <- nearest$dist <= 1.00001 * reach
  values[missing[near]] <- known$value[nearest$which[near]]
  values
}

# The range along each axis, with room to spare.
widened_ranges <- function(points) {
  lapply(points, function(values) range(values) + c(-1, 1) * max(1, abs(values)))
}

# For each of some `points` in up to three dimensions, `which` of the `others` is nearest, and its
# distance `dist`. The dots go to `nncross()`. Points on a line are put in the plane for it.
nearest_points <- function(points, others, ...) {
  ranges <- widened_ranges(Map(c, points, others))
  pattern <- function(points) {
    if (length(points) == 1) {
      new_pattern(list(x = points$x, y = 0 * points$x), new_window(list(ranges$x, c(-1, 1))))
    } else {
      export_pattern(new_pattern(points, new_window(ranges)))
    }
  }
  spatstat.geom::nncross(pattern(points), pattern(others), ...)
}

# The index of each point if it is `known`, and otherwise the index of the nearest known point.
nearest_known <- function(points, known) {
  index <- seq_along(known)
  if (!all(known)) {
    nearest <- nearest_points(subset_points(points, !known), subset_points(points, known))
    index[!known] <- which(known)[nearest$which]
  }
  index
}

# Stops because a covariate has no value at the locations whose indices are `lost`.
refuse_covariate_gap <- function(covariate, name, lost, areas) {
  extent <- if (sum(areas[lost]) > 0) {
    paste0(
      "over an area of ", format_number(sum(areas[lost])), ", which is ",
      format_number(100 * sum(areas[lost]) / sum(areas), 2), "% of the window"
    )
  } else {
    paste("at", counted(length(lost), "place"))
  }
  remedy <- if (spatstat.geom::is.im(covariate)) {
    image <- as_code(as.name(name))
    paste0(
      "Keep to where it is known, as in `X[Window(", image, ")]` for a point pattern, or fill the ",
      "gap, as `nearestValue(as.im(", image, ", as.mask(Frame(X))))` does. To fill it for a ",
      "data frame, put the window in place of `X`."
    )
  } else {
    "Give it a value there, or fit only the part of the window where it has one."
  }
  abort("input", "`", name, "` has no value ", extent, ". ", remedy)
}
