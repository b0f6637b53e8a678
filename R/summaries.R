# The summaries of a pattern that a predictive check can use.
#
# Each has a `label` and an `estimate`. A function of distance may have a `limit`, in mean spacings,
# beyond which it says little; and may be shown `less_r`.

summary_functions <- function() {
  from_spatstat <- function(name, label, defaults, limit = Inf, less_r = FALSE) {
    estimate <- function(X, ...) {
      estimator <- getExportedValue("spatstat.explore", name)
      call_with(function(...) estimator(X, ...), defaults, ...)
    }
    list(label = label, estimate = estimate, limit = limit, less_r = less_r)
  }
  best <- list(correction = "best")
  list(
    L = from_spatstat("Lest", "L(r) - r", best, less_r = TRUE),
    J = from_spatstat("Jest", "J(r)", list(correction = "km"), limit = 0.7),
    G = from_spatstat("Gest", "G(r)", list(correction = "km"), limit = 1.5),
    pcf = from_spatstat("pcf", "pair correlation", list(correction = "translate", divisor = "d")),
    Linhom = from_spatstat("Linhom", "inhomogeneous L(r) - r", best, less_r = TRUE),
    Jinhom = from_spatstat("Jinhom", "inhomogeneous J(r)", list(warn.bias = FALSE), limit = 0.7),
    fano = list(label = "Fano factor", estimate = fano_factor)
  )
}

check_summary_function <- function(fun) {
  if (is.function(fun)) {
    return(list(label = "statistic", estimate = fun))
  }
  known <- summary_functions()
  known[[check_choice(fun, "fun", names(known))]]
}

# Every estimate is interpolated to these, the data's too.
summary_distances <- function(estimate, X, statistic) {
  limit <- statistic$limit %||% Inf
  largest <- if (is.finite(limit)) limit * mean_spacing(list(X)) else attr(estimate, "alim")[2]
  min(largest, max(estimate[[spatstat.explore::fvnames(estimate, ".x")]])) * seq_len(100) / 100
}

summary_values <- function(estimate, r, statistic) {
  if (is.null(r)) {
    if (!is.numeric(estimate) || length(estimate) == 0) {
      abort("argument", "`fun` must return an `fv` or numbers, not ", describe(estimate), ".")
    }
    return(as.vector(estimate))
  }
  columns <- lapply(
    c(".x", ".y"), function(role) estimate[[spatstat.explore::fvnames(estimate, role)]]
  )
  if (sum(!is.na(columns[[2]])) < 2) {
    return(NA * r)
  }
  values <- stats::approx(columns[[1]], columns[[2]], r, na.rm = FALSE, ties = "ordered")$y
  if (isTRUE(statistic$less_r)) values - r else values
}
