# The summaries of a pattern that a predictive check can use.
#
# Each has a `label`, and an `estimate` that takes a pattern. A function of distance may have a
# `limit`, in mean spacings, beyond which it says little; may be shown `less_r`; and may name its
# `argument`, if that is not r. One that needs the fit has `prepare`, which makes the estimate.

summary_functions <- function(dimension) {
  fano <- list(fano = list(label = "Fano factor", estimate = fano_factor))
  c(switch(as.character(dimension),
    "1" = c(box_summaries(), line_summaries()), "2" = planar_summaries(), "3" = solid_summaries(),
    box_summaries()
  ), fano)
}

from_spatstat <- function(name, label, defaults, ...) {
  estimate <- function(X, ...) {
    estimator <- getExportedValue("spatstat.explore", name)
    call_with(function(...) estimator(export_pattern(X), ...), defaults, ...)
  }
  list(label = label, estimate = estimate, ...)
}

planar_summaries <- function() {
  best <- list(correction = "best")
  list(
    L = from_spatstat("Lest", "L(r) - r", best, less_r = TRUE),
    K = from_spatstat("Kest", "K(r)", best),
    J = from_spatstat("Jest", "J(r)", list(correction = "km"), limit = 0.7),
    G = from_spatstat("Gest", "G(r)", list(correction = "km"), limit = 1.5),
    pcf = from_spatstat("pcf", "pair correlation", list(correction = "translate", divisor = "d")),
    Linhom = from_spatstat("Linhom", "inhomogeneous L(r) - r", best, less_r = TRUE),
    Jinhom = from_spatstat("Jinhom", "inhomogeneous J(r)", list(warn.bias = FALSE), limit = 0.7)
  )
}

solid_summaries <- function() {
  translation <- list(correction = "translation")
  K <- from_spatstat("K3est", "K(r)", translation, limit = 2)
  list(
    L = as_radius(K), K = K,
    G = from_spatstat("G3est", "G(r)", list(correction = "km"), limit = 1.5),
    pcf = from_spatstat("pcf3est", "pair correlation", translation, limit = 2)
  )
}

ball_volume <- function(dimension) pi^(dimension / 2) / gamma(dimension / 2 + 1)

# L from K: the radius of the ball whose volume is K.
as_radius <- function(K) {
  estimate <- function(X, ...) {
    curve <- fv_columns(K$estimate(X, ...))
    axes <- dimension(X$window)
    new_fv(curve$x, (curve$y / ball_volume(axes))^(1 / axes))
  }
  list(label = "L(r) - r", estimate = estimate, limit = K$limit, less_r = TRUE)
}

new_fv <- function(r, values) {
  spatstat.explore::fv(data.frame(r = r, estimate = values), valu = "estimate", alim = range(r))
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

# Every estimate is interpolated to these, the data's too.
summary_distances <- function(estimate, X, statistic) {
  limit <- statistic$limit %||% Inf
  largest <- if (is.finite(limit)) limit * mean_spacing(list(X)) else attr(estimate, "alim")[2]
  min(largest, max(fv_columns(estimate)$x)) * seq_len(100) / 100
}

summary_values <- function(estimate, r, statistic) {
  if (is.null(r)) {
    if (!is.numeric(estimate) || length(estimate) == 0) {
      abort("argument", "`fun` must return an `fv` or numbers, not ", describe(estimate), ".")
    }
    return(as.vector(estimate))
  }
  columns <- fv_columns(estimate)
  if (sum(!is.na(columns$y)) < 2) {
    return(NA * r)
  }
  values <- stats::approx(columns$x, columns$y, r, na.rm = FALSE, ties = "ordered")$y
  if (isTRUE(statistic$less_r)) values - r else values
}
