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
#'   `.` stands for the present terms, and on its left for the present patterns. Any
#'   other left-hand side replaces them.
#' @return A new fit.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore(), chains = 1, iter = 100)
#' update(fit, softcore())
#' update(fit, ~ . + x, warmup = 50)
#' @importFrom stats update
#' @export
update.matern3 <- function(object, ...) {
  details <- fit_details(object, "object")
  caller <- parent.frame()
  values <- list(...)
  names(values) <- unlist(Map(name_change, values, names(values) %||% character(length(values))))
  change <- values[["formula"]]
  arguments <- details$arguments
  arguments[names(values)] <- values
  if (!is.null(change) && is.null(arguments[["data"]])) {
    arguments$data <- tryCatch(eval(details$call[["data"]], caller), error = function(e) NULL)
  }
  replacement <- values[["X"]] %||% new_response(details, change, arguments[["data"]])
  # The patterns that the fit holds have their windows.
  if (is.null(replacement)) arguments$window <- values[["window"]]
  if (!inherits(replacement, "formula")) {
    envir <- if (is.null(change)) caller else environment(change)
    arguments$X <- updated_patterns(details, replacement, change, envir)
  }
  arguments$formula <- NULL
  fit <- do.call(matern3, Filter(Negate(is.null), arguments))
  changes <- stats::setNames(as.list(substitute(list(...)))[-1], names(values))
  attr(fit, "matern3")$call <- updated_call(details$call, changes, change, fit)
  fit
}

# The argument `X` of a call, without any right-hand side.
call_response <- function(call) {
  X <- call[["X"]]
  if (is.call(X) && identical(X[[1]], quote(`~`))) X[[2]] else X
}

# What the left of a new formula stands for, or NULL for the patterns that the fit holds.
new_response <- function(details, change, data) {
  if (length(change) != 3 || identical(change[[2]], quote(.))) {
    return(NULL)
  }
  held <- lapply(details$patterns, export_pattern)
  present <- list(. = if (details$several) held else held[[1]])
  environment(change) <- list2env(present, parent = environment(change))
  tryCatch(formula_response(change, data), matern3_input_error = function(e) {
    if (!identical(change[[2]], call_response(details$call))) stop(e)
  })
}

# The call that would have made the new fit.
updated_call <- function(original, changes, change, fit) {
  arguments <- utils::modifyList(as.list(original), changes)
  if (!is.null(change) && length(unique(lapply(c(formula(fit)), deparse1))) == 1) {
    X <- call_response(arguments)
    if (length(change) == 3) X <- do.call(substitute, list(change[[2]], list(. = X)))
    arguments$X <- call("~", X, c(formula(fit))[[1]][[2]])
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
  intensities <- fit_intensities(details)
  known <- lapply(intensities, function(intensity) {
    trend <- intensity$trend
    if (!is.null(trend)) c(trend$covariates, as.list(environment(trend$terms)))
  })
  if (length(patterns) != length(known)) known <- list(Reduce(in_common, known))
  with_trend <- function(X, intensity, known) {
    if (is.null(change) && is.null(intensity$trend)) {
      return(X)
    }
    new <- call("~", change[[length(change)]] %||% quote(.))
    rhs <- stats::update.formula(trend_formula(intensity), new)
    held <- list2env(c(known, .pattern = list(X)), parent = envir)
    stats::as.formula(call("~", quote(.pattern), rhs[[2]]), held)
  }
  updated <- Map(with_trend, patterns, rep_len(intensities, length(patterns)), known)
  if (several) updated else updated[[1]]
}

# The elements that two named lists share. One pattern's own covariate does not serve another.
in_common <- function(a, b) {
  same <- function(name) isTRUE(all.equal(a[[name]], b[[name]], tolerance = 0))
  a[vapply(names(a), same, NA)]
}
