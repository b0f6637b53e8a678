# Remedies for messages about input. Each remedy names a call that suits the class of the user's
# object. The functions whose names end in `_call` return R code as text, and `name` is the code
# that gives the user's object.
#
# A long data frame is one data frame of several patterns, which its `id` columns tell apart.
#
# An `input` is one pattern as it was read. It has the user's object as `given`, and that object's
# `name`; the `rows` of its points in that object; and for a data frame the `columns` of each axis,
# as named indices. A pattern of a long data frame also has `long_frame`, an input for the whole
# data frame, whose `partition` has the names of the `id` columns and a `design` with each pattern's
# ids. A Bioconductor experiment is `given` as a data frame of its cells, for which
# `is_cell_frame()` is true, but the user's own object has a column for each cell.

# A sentence that says how to get points from an object of a class that cannot be fitted, or NULL if
# there is no known way.
conversion_advice <- function(X, name) {
  call <- if (inherits(X, "lpp")) {
    "spatstat.geom::as.ppp(%s)"
  } else if (inherits(X, "psp")) {
    "spatstat.geom::midpoints.psp(%s)"
  } else if (inherits(X, "quad")) {
    "%s$data"
  } else if (inherits(X, c("ppm", "kppm", "slrm", "dppm", "matern3"))) {
    "spatstat.model::response(%s)"
  } else if (inherits(X, c("SpatialPoints", "SpatVector"))) {
    "sf::st_as_sf(%s)"
  }
  if (!is.null(call)) paste0(" To fit it as points, give `", sprintf(call, name), "`.")
}

# Advice on converting an object from the unit `from` to the unit `to`, which are spatstat
# `unitname`s. `system` is the coordinate system that an sf object must match, if there is one.
unit_advice <- function(object, name, from, to, system = NULL) {
  factor <- unit_factor(from, to)
  if (is_sf(object) && !is.null(system)) {
    return(paste0("Convert it with `", transform_call(object, name, crs_code(system)), "`."))
  }
  if (!inherits(object, c("ppp", "owin", "im"))) {
    return("Give both in one unit.")
  }
  unit <- if (to$multiplier == 1) c(to$singular, to$plural) else unname(unclass(to))
  ratio <- if (is.na(factor)) "s" else format(1 / factor, digits = 15)
  paste0(
    "Convert it with `spatstat.geom::rescale(", name, ", ", ratio, ", ", as_code(unit), ")`",
    if (is.na(factor)) ", where `s` is the length of the new unit in the old one", "."
  )
}

# The name of the object that the user gave: for a pattern of a long data frame, the whole data
# frame.
given_name <- function(input) (input$long_frame %||% input)$name

# Code that gives a column of a data frame, or of a pattern's marks.
column_call <- function(input, column) {
  X <- input$given
  if (is.matrix(X)) {
    sprintf("%s[, %s]", given_name(input), as_code(column))
  } else if (is.data.frame(X)) {
    element_call(given_name(input), column)
  } else {
    marks <- sprintf("spatstat.geom::marks(%s)", given_name(input))
    # spatstat gives a lone column of marks as a vector.
    if (length(attribute_columns(X, input$name)) == 1) marks else element_call(marks, column)
  }
}

# Code that gives an element of a list. The code has no backticks, since messages put it between
# backticks.
element_call <- function(object, name) {
  paste0(object, if (is_syntactic(name)) paste0("$", name) else paste0("[[", as_code(name), "]]"))
}

# Code for a name on the left of `=` in a call, where quotes serve in place of backticks.
argument_name <- function(name) if (is_syntactic(name)) name else as_code(name)

is_syntactic <- function(names) make.names(names) == names

# Code that keeps some rows of the object that the user gave. `rows` is code for the rows' index.
subset_call <- function(input, rows) {
  X <- input$given
  name <- given_name(input)
  if (is_coordinate_list(X)) {
    sprintf("as.data.frame(%s[%s])[%s, ]", name, as_code(coordinate_names(input)), rows)
  } else if (is_cell_frame(X)) {
    sprintf("%s[, %s]", name, rows)
  } else if (is.data.frame(X) || is.matrix(X)) {
    sprintf("%s[%s, %s]", name, rows, if (NCOL(X) == 1) ", drop = FALSE" else "")
  } else {
    sprintf("%s[%s]", name, rows)
  }
}

# The names of the columns that gave an input's coordinates.
coordinate_names <- function(input) names(unlist(unname(input$columns)))

# For each pattern of a long data frame, code that gives the pattern's rows. `long_frame` is the
# input for the whole data frame.
pattern_calls <- function(long_frame) {
  test <- function(id, values) {
    column <- column_call(long_frame, id)
    if (is.object(values) && !is.factor(values)) column <- sprintf("as.character(%s)", column)
    values <- if (is.object(values)) as.character(values) else values
    paste(column, "%in%", vapply(values, deparse1, "", control = NULL, USE.NAMES = FALSE))
  }
  tests <- Map(test, long_frame$partition$id, long_frame$partition$design[long_frame$partition$id])
  subset_call(long_frame, do.call(paste, c(unname(tests), sep = " & ")))
}

# Code that gives the user's object without some points. `points` has a vector of indices for each
# of the `inputs`, which all come from that object.
removal_call <- function(inputs, points) {
  input <- inputs[[1]]
  if (is_multipoint(input$given) && is.null(input$long_frame)) {
    return(sprintf("%s[-%s]", single_points_call(input$name), as_code(as.double(points[[1]]))))
  }
  rows <- unlist(Map(function(input, points) input$rows[points], unname(inputs), points))
  subset_call(input, paste0("-", as_code(as.double(sort(rows)))))
}

