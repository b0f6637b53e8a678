# Guessing a window for bare coordinates. A few outliers can inflate that guess, so this file also
# finds them and warns.
#
# `points` are a list with a vector for each axis. An `input` is one pattern `X` as it was read,
# with its `name` in messages, and with the result of `far_off_points()` as `far_off`.

# The result of `estimate_window()`, with a message that says that it is a guess. Points that give
# no window are an error.
guess_window <- function(points, name) {
  window <- estimate_window(points)
  if (is.null(window)) {
    abort(
      "input", "`", name, "` has no window, and its ", counted(length(points[[1]]), "point"),
      " are too few or too nearly in line to estimate one. Give `window`."
    )
  }
  inform(
    "input", "`", name, "` has no window, so one was estimated from its points",
    if (length(points) == 2) " with `ripras()`",
    ". The fit depends on it: give `window` if you can."
  )
  window
}

# The estimate of Ripley and Rasson: the points' convex hull, widened by what it is expected to
# miss. In other dimensions than two, the range of each axis is widened instead, by the mean gap at
# each end.
# The result is NULL if the points are too few, or lie in fewer dimensions.
estimate_window <- function(points) {
  n <- length(points[[1]])
  ranges <- if (n > 2) lapply(points, range)
  if (n <= 2 || any(vapply(ranges, diff, 0) == 0)) {
    NULL
  } else if (length(points) == 2) {
    hull_window(points)
  } else {
    widened <- lapply(ranges, function(range) range + c(-1, 1) * diff(range) / (n - 1))
    read_window(do.call(cbind, unname(widened)), "window")
  }
}

# The window from `ripras()`, or NULL. The points are standardised first, since spatstat's polygon
# checks have fixed tolerances.
hull_window <- function(points) {
  centre <- vapply(points, mean, 0)
  size <- max(vapply(points, stats::sd, 0))
  standard <- Map(function(values, centre) (values - centre) / size, points, centre)
  hull <- tryCatch(spatstat.geom::ripras(standard[[1]], standard[[2]]), error = function(e) NULL)
  if (!is.null(hull) && window_volume(hull) > 1e-9) {
    ring <- spatstat.geom::vertices(hull)
    ring <- list(x = centre[[1]] + size * ring$x, y = centre[[2]] + size * ring$y)
    spatstat.geom::owin(range(ring$x), range(ring$y), poly = ring, check = FALSE)
  }
}

# The volume of `estimate_window()`, or NA. In the plane that is the area of the hull, over the
# fraction of the points that are not its vertices, which is far quicker than making the window.
estimated_volume <- function(points) {
  if (length(points) != 2) {
    window <- estimate_window(points)
    return(if (is.null(window)) NA else window_volume(window))
  }
  vertices <- rev(grDevices::chull(points$x, points$y))
  hull <- lapply(points, function(values) values[vertices] - values[1])
  inner_fraction <- 1 - length(vertices) / length(points$x)
  # If every point is a vertex, `ripras()` doubles the hull's lengths.
  growth <- if (inner_fraction > 0) 1 / inner_fraction else 4
  if (length(vertices) < 3) NA else growth * enclosed_area(ring_edges(hull))
}

# Finds up to five outliers, and at most one point in eight, or returns NULL. The result has their
# indices as `points`, and how many times `larger` they make the window.
#
# The points are ranked by their largest scaled distance from the median along any axis, and the
# outermost are removed in turn. The last outlier must shrink the window by a fifth by itself, and
# the remaining points must fill less of the whole than uniformly scattered points plausibly would.
# Of the points so found, only those that `are_isolated()` count.
far_off_points <- function(points) {
  n <- length(points$x)
  deviation <- function(values) {
    away <- abs(values - stats::median(values))
    away / max(stats::quantile(away, 0.8), .Machine$double.xmin)
  }
  outermost <- order(do.call(pmax, unname(lapply(points, deviation))), decreasing = TRUE)
  volume_without <- function(count) estimated_volume(lapply(points, `[`, outermost[(count + 1):n]))
  counts <- seq_len(min(5, n %/% 8))
  volumes <- vapply(c(0, counts), volume_without, 0)
  fraction <- volumes[-1] / volumes[1]
  # A union bound on the probability that all but `counts` of n uniform points fall in a given
  # `fraction` of the window.
  chance <- choose(n, counts) * fraction^(n - counts)
  outlier_counts <- which(volumes[-1] < 0.8 * volumes[counts] & chance < 1e-4)
  far <- outermost[seq_len(max(0, outlier_counts))]
  far <- far[are_isolated(points, far)]
  if (length(far) > 0) {
    list(points = sort(far), larger = volumes[1] / estimated_volume(lapply(points, `[`, -far)))
  }
}

# Whether each of the points with the indices `far` is isolated: its distance to the nearest of the
# other points is over twice their median nearest-neighbour distance. The outermost member of a
# cluster can inflate a window too, and is no mistake. Only planar patterns are checked.
are_isolated <- function(points, far) {
  if (length(far) == 0 || length(points) != 2) {
    return(rep(TRUE, length(far)))
  }
  others <- lapply(points, `[`, -far)
  usual <- stats::median(spatstat.geom::nndist(others$x, others$y))
  nearest_points(lapply(points, `[`, far), others)$dist > 2 * usual
}

# Warns of each input that has outliers. Patterns that came from one data frame, a "long_frame", get
# one warning together, since dropping the rows of one pattern would renumber the rows of the next.
report_far_off <- function(inputs) {
  affected <- Filter(function(input) !is.null(input$far_off), inputs)
  is_long <- !is.null(attr(inputs, "long_frame")) && length(affected) > 0
  for (together in if (is_long) list(affected) else lapply(affected, list)) {
    input <- together[[1]]
    far <- input$far_off
    location <- toString(format_number(vapply(points_of(input$X), `[`, 0, far$points[1]), 7))
    others <- length(together) - 1
    warn(
      "input", far_off_words(length(far$points), input$name), ", which is ",
      format_number(far$larger, 2), " times as large as the others need. ",
      if (length(far$points) == 1) "It" else "The first", " is at (", location, "). ",
      if (others > 0) paste0("There are such points in ", counted(others, "other pattern"), ". "),
      "The fit takes the empty space for part of the pattern. Correct the record, give `window`, ",
      "or fit `", removal_call(together, lapply(together, function(x) x$far_off$points)), "`."
    )
  }
}

far_off_words <- function(count, name) {
  paste0(
    if (count == 1) "One point" else counted(count, "point"), " of `", name, "` ",
    if (count == 1) "lies far off and sets" else "lie far off and set", " the estimated window"
  )
}
