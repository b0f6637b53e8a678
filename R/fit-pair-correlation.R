# The K function and the pair correlation of a fitted model, estimated from simulations of its
# stationary process.
#
# The reach of a repulsion is the distance beyond which it deletes next to nothing. A train is a
# sequence of events on a line, which are born in the order of their positions. A *ring* is an
# interval of distances, over which the pair correlation is averaged. A `curve` is a result of
# `mean_k()`. `details` is what a fit holds besides its draws, such as its patterns and models.
# `fitted` is one pattern `X` of a fit, or one type of that pattern, with its `model` and
# `intensity`.

#' The pair correlation and the K function of a fit
#'
#' These methods give the pair correlation and the K function of the fitted process, taken as
#' stationary (the same everywhere). The pair correlation is the density of neighbours at a
#' distance, relative to that for independent points. K is the mean number of neighbours within a
#' distance, divided by the density of points. Load the package spatstat.model to use these methods.
#'
#' There is no formula for these functions, so they are found by simulation. Each is the posterior
#' mean over 100 draws, with one large simulation for each draw. The result is the same at each
#' call, and R's random numbers are left alone. The pair correlation is interpolated between narrow
#' rings, and has a Monte Carlo error of a few hundredths. The distances measured go up to four
#' times the reach of the repulsion (the largest distance at which it acts), or less if a point
#' would have more than 60 neighbours within that distance. Further out, the pair correlation is
#' taken as 1.
#'
#' A train is a sequence of events in time, fitted with `times = "position"`. If it is regular, its
#' pair correlation swings above and below 1 over many of the intervals between events, so the
#' distances go up to as much as 30 times the reach. If the intervals vary by less than about a
#' tenth of their mean, the swings go on beyond that, and the functions give only the value about
#' which they swing.
#'
#' On a line, K(r) is 2r for independent points (a Poisson process), since it counts neighbours on
#' both sides. In three dimensions it is the volume of a ball, as in spatstat's `K3est()`.
#'
#' If the fitted density of points varies in space, through a formula or [gp()], the functions
#' describe the repulsion alone, and a message says so. Compare them then with the estimates from
#' spatstat's `pcfinhom()` or `Kinhom()` with `lambda = fitted(fit)`, which also take out the uneven
#' density.
#'
#' @inheritSection spacing Which process
#' @param model A fit from [matern3()], in one to three dimensions.
#' @param i,j The names or the numbers of two types, for the function that counts points of one type
#'   round points of the other. `i` alone gives the function within one type. By default all points
#'   count, whatever their type.
#' @param ... Must be empty. The distances go to the result, as in `Kmodel(fit)(r)`.
#' @return A function of a vector of distances `r`, in the data's unit. For several patterns, a list
#'   has one function for each.
#' @seealso [spacing()] for summaries with intervals, and [predictive_check()] to compare the data
#'   with simulations.
#' @examplesIf requireNamespace("spatstat.model", quietly = TRUE)
#' fit <- matern3(rMaternIII(100, 0.07), hardcore(), iter = 100)
#' g <- spatstat.model::pcfmodel(fit)
#' curve(g(x), 0, 0.25, n = 500, xlab = "r", ylab = "pair correlation")
#' @name pcfmodel.matern3
NULL

# nolint start: object_name_linter.

#' @rdname pcfmodel.matern3
#' @method pcfmodel matern3
#' @rawNamespace S3method(spatstat.model::pcfmodel, matern3)
pcfmodel.matern3 <- function(model, i = NULL, j = i, ...) {
  refuse_distances(i, ...names())
  check_no_dots()
  model_functions(model, i, j, "`pcfmodel()`", pcf_function)
}

#' @rdname pcfmodel.matern3
#' @method Kmodel matern3
#' @rawNamespace S3method(spatstat.model::Kmodel, matern3)
Kmodel.matern3 <- function(model, i = NULL, j = i, ...) {
  refuse_distances(i, ...names())
  check_no_dots()
  model_functions(model, i, j, "`Kmodel()`", k_function)
}

# nolint end

