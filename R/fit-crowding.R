# The primary intensity and the crowding of a fit, at many locations and for many draws at once.
# Predictions of the intensity are built from these.
#
# Primary events are the candidate points, before any is deleted. A point's *influence* is the
# integral over space of its kernel, the probability that it deletes a later event. The *crowding*
# at a location is the primary intensity there times that influence, summed over the types that can
# delete. So it is the expected number of events that would delete an event there, if all were older
# and survived.
#
# `fitted` is one pattern `X` of a fit, or one type of that pattern, with its `model` and
# `intensity`, its `position` among the model's patterns, and the `layout` that centres and scales
# its window. `details` is what a fit holds besides its draws, such as its patterns and models.
# `values` has a row for each draw, and a column for each parameter of a pattern. `draws` is a list
# with an element for each draw, which has its `row` among all the fit's draws. A model has a
# `table` of kernels if it has types, or formulas for its repulsion. A draw then has an element for
# each of its `types`.

# Changes a `fitted` type so that its intensity at any location is that of the location's pixel, as
# in the integral of the intensity that the fit used.
with_pixel_terms <- function(fitted) {
  fitted$intensity <- pixelwise_intensity(fitted$intensity)
  fitted
}

# Returns a function of some `points` and of the indices of some `draws`, which are called `chosen`
# below. It gives one type's primary intensity, with a row for each point and a column for each
# chosen draw.
primary_function <- function(fitted, draws, details) {
  if (has_table(fitted$model)) draws <- lapply(draws, function(x) x$types[[type_index(fitted)]])
  rng_of <- function(draw) post_fit_rng(details, fitted, draw$row)
  intensity_matrix(fitted$intensity, draws, fitted$layout, rng_of)
}

# A function like that of `primary_function()`, for the crowding of one type. The function's third
# argument is the matrix of that type's primary intensity. `primaries` has the `primary_function()`
# of every type.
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

# A function like that of `primary_function()`, for the influence of a typical point of the `older`
# type on the `fitted` type. It gives the elements of the matrix, but not always its dimensions. The
# influence is multiplied by the length of the period of births, since the intensity is a rate in
# time. Returns NULL if the older type does not delete this one.
influence_function <- function(older, fitted, values) {
  model <- fitted$model
  kernel <- kernel_between(model, older, type_index(fitted))
  if (is.null(kernel)) {
    return(NULL)
  }
  axes <- dimension(fitted$X$window)
  # Deletion is certain within `core`, and has the probability `prob` from there to `radius`.
  volume <- function(radius, prob, core) {
    ball <- function(radius) ball_volume(axes) * radius^axes
    duration(model) * (ball(core) + prob * pmax(ball(radius) - ball(core), 0))
  }
  # If no kernel of the model depends on the location, this one is replaced by the disc with the
  # same `prob`, `core` and `kernel_influence()`, which is the integral over the plane, divided by
  # pi, whatever the dimension. That is `core^2 + prob * (radius^2 - core^2)` for a disc. It allows
  # for random radii and an estimated shape, takes any other shape as a disc, and ignores decay.
  if (length(table_variables(model$table, "spatial")) == 0) {
    draws <- kernel_draws(values, fitted, kernel)
    beyond_core <- kernel_influence(kernel$repulsion, draws) - draws$core^2
    radius <- sqrt(draws$core^2 + pmax(beyond_core, 0) / pmax(draws$prob, 1e-300))
    volumes <- volume(radius, draws$prob, draws$core)
    return(function(points, chosen) rep(volumes[chosen], each = length(points$x)))
  }
  # Otherwise the kernel is taken as a disc, and its formulas are evaluated at each point, with the
  # older type's median or commonest marks. `fill` takes a missing covariate from the nearest of the
  # `points` that has it.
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

# Applies `values_at` to some points, in chunks that bound the memory, and returns a value for each
# point. The value is NA outside the window, where the intensity is unknown unless it is constant.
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
