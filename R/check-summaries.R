# The summaries of a pattern that a predictive check can use.
#
# A summary, or `statistic`, is a list of some of these elements:
# * `label` names the summary, and `argument` names its argument if that is not the distance r.
# * `estimate` is a function of a pattern, which returns numbers or an `fv`. An `fv` is spatstat's
#   data frame of a function's values.
# * `prepare` takes the fit and returns `estimate`, for a summary that depends on the fit.
# * `curves` is a quicker function that gives the values for the data and all simulations at once.
#   It may decline by returning NULL, and is not tried if the user gives the estimator any options
#   but a pair of types.
# * `by_marks` is a function that gives a summary for each pair of types, or for each numeric mark.
#   The summary of a pair has its types `i` and `j` as `options` for the estimator, and a function
#   `counts`, which counts a pattern's points of some types.
# * `limit` is the distance beyond which the summary says little, in mean spacings. The mean spacing
#   is the distance between neighbours if the points were evenly spread.
# * `less_r` is true if r is to be subtracted from the estimate, as in L(r) - r.
# * `decimals` is the number of decimals to round to. Smoothing can leave numerical noise in place
#   of zeros, which the test would otherwise rank.
# * `poisson` is the value for a Poisson process, if the summary is one number. An `fv` has that
#   value in its column `theo`. If `simulate_poisson` is true, the value is simulated instead.
# * `by_draw` is true if the estimator needs the posterior draw that made a simulation. The
#   pattern's attribute "draw" then has the row of that draw.

# The named list of the summaries that exist in a number of dimensions. `box_summaries()` has this
# package's own K, L and G, for the dimensions in which spatstat has none.
summary_functions <- function(dimension) {
  fano <- list(fano = list(label = "Fano factor", estimate = fano_factor, poisson = 1))
  c(switch(as.character(dimension),
    "1" = c(box_summaries(), line_summaries()), "2" = c(planar_summaries(), marked_summaries()),
    "3" = summaries_in_3d(),
    box_summaries()
  ), fano)
}

# A summary that applies spatstat's function `name` to a pattern without its marks. `defaults` are
# arguments of that function, which the user's may replace. The `...` are further elements of the
# summary.
spatstat_summary <- function(name, label, defaults, ...) {
  estimate <- function(X, ...) {
    estimator <- getExportedValue("spatstat.explore", name)
    call_with(function(...) estimator(export_pattern(without_marks(X)), ...), defaults, ...)
  }
  list(label = label, estimate = estimate, ...)
}

planar_summaries <- function() {
  best <- list(correction = "best")
  list(
    L = spatstat_summary("Lest", "L(r) - r", best, less_r = TRUE, curves = unmarked_k_curves(TRUE)),
    K = spatstat_summary("Kest", "K(r)", best, curves = unmarked_k_curves(FALSE)),
    J = spatstat_summary("Jest", "J(r)", list(correction = "km"), limit = 0.7),
    G = spatstat_summary("Gest", "G(r)", list(correction = "km"), limit = 1.5),
    pcf = list(label = "pair correlation", estimate = planar_pcf, decimals = 10),
    Linhom = spatstat_summary("Linhom", "inhomogeneous L(r) - r", best, less_r = TRUE),
    Jinhom = spatstat_summary("Jinhom", "inhomogeneous J(r)", list(warn.bias = FALSE), limit = 0.7)
  )
}

# The plain kernel estimate of the pair correlation, in every version of spatstat. Later versions
# have a correction at zero, whose default can grow without bound for a pattern with no close pairs.
# `stoyan` is the half-width of the smoothing kernel, in mean spacings.
planar_pcf <- function(X, ..., stoyan = 0.15) {
  density <- X$n / window_volume(X$window)
  # These distances are the default range of `Kest()`.
  r <- c(0, min(frame_sides(X$window) / 4, sqrt(1000 / (pi * density))))
  # Older versions of spatstat fail if no pair is close enough to add to the estimate.
  if (...length() == 0 && min(spatstat.geom::nndist(X)) > r[2] + stoyan / sqrt(density)) {
    return(new_fv(r, 0, theo = 1))
  }
  options <- list(correction = pair_correction(X), divisor = "d", zerocor = "none", stoyan = stoyan)
  options <- options[names(options) %in% names(formals(spatstat.explore::pcf.ppp))]
  call_with(function(...) spatstat.explore::pcf(without_marks(X), ...), options, ...)
}

