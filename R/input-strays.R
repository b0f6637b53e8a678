# Records that errors of location have put outside the window.
#
# A record is the location of a point as it was observed, which may differ from the true one. A
# pattern's points must be in its window. So a pattern holds each outside record at the nearest
# location inside, and then keeps the coordinates of all its records in the attribute "record".
# `records` and `points` are lists with a vector for each axis.

# A pattern with a point for each of the `records`. It has the attribute "record" only if some are
# outside the window.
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

# The nearest location in the window to each point. For a polygon or a mask, it is the centre of the
# nearest pixel inside.
nearest_inside <- function(points, window) {
  if (window$type %in% c("box", "rectangle")) {
    return(Map(function(x, ends) pmin(pmax(x, ends[1]), ends[2]), points, frame_ranges(window)))
  }
  pixels <- spatstat.geom::raster.xy(spatstat.geom::as.mask(window), drop = TRUE)
  subset_points(pixels[c("x", "y")], nearest_points(points, pixels[c("x", "y")])$which)
}

# The coordinates of a pattern's records, which are its points unless it has the attribute "record".
# That attribute is used only if it still matches the points, which the user may have moved.
records_of <- function(X) {
  records <- attr(X, "record")
  points <- points_of(X)
  suits <- length(records$x) == length(points$x) && length(records) > 0 &&
    isTRUE(all.equal(points_of(pattern_of_records(records, X$window)), points, tolerance = 1e-12))
  if (suits) records else points
}

# The coordinates to fit. `input` is a pattern as it was read, with its own `window` and any
# `record`. If some records are outside that window, the result is the records if the model lets
# them stray, and otherwise the `points`, with a warning.
points_to_fit <- function(input, points, may_stray) {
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