# Code that gives the user's object with one point at each location of each pattern. If `by` names
# the column of types, the code keeps one point of each type there.
unique_call <- function(input, by = NULL) {
  X <- input$given
  name <- given_name(input)
  keys <- c(input$long_frame$partition$id, by)
  if (is_cell_frame(X)) {
    repeats <- which(duplicated(X[c(keys, coordinate_names(input))]))
    return(subset_call(input, paste0("-", as_code(as.double(repeats)))))
  }
  if (!is.null(input$columns) && !is_coordinate_list(X)) {
    return(subset_call(input, sprintf("!duplicated(%s[, %s])", name, key_columns(input, keys))))
  }
  if (is_multipoint(X) && length(keys) == 0) {
    return(sprintf("sf::st_sfc(unique(%s), crs = sf::st_crs(%s))", single_points_call(name), name))
  }
  coordinates <- if (inherits(X, c("ppp", "ppx"))) {
    sprintf("spatstat.geom::coords(%s)", name)
  } else if (is_sf(X)) {
    sprintf("sf::st_as_text(sf::st_geometry(%s), digits = 17)", name)
  } else if (is_coordinate_list(X)) {
    sprintf("%s[%s]", name, as_code(coordinate_names(input)))
  } else {
    name
  }
  columns <- c(coordinates, vapply(keys, column_call, "", input = input))
  subset_call(input, sprintf("!duplicated(data.frame(%s))", toString(columns)))
}

# Code that selects a data frame's coordinates and the columns that `keys` names. The code uses
# column numbers if one of those columns has no name, or has the name of another.
key_columns <- function(input, keys) {
  names <- colnames(input$given)
  columns <- c(keys, coordinate_names(input))
  is_named <- all(columns %in% setdiff(names, names[duplicated(names)]))
  as_code(if (is_named) columns else as.double(c(match(keys, names), unlist(input$columns))))
}

# Advice on keeping the patterns of a long data frame that have no points. `keys` is code that gives
# the ids of all patterns: a data frame with the id columns if `has_id_columns`, and otherwise a
# vector of the patterns' names. If the user's object cannot take a row without coordinates, the
# advice is to fit a list.
empty_patterns_advice <- function(long_frame, keys, has_id_columns = FALSE) {
  id <- long_frame$partition$id
  remedy <- if (!has_columns(long_frame$given) || is_cell_frame(long_frame$given)) {
    "fit a list of patterns, with an empty one for each"
  } else if (!has_id_columns && length(id) > 1) {
    "give each a row with its ids and no coordinates"
  } else {
    ids <- if (has_id_columns) {
      sprintf("unique(as.data.frame(%s)[%s])", keys, as_code(id))
    } else {
      sprintf("list2DF(list(%s = %s))", argument_name(id), keys)
    }
    merged <- sprintf("merge(%s, %s, all = TRUE)", long_frame$name, ids)
    paste0("fit `", merged, "`, which gives each a row with no coordinates")
  }
  paste0(" If those were surveyed and had no points, keep them as empty patterns: ", remedy, ".")
}

# Code that calls `unround()`. `has_window` says whether the user gave the argument `window`, and
# `id` names the id columns of a long data frame.
unround_call <- function(name, has_window, id = NULL) {
  paste0(
    "unround(", name, if (has_window) ", window = window",
    if (!is.null(id)) paste(", id =", as_code(id)), ")"
  )
}

# Code that splits sf multipoints into single points.
single_points_call <- function(name) sprintf("sf::st_cast(sf::st_combine(%s), \"POINT\")", name)

# Tells the user that the patterns' marks are ignored, if there are any, and how to use them.
# `several` says whether the user gave a collection of patterns.
report_marks <- function(inputs, name, several) {
  marked <- Filter(function(input) !is.null(input$marks), inputs)
  if (length(marked) == 0) {
    return(invisible())
  }
  input <- marked[[1]]
  is_long <- !is.null(input$long_frame)
  can_unmark <- !several || all(vapply(inputs, function(input) inherits(input$given, "ppp"), NA))
  unmark <- if (several) "lapply(%s, spatstat.geom::unmark)" else "spatstat.geom::unmark(%s)"
  inform(
    "input", "The marks of `", if (can_unmark || is_long) name else input$name, "` are ignored.",
    " `multitype()` fits types, and `varying()` a repulsion that follows a mark",
    marks_example(input$marks), ".",
    " If they are birth times, give them as `times`, with their `period`."[is.numeric(input$marks)],
    if (can_unmark && !is_long) paste0(" `", sprintf(unmark, name), "` silences this message.")
  )
}

# The end of a sentence that suggests a repulsion that would use these marks. The result is NULL if
# no mark is a category or a number.
marks_example <- function(marks) {
  columns <- mark_frame(marks)
  types <- names(Filter(is_categorical, columns))
  sizes <- names(Filter(function(column) is.numeric(column) && !is_row_numbers(column), columns))
  if (length(sizes) == 0) sizes <- names(Filter(is.numeric, columns))
  sizes <- sizes[order(!is_syntactic(sizes))]
  example <- if (length(types) > 0) {
    paste0("multitype(", if (is.data.frame(marks)) paste("by =", as_code(types[1])), ")")
  } else if (length(sizes) > 0) {
    paste0("probabilistic(~ ", as_code(as.name(sizes[1])), ")")
  }
  if (!is.null(example)) paste0(": try `repulsion = ", example, "`")
}