# The K function is a mean over `k_draws` draws. It has about `k_rings` rings, with `steps_per_ring`
# distances in each. It ends at `k_reaches` times the longest reach, or sooner if a point would have
# `most_k_neighbours` neighbours, and at most at half the width of the simulations' window.
k_draws <- 100
k_rings <- 100
steps_per_ring <- 10
k_reaches <- 4
most_k_neighbours <- 60

# A train's K function goes on to this many reaches, in rings of the same width.
train_k_reaches <- 30

# Rings are joined until a Poisson process would have this many pairs in each, in all simulations.
pairs_per_ring <- 2500

# For each pattern, the function that `as_function` makes from the result of `mean_k()`. `verb` is
# the user's function, for an error.
model_functions <- function(fit, i, j, verb, as_function) {
  details <- fit_details(fit, "model")
  check_measurable(details, verb)
  pair <- check_type_pair(i, j, details$models[[1]]$types)
  note <- stationary_note(fit)
  if (!is.null(note)) inform("model", note)
  for_each_pattern(details, function(fitted) as_function(mean_k(fit, details, fitted, pair)))
}

# Refuses distances that were given as `r`, or in place of the type `i`.
refuse_distances <- function(i, dot_names) {
  if ("r" %in% dot_names || (is.numeric(i) && (length(i) > 2 || any(i %% 1 != 0, na.rm = TRUE)))) {
    abort(
      "argument", "There is no argument `r` for the distances. The result is a function that ",
      "takes them, as in `pcfmodel(fit)(r)` or `Kmodel(fit)(r)`."
    )
  }
}

# The numbers of the types `i` and `j`, or NULL for all points.
check_type_pair <- function(i, j, types) {
  if (is.null(i) && is.null(j)) {
    return(NULL)
  }
  if (is.null(types)) {
    abort("argument", "`i` and `j` name types, and this fit has none. Leave them out.")
  }
  number_of <- function(type, name) {
    number <- if (is.atomic(type) && length(type) == 1) match(as.character(type), types) else NA
    if (is.na(number) && is_number(type)) number <- match(type, seq_along(types))
    if (is.na(number)) {
      refuse(name, paste("one of the types", enumerate_some(backticks(types), 8)), type)
    }
    number
  }
  c(number_of(i, "i"), number_of(j, "j"))
}

# The posterior mean of `K` at the distances `r`, for a `pair` of types or for all points. The
# result also has the number of `axes`; the distance at which the pair correlation may `jump`, or 0;
# and the `pair_density`, which is the number of simulated pairs for each unit of K. For a Poisson
# process the curve is the single point 0, since the Poisson value is assumed beyond a curve's end.
mean_k <- function(fit, details, fitted, pair) {
  axes <- dimension(fitted$X$window)
  if (is_poisson(fitted$model$repulsion)) {
    return(list(r = 0, K = 0, axes = axes, jump = 0, pair_density = 0))
  }
  # `process$simulate(k)` simulates the k-th of `stationary_draws` draws in `process$window`, with
  # the types' numbers as marks. `densities` has the types' rough densities, and `reaches` has each
  # draw's longest reach among all pairs of types.
  process <- stationary_process(fit, details, fitted)
  types <- unique(pair) %||% seq_along(process$densities)
  is_cross <- length(unique(pair)) == 2
  # The pairs of an older and a younger type whose repulsion sets the reach: the chosen `pair` in
  # both orders, or else every pair of types. An older point deletes a younger one.
  older <- pair %||% rep(types, each = length(types))
  younger <- rev(pair) %||% rep(types, length(types))
  reaches <- longest_reach(fitted, process$values, older, younger)
  reach <- stats::median(reaches)
  longest <- stats::median(process$reaches)
  crowded <- ball_radius(most_k_neighbours / max(process$densities[types]), axes)
  furthest <- min(max(crowded, reach), min(frame_sides(process$window)) / 2)
  end <- min(k_reaches * longest, furthest)
  # One ring ends just at the reach. If the reach is uncertain, the mean curve has no jump there.
  width <- end / k_rings
  if (reach > width) width <- reach / round(reach / width)
  jump <- if (stats::IQR(reaches) < width / 2) reach else 0
  if (is_train(fitted$model)) end <- min(train_k_reaches * longest, furthest)
  r <- width * seq(0, round(end / width) * steps_per_ring) / steps_per_ring
  of_draw <- function(index) {
    X <- process$simulate(index)
    rows <- which(X$marks %in% types)
    ripley_k(subset_pattern(X, rows), r, if (is_cross) X$marks[rows] == types[1])
  }
  K <- rowMeans(vapply(even_index_chooser(k_draws)(stationary_draws), of_draw, r), na.rm = TRUE)
  if (anyNA(K)) {
    abort("model", "A type is too rare to have any pairs in a simulation. Choose other types.")
  }
  densities <- process$densities[types]
  pair_density <- if (is_cross) prod(densities) else sum(densities)^2 / 2
  volume <- k_draws * window_volume(process$window)
  kept <- seq_len(if (is_train(fitted$model)) last_asymptote_crossing(K - 2 * r) else length(r))
  list(r = r[kept], K = K[kept], axes = axes, jump = jump, pair_density = volume * pair_density)
}

