#' Fit again with changes
#'
#' Calls [matern3()] as it was called, but for the changes given. The patterns, the
#' covariates and the other arguments are those that the fit holds, so the original
#' objects need not exist. A new term is looked for in the original `data`, if that
#' still does. The `checkpoint` is not used again.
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
  arguments <- details$arguments
  # The patterns that the fit holds have their windows.
  if (is.null(values[["X"]])) arguments$window <- NULL
  arguments[names(values)] <- values
  if (!inherits(values[["X"]], "formula")) {
    arguments$X <- updated_patterns(details, values[["X"]], trend, parent.frame())
  }
  if (!is.null(trend) && is.null(arguments[["data"]])) {
    caller <- parent.frame()
    arguments$data <- tryCatch(eval(details$call[["data"]], caller), error = function(e) NULL)
  }
  arguments$formula <- NULL
  fit <- do.call(matern3, Filter(Negate(is.null), arguments))
  changes <- stats::setNames(as.list(substitute(list(...)))[-1], names(values))
  attr(fit, "matern3")$call <- updated_call(details$call, changes, fit)
  fit
}

# The call that would have made the new fit.
updated_call <- function(original, changes, fit) {
  arguments <- utils::modifyList(as.list(original), changes)
  if (!is.null(arguments[["formula"]]) && !is.list(formula(fit))) {
    X <- arguments[["X"]]
    if (is.call(X) && identical(X[[1]], quote(`~`))) X <- X[[2]]
    arguments$X <- call("~", X, formula(fit)[[2]])
  }
  arguments$formula <- NULL
  as.call(arguments)
}

name_change <- function(value, name) {
  roles <- c(
    formula = "formula", matern3_repulsion = "repulsion", matern3_intensity = "intensity",
    ppp = "X", pp3 = "X", solist = "X"
  )
  role <- if (nzchar(name)) name else unname(roles[intersect(class(value), names(roles))[1]])
  if (is.na(role)) {
    abort("argument", "A change to ", describe(value), " needs the name of its argument.")
  }
  role
}

# The argument `X`: each pattern, in a formula that carries its covariates if it needs one.
updated_patterns <- function(details, replacement, change, envir) {
  several <- if (is.null(replacement)) details$several else is_several(replacement)
  patterns <- details$patterns
  if (!is.null(replacement)) patterns <- if (several) replacement else list(replacement)
  with_trend <- function(X, intensity) {
    old <- trend_formula(intensity)
    if (is.null(change) && is.null(intensity$trend)) {
      return(X)
    }
    rhs <- stats::update.formula(old, call("~", change[[length(change)]] %||% quote(.)))
    known <- c(intensity$trend$covariates, if (!is.null(intensity$trend)) as.list(environment(old)))
    held <- list2env(c(known, .pattern = list(X)), parent = envir)
    stats::as.formula(call("~", quote(.pattern), rhs[[2]]), held)
  }
  updated <- Map(with_trend, patterns, rep_len(fit_intensities(details), length(patterns)))
  if (several) updated else updated[[1]]
}
