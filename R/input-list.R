# Lists and hyperframes of patterns, and what their patterns must have in common.
#
# A hyperframe is spatstat's data frame whose cells can hold whole objects. An `input` is one
# pattern `X` as it was read, with the user's object as `given`. A `name` is what a message calls an
# object.

# Whether `X` is a list of separate things, rather than one object that is stored as a list. Many
# single objects inherit from "list", such as a hyperframe or a tessellation. So a list of an
# unknown class counts only if each element is itself a pattern, a window, a covariate, a data frame
# or a fit.
is_plain_list <- function(X) {
  if (!is.list(X) || is.data.frame(X)) {
    return(FALSE)
  }
  collections <- c("anylist", "listof", "AsIs", "vctrs_list_of")
  if (!is.object(X) || identical(class(X), "list") || inherits(X, collections)) {
    return(TRUE)
  }
  classes <- c("ppp", "ppx", "sf", "sfc", "data.frame", "owin", "im", "function", "matern3")
  # spatstat's "layered" is one plot of several layers.
  inherits(X, "list") && !inherits(X, "layered") && all(vapply(unclass(X), inherits, NA, classes))
}

# Whether `X` is a list with numeric elements x and y, which are the coordinates of one pattern.
is_coordinate_list <- function(X) {
  listed <- is_plain_list(X) || inherits(X, "list")
  listed && is.numeric(unclass(X)[["x"]]) && is.numeric(unclass(X)[["y"]])
}

# Whether `X` is a list of patterns, even of only one, rather than a pattern itself.
is_several <- function(X) is_plain_list(X) && !is_coordinate_list(X)

# The name of a hyperframe's one column of patterns.
pattern_column <- function(X, name) {
  holds <- function(test) {
    names(Filter(function(column) is.list(column) && all(vapply(column, test, NA)), as.list(X)))
  }
  columns <- holds(function(cell) inherits(cell, c("ppp", "ppx", "sf", "sfc")))
  if (length(columns) == 0) columns <- holds(function(cell) is.numeric(cell) || is.data.frame(cell))
  if (length(columns) == 0) {
    abort(
      "input", "`", name, "` is a hyperframe with no column of point patterns. Its columns are ",
      enumerate(backticks(names(X))), ". Add one."
    )
  }
  if (length(columns) > 1) {
    abort(
      "input", "`", name, "` is a hyperframe with patterns in ", enumerate(backticks(columns)),
      ". Choose one with a formula, as in `matern3(", as_code(as.name(columns[1])), " ~ 1, data = ",
      name, ")`."
    )
  }
  columns
}

check_same_dimension <- function(patterns) {
  dimensions <- unique(vapply(patterns, function(X) dimension(X$window), 0))
  if (length(dimensions) > 1) {
    abort(
      "input", "The patterns of `X` have ", enumerate(sort(dimensions)), " dimensions. Fit those ",
      "of each dimension in a call of their own."
    )
  }
}

# Refuses patterns whose units of length differ, since patterns that share a radius need one unit. A
# pattern with no named unit suits any. The patterns are not converted, since the priors and any
# functions of the coordinates are in a unit too, and only the user knows which.
check_same_unit <- function(inputs) {
  named <- Filter(function(input) has_unit(unit_of(input$X$window)), inputs)
  for (input in named[-1]) {
    units <- list(unit_of(input$X$window), unit_of(named[[1]]$X$window))
    if (!same_unit(units[[1]], units[[2]])) {
      abort(
        "input", "The patterns are in different units: `", named[[1]]$name, "` in ",
        unit_label(units[[2]]), " and `", input$name, "` in ", unit_label(units[[1]]), ". ",
        unit_advice(input$given, input$name, units[[1]], units[[2]], attr(named[[1]]$X, "crs")),
        " Or use `pooling = \"none\"`."
      )
    }
  }
}