# The index at which an `excess` of K over the Poisson value last crosses the mean of its second
# half. K keeps its last excess at all greater distances, so it must not end within a swing.
last_asymptote_crossing <- function(excess) {
  asymptote <- mean(utils::tail(excess, length(excess) / 2))
  crossings <- which(diff(excess > asymptote) != 0)
  if (length(crossings) > 0) max(crossings) else length(excess)
}

check_model_distances <- function(r) {
  if (!is.numeric(r) || inherits(r, "units") || any(r < 0, na.rm = TRUE)) {
    refuse("r", "distances of at least 0, as plain numbers", r)
  }
  as.double(r)
}

# Linear interpolation, which is constant beyond the ends and takes a single point.
interpolate <- function(x, y, at) {
  if (length(x) == 1) ifelse(is.na(at), NA_real_, y) else stats::approx(x, y, at, rule = 2)$y
}

# Turns a curve into a function of distance. K is interpolated linearly in the volume within the
# distance, and beyond the curve's end it grows as for a Poisson process.
k_function <- function(curve) {
  volumes <- volume_within(curve$r, curve$axes)
  function(r) {
    within <- volume_within(check_model_distances(r), curve$axes)
    interpolate(volumes, curve$K, within) + pmax(0, within - max(volumes))
  }
}

# Turns a curve into the pair correlation as a function of distance, which is 1 beyond the curve's
# end. The pair correlation in a ring is the rise of K divided by the ring's volume. The rings
# before any jump and those after it are interpolated apart, which keeps the jump sharp.
pcf_function <- function(curve) {
  ring_ends <- seq(1, length(curve$r), by = steps_per_ring)
  at_jump <- ring_ends[which.min(abs(curve$r[ring_ends] - curve$jump))]
  inner <- ring_means(curve, ring_ends[ring_ends <= at_jump])
  outer <- ring_means(curve, ring_ends[ring_ends >= at_jump])
  function(r) {
    r <- check_model_distances(r)
    values <- interpolate(c(outer$r, max(curve$r)), c(outer$g, 1), r)
    within <- which(r < curve$r[at_jump])
    if (length(within) > 0) values[within] <- interpolate(inner$r, inner$g, r[within])
    values
  }
}

# The middles `r` and the pair correlations `g` of the rings between some indices of a curve's
# distances, after rings with few pairs are joined.
ring_means <- function(curve, ends) {
  volumes <- volume_within(curve$r, curve$axes)
  batches <- floor((volumes[ends] - volumes[ends[1]]) * curve$pair_density / pairs_per_ring)
  starts <- ends[!duplicated(batches)]
  ends <- unique(c(starts[seq_len(max(1, length(starts) - 1))], max(ends)))
  list(
    r = curve$r[ends[-1]] - diff(curve$r[ends]) / 2, g = diff(curve$K[ends]) / diff(volumes[ends])
  )
}
