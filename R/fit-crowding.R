# The primary intensity and the crowding of a fit, at many locations and for many draws at once.
# Predictions of the intensity are built from these.
#
# An event's crowding is the expected number of primary events within whose influence it lies.
#
# `fitted` is one pattern of a fit, or one type of that pattern, with its model. `values` has a row
# for each draw, and a column for each parameter of a pattern. Primary events are the candidate
# points, of which the survivors are those not deleted.

# A formula that is not pointwise takes the terms of each location's pixel.
with_pixel_terms <- function(fitted) {
  fitted$intensity <- pixelwise_intensity(fitted$intensity)
  fitted
}

# Returns a function of points and of the indices of some `draws`, which gives one type's primary
# intensity, as a matrix with a row for each point.
primary_function <- function(fitted, draws, details) {
  if (has_table(fitted$model)) draws <- lapply(draws, function(x) x$types[[type_index(fitted)]])
  rng_of <- function(draw) post_fit_rng(details, fitted, draw$row)
  intensity_matrix(fitted$intensity, draws, fitted$layout, rng_of)
}

# A function like that of `primary_function()`, for the crowding of one type. The function's third
# argument is that type's primary intensity. Each type that deletes adds its intensity times its
# influence.
crowding_function <- function(fitted, values, primaries) {
  influences <- lapply(seq_along(primaries), influence_function, fitted, values)
  function(points, chosen, primary) {
    crowding <- 0 * primary
    for (older in which(!vapply(influences, is.null, NA))) {
      intensity <- if (older == type_index(fitted)) primary else primaries[[older]](points, chosen)
      crowding <- crowding + intensity * influences[[older]](points, chosen)
    }
    crowding
  }
}

# A function like that of `primary_function()`, for the volume within which a typical point of the
# `older` type deletes, times the period of births. Returns NULL if that type deletes none.
influence_function <- function(older, fitted, values) {
  model <- fitted$model
  kernel <- kernel_between(model, older, type_index(fitted))
  if (is.null(kernel)) {
    return(NULL)
  }
  axes <- dimension(fitted$X$window)
  volume <- function(radius, prob, core) {
    ball <- function(radius) ball_volume(axes) * radius^axes
    duration(model) * (ball(core) + prob * pmax(ball(radius) - ball(core), 0))
  }
  if (length(table_variables(model$table, "spatial")) == 0) {
    draws <- kernel_draws(values, fitted, kernel)
    beyond_core <- kernel_influence(kernel$repulsion, draws) - draws$core^2
    radius <- sqrt(draws$core^2 + pmax(beyond_core, 0) / pmax(draws$prob, 1e-300))
    volumes <- volume(radius, draws$prob, draws$core)
    return(function(points, chosen) rep(volumes[chosen], each = length(points$x)))
  }
  factored <- unlist(lapply(model$table$designs, factored_variables))
  usual_marks <- typical_values(mark_frame(mark_pool(model, fitted$position, older)), factored)
  function(points, chosen) {
    marks <- lapply(usual_marks, rep, length(points$x))
    terms <- table_terms(model$table, fitted$position, points, marks, fill = TRUE)
    value <- function(name) {
      t(kernel_values(values[chosen, , drop = FALSE], kernel, model$table, terms, name))
    }
    volume(value("radius"), value("prob"), value("core"))
  }
}

# The values of a function of points, which is asked about a chunk at a time. The values are NA
# outside the window, unless the intensity is constant.
at_known_locations <- function(fitted, points, values_at) {
  values <- rep(NA_real_, length(points$x))
  known <- which(is_constant(fitted$intensity) | is_inside(points, fitted$X$window))
  for (chunk in chunks(known, 20000)) values[chunk] <- values_at(subset_points(points, chunk))
  values
}

# A vector in consecutive pieces of at most this size.
chunks <- function(x, size) {
  lapply(seq_len(ceiling(length(x) / size)) - 1, function(k) {
    x[seq(k * size + 1, min(length(x), (k + 1) * size))]
  })
}
