# The summaries of a pattern that a predictive check can use.
#
# Each summary is a list with a `label`, and an `estimate` that takes a pattern. A function of
# distance may have a `limit`, in mean spacings, beyond which it says little; may be shown `less_r`;
# and may name its `argument`, if that is not r. A summary is rounded to `decimals` if smoothing
# leaves noise in place of zeros, which would be ranked. A summary that needs the fit has `prepare`,
# which makes the estimate. The value for a Poisson process is the column `theo` of the estimate or
# the number `poisson`, unless the summary says to `simulate_poisson`. A summary that is `by_draw`
# finds a simulation's row among the fit's draws in its attribute "draw". Where the user gives no
# options, a function `curves` may give the values for the data and all simulations at once.
#
# The mean spacing is the distance between neighbours if the points were evenly spread. An `fv` is
# spatstat's data frame of a function's values.

summary_functions <- function(dimension) {
  fano <- list(fano = list(label = "Fano factor", estimate = fano_factor, poisson = 1))
  c(switch(as.character(dimension),
    "1" = c(box_summaries(), line_summaries()), "2" = c(planar_summaries(), marked_summaries()),
    "3" = summaries_in_3d(),
    box_summaries()
  ), fano)
}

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
planar_pcf <- function(X, ..., stoyan = 0.15) {
  density <- X$n / window_volume(X$window)
  # These distances are the default range of `Kest()`.
  r <- c(0, min(frame_sides(X$window) / 4, sqrt(1000 / (pi * density))))
  # Older versions of spatstat fail if no pair is within the kernel's reach.
  if (...length() == 0 && min(spatstat.geom::nndist(X)) > r[2] + stoyan / sqrt(density)) {
    return(new_fv(r, 0, theo = 1))
  }
  options <- list(correction = pair_correction(X), divisor = "d", zerocor = "none", stoyan = stoyan)
  options <- options[names(options) %in% names(formals(spatstat.explore::pcf.ppp))]
  call_with(function(...) spatstat.explore::pcf(without_marks(X), ...), options, ...)
}

# The translation correction is quick only in a rectangle, but a mask has no other.
pair_correction <- function(X) if (X$window$type == "polygonal") "isotropic" else "translate"

summaries_in_3d <- function() {
  translation <- list(correction = "translation")
  K <- spatstat_summary("K3est", "K(r)", translation, limit = 2)
  list(
    L = as_radius(K), K = K,
    G = spatstat_summary("G3est", "G(r)", list(correction = "km"), limit = 1.5),
    pcf = spatstat_summary("pcf3est", "pair correlation", translation, limit = 2, decimals = 10)
  )
}

ball_volume <- function(dimension) pi^(dimension / 2) / gamma(dimension / 2 + 1)

# Turns the summary K into L, which is the radius of the ball whose volume is K.
as_radius <- function(K) {
  estimate <- function(X, ...) {
    curve <- fv_columns(K$estimate(X, ...))
    axes <- dimension(X$window)
    new_fv(curve$x, ball_radius(curve$y, axes), theo = curve$x)
  }
  utils::modifyList(K, list(label = "L(r) - r", estimate = estimate, less_r = TRUE))
}

new_fv <- function(r, values, ...) {
  columns <- data.frame(r = r, estimate = values, ...)
  spatstat.explore::fv(columns, valu = "estimate", alim = range(r))
}

fv_columns <- function(estimate) {
  lapply(c(x = ".x", y = ".y"), function(role) {
    estimate[[spatstat.explore::fvnames(estimate, role)]]
  })
}

check_summary_function <- function(fun, dimension) {
  if (is.function(fun)) {
    return(list(label = "statistic", estimate = function(X, ...) fun(export_pattern(X), ...)))
  }
  known <- summary_functions(dimension)
  known[[check_choice(fun, "fun", names(known))]]
}

# The distances to which every estimate is interpolated, that of the data included.
summary_distances <- function(estimate, X, statistic) {
  limit <- statistic$limit %||% Inf
  largest <- if (is.finite(limit)) limit * mean_spacing(list(X)) else attr(estimate, "alim")[2]
  min(largest, max(fv_columns(estimate)$x)) * seq_len(100) / 100
}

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
