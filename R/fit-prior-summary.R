# The priors of a fit as a list, and as the lines that are printed for them.
#
# A summary `x` has two attributes. `defaults` names the parameters whose priors the package chose.
# `labels` is a data frame with a row for each parameter: its `column` in the fit; its `label` for a
# reader; its `base`, the name without brackets; its `role`, the sort of parameter that it is; the
# `key` of any type or pair of types; and the index of its `pattern`, or NA if it is shared or the
# fit has one pattern.

#' The priors of a fit
#'
#' `prior_summary()` shows the priors, with the defaults filled in, and the values of fixed
#' parameters. Random effects, and the patterns' radii under `pooling = "hierarchical"`, come from a
#' common distribution. It shows the priors of that distribution's parameters, such as its standard
#' deviation, and not a prior for each effect or radius.
#'
#' @param object A fit from [matern3()].
#' @param x The result of `prior_summary()`.
#' @param ... Ignored.
#' @return A list of class `matern3_prior_summary`, with each parameter's [prior][priors] or fixed
#'   value.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore())
#' prior_summary(fit)
#' plot(prior_summary(fit)$lambda)
#' @export
prior_summary <- function(object, ...) UseMethod("prior_summary")

#' @export
prior_summary.default <- function(object, ...) refuse("object", "a fit from `matern3()`", object)

#' @rdname prior_summary
#' @export
prior_summary.matern3 <- function(object, ...) {
  details <- fit_details(object, "object")
  parameters <- Filter(function(x) !is.null(x$prior), fit_parameters(details))
  priors <- lapply(parameters, function(x) if (x$free) x$prior else x$prior$values)
  structure(
    priors,
    defaults = names(Filter(function(x) x$default, parameters)),
    labels = label_frame(details)[names(priors), ], class = "matern3_prior_summary"
  )
}

#' @rdname prior_summary
#' @export
format.matern3_prior_summary <- function(x, ...) {
  c("Priors", paste(" ", format(attr(x, "labels")$label %||% names(x)), summary_phrases(x)))
}

#' @rdname prior_summary
#' @export
print.matern3_prior_summary <- function(x, ...) {
  writeLines(format(x))
  invisible(x)
}

# The `prior_phrases()` of a summary, in which a fixed parameter is a bare number.
summary_phrases <- function(x) {
  priors <- lapply(x, function(prior) if (is_prior(prior)) prior else new_prior("fixed", prior))
  prior_phrases(priors, attr(x, "defaults"), attr(x, "labels")$role)
}

# The lines on the priors in a printed fit. The shared parameters come first, and one line serves a
# parameter of many patterns or types.
brief_prior_lines <- function(x) {
  rows <- cbind(attr(x, "labels"), phrase = summary_phrases(x))
  # The knots are the many parameters of an estimated shape of repulsion. One line serves them all.
  knots <- is_knot(rows$role)
  rows[knots, c("label", "base")] <- "shape"
  rows$phrase[knots] <- "~ a falling curve: see `?repulsion`"
  rows <- rows[!knots | !duplicated(knots), ]
  rows <- rows[order(!is.na(rows$pattern)), ]
  # The rows of one base name become one row, unless they are few and their priors differ.
  collapse <- function(rows) {
    alike <- length(unique(rows$phrase)) == 1
    if (nrow(rows) == 1 || (!alike && nrow(rows) <= most_listed_patterns)) {
      return(rows[c("label", "phrase")])
    }
    owner <- if (is.na(rows$key[1])) "pattern" else if (grepl(",", rows$key[1])) "pair" else "type"
    phrase <- if (alike) {
      paste0(rows$phrase[1], ", for each ", owner)
    } else if (all(rows$column %in% attr(x, "defaults"))) {
      paste0("~ each ", owner, "'s default: see `prior_summary()`")
    } else {
      paste0("differs between ", owner, "s: see `prior_summary()`")
    }
    data.frame(label = rows$base[1], phrase = phrase)
  }
  rows <- do.call(rbind, lapply(split(rows, factor(rows$base, unique(rows$base))), collapse))
  paste(" ", format(rows$label), rows$phrase)
}

# An indented line for each of a named list of priors.
prior_lines <- function(priors, defaults = NULL) {
  paste(" ", format(names(priors)), prior_phrases(priors, defaults), recycle0 = TRUE)
}

# A phrase for each of a named list of priors, such as "~ gamma(1, 2), by default" or "= 3". A NULL
# prior stands for a default that is not yet known. `defaults` names the priors that are defaults.
# `roles` has the sort of each parameter, which gives its range, and is by default read from its
# name.
prior_phrases <- function(priors, defaults, roles = NULL) {
  phrase <- function(prior, role) {
    if (is.null(prior)) {
      return("~ default prior")
    }
    range <- properties_of(role)$range
    # The distributions that reach beyond the parameter's range, and so are truncated to it.
    beyond <- c(if (range[1] == 0) "normal", if (range[2] < Inf) c("gamma", "lognormal"))
    cut <- prior$family %in% beyond
    paste0(
      if (is_fixed(prior)) "= " else "~ ", format(prior),
      if (cut) paste0(", cut to (", range[1], ", ", range[2], ")")
    )
  }
  roles <- roles %||% sub("\\[.*\\]$", "", names(priors))
  phrases <- unlist(Map(phrase, priors, roles), use.names = FALSE)
  is_default <- names(priors) %in% defaults & !vapply(priors, is.null, NA)
  paste0(phrases, ifelse(is_default, ", by default", ""))
}