# The name of the edge correction for a kernel estimate from pairs of points. The translation
# correction is quick only in a rectangle, but a pixel mask allows no other.
pair_correction <- function(X) if (X$window$type == "polygonal") "isotropic" else "translate"

summaries_in_3d <- function() {
  translation <- list(correction = "translation")
  K <- spatstat_summary("K3est", "K(r)", translation, limit = 2)
  list(
    L = l_from_k(K), K = K,
    G = spatstat_summary("G3est", "G(r)", list(correction = "km"), limit = 1.5),
    pcf = spatstat_summary("pcf3est", "pair correlation", translation, limit = 2, decimals = 10)
  )
}

# The volume of the ball of radius 1.
ball_volume <- function(dimension) pi^(dimension / 2) / gamma(dimension / 2 + 1)

# Turns the summary K into the summary L(r) - r, where L is the radius of the ball whose volume is
# K.
l_from_k <- function(K) {
  estimate <- function(X, ...) {
    curve <- fv_columns(K$estimate(X, ...))
    axes <- dimension(X$window)
    new_fv(curve$x, ball_radius(curve$y, axes), theo = curve$x)
  }
  utils::modifyList(K, list(label = "L(r) - r", estimate = estimate, less_r = TRUE))
}

# An `fv` with the `values` of an estimate at the distances `r`. The `...` are further columns.
new_fv <- function(r, values, ...) {
  columns <- data.frame(r = r, estimate = values, ...)
  spatstat.explore::fv(columns, valu = "estimate", alim = range(r))
}

# The argument `x` of an `fv`, and its recommended estimate `y`.
fv_columns <- function(estimate) {
  lapply(c(x = ".x", y = ".y"), function(role) {
    estimate[[spatstat.explore::fvnames(estimate, role)]]
  })
}

# The summary for the user's `fun`, which is a function of a pattern or the name of a summary.
summary_for_fun <- function(fun, dimension) {
  if (is.function(fun)) {
    return(list(label = "statistic", estimate = function(X, ...) fun(export_pattern(X), ...)))
  }
  known <- summary_functions(dimension)
  known[[check_choice(fun, "fun", names(known))]]
}

# The 100 distances to which every estimate is interpolated, given the `estimate` for the data `X`.
# They end at the summary's `limit`, or else at the end of the range that spatstat recommends, and
# never go beyond the estimate.
summary_distances <- function(estimate, X, statistic) {
  limit <- statistic$limit %||% Inf
  largest <- if (is.finite(limit)) limit * mean_spacing(list(X)) else attr(estimate, "alim")[2]
  min(largest, max(fv_columns(estimate)$x)) * seq_len(100) / 100
}

# The numbers that a check compares. An `estimate` that is an `fv` is interpolated to the distances
# `r`, from its recommended column or from the named `column`. If `r` is NULL, the estimate must be
# numbers already.
summary_values <- function(estimate, r, statistic, column = NULL) {
  if (is.null(r)) {
    if (!is.numeric(estimate) || length(estimate) == 0) refuse_summary(estimate)
    return(stats::setNames(as.vector(estimate), names(estimate)))
  }
  columns <- fv_columns(estimate)
  if (!is.null(column)) columns$y <- estimate[[column]]
  if (sum(!is.na(columns$y)) < 2) {
    return(NA * r)
  }
  values <- stats::approx(columns$x, columns$y, r, na.rm = FALSE, ties = "ordered")$y
  if (!is.null(statistic$decimals)) values <- round(values, statistic$decimals)
  if (isTRUE(statistic$less_r)) values - r else values
}

refuse_summary <- function(estimate) {
  abort("argument", "`fun` must return an `fv` or numbers, not ", describe(estimate), ".")
}
