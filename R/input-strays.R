# Records that their errors of location have put outside the window. A pattern holds each such
# record at the nearest location inside, and then has the coordinates of all its records as the
# attribute "record".
#
# A record is a point as it was recorded, which may be displaced or spurious.

pattern_of_records <- function(records, window, marks = NULL) {
  records <- lapply(records, as.double)
  outside <- which(!is_inside(records, window))
  if (length(outside) == 0) {
    return(new_pattern(records, window, marks))
  }
  moved <- nearest_inside(subset_points(records, outside), window)
  structure(
    new_pattern(Map(replace, records, list(outside), moved), window, marks), record = records
  )
}

nearest_inside <- function(points, window) {
  if (window$type %in% c("box", "rectangle")) {
    return(Map(function(x, ends) pmin(pmax(x, ends[1]), ends[2]), points, frame_ranges(window)))
  }
  pixels <- spatstat.geom::raster.xy(spatstat.geom::as.mask(window), drop = TRUE)
  subset_points(pixels[c("x", "y")], nearest_points(points, pixels[c("x", "y")])$which)
}

# The coordinates of a pattern's records. The attribute "record" is used only if it still matches
# the points, which the user may have moved.
records_of <- function(X) {
  records <- attr(X, "record")
  points <- points_of(X)
  suits <- length(records$x) == length(points$x) && length(records) > 0 &&
    isTRUE(all.equal(points_of(pattern_of_records(records, X$window)), points, tolerance = 1e-12))
  if (suits) records else points
}

# The coordinates to fit: the input's `record` if records `may_stray`, and otherwise the `points`.
read_strays <- function(input, points, may_stray) {
  count <- if (!is.null(input$record)) sum(!is_inside(input$record, input$window)) else 0
  if (count > 0 && !may_stray) {
    warn(
      "input", "`", input$name, "` has ", counted(count, "record"), " outside its window, taken ",
      "here at the nearest place inside. To use them as they are, declare the errors with ",
      "`imperfect()`."
    )
  }
  if (count > 0 && may_stray) input$record else points
}
