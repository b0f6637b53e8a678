#' Fit again with changes
#'
#' Calls [matern3()] as it was called, but for the changes given. The patterns and
#' the covariates are those that the fit holds. Other arguments are evaluated again.
#'
#' @param object A fit from [matern3()].
#' @param ... Arguments of [matern3()]. `NULL` restores a default. As for `ppm()`,
#'   a formula, a repulsion, an intensity or a pattern needs no name. In a formula,
#'   `.` stands for the present terms.
#' @return A new fit.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore(), chains = 1, iter = 100)
#' update(fit, softcore())
#' update(fit, ~ . + x, warmup = 50)
#' @importFrom stats update
#' @export
update.matern3 <- function(object, ...) {
  details <- fit_details(object, "object")
  values <- list(...)
  names(values) <- unlist(Map(name_change, values, names(values) %||% character(length(values))))
  trend <- values[["formula"]]
  shown <- details$call
  shown[names(values)] <- as.list(substitute(list(...)))[-1]
  shown$formula <- NULL

  call <- details$call
  call[[1]] <- matern3
  call[setdiff(names(values), "formula")] <- values[names(values) != "formula"]
  if (!inherits(values[["X"]], "formula")) {
    call$X <- updated_patterns(details, values[["X"]], trend, parent.frame())
  }
  if (!is.null(trend)) {
    response <- if (is.call(shown$X) && identical(shown$X[[1]], quote(`~`))) shown$X[[2]] else shown$X
    shown$X <- call("~", response, trend[[length(trend)]])
  }
  given <- function(call) as.call(Filter(Negate(is.null), as.list(call)))
  fit <- eval(given(call), parent.frame())
  attr(fit, "matern3")$call <- given(shown)
  fit
}

name_change <- function(value, name) {
  roles <- c(
    formula = "formula", matern3_repulsion = "repulsion", matern3_intensity = "intensity",
    ppp = "X", solist = "X"
  )
  role <- if (nzchar(name)) name else unname(roles[intersect(class(value), names(roles))[1]])
  if (is.na(role)) {
    abort("argument", "A change to ", describe(value), " needs the name of its argument.")
  }
  role
}

# The argument `X`: each pattern, in a formula that carries its covariates if it needs one.
updated_patterns <- function(details, replacement, change, envir) {
  several <- if (is.null(replacement)) details$several else is_pattern_list(replacement)
  patterns <- if (is.null(replacement)) details$patterns else if (several) replacement else list(replacement)
  with_trend <- function(X, intensity) {
    old <- trend_formula(intensity)
    if (is.null(change) && is.null(intensity$trend)) {
      return(X)
    }
    rhs <- if (is.null(change)) old else stats::update.formula(old, call("~", change[[length(change)]]))
    known <- c(intensity$trend$covariates, if (!is.null(intensity$trend)) as.list(environment(old)))
    stats::as.formula(call("~", quote(.pattern), rhs[[2]]), list2env(c(known, .pattern = list(X)), parent = envir))
  }
  updated <- Map(with_trend, patterns, rep_len(fit_intensities(details), length(patterns)))
  if (several) updated else updated[[1]]
}
