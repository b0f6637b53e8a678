# Formulas and their covariates, as `ppm()` takes them.

formula_response <- function(formula, data) {
  if (length(formula) != 3) {
    abort("input", "The formula needs a point pattern on its left, as in `X ~ elev`.")
  }
  tryCatch(
    eval(formula[[2]], if (is_plain_list(data)) data, environment(formula)),
    error = function(e) {
      abort("input", "The left of the formula cannot be found: ", conditionMessage(e), ".")
    }
  )
}

# The covariates of each pattern. With several, a covariate may be a list with one for each, or
# `data` an unnamed list of lists.
split_data <- function(data, count, several) {
  by_pattern <- length(data) > 0 && is.null(names(data))
  sound <- c(
    is.null(data) || is_plain_list(data), !by_pattern | (several & length(data) == count)
  )
  if (!all(sound)) refuse("data", "a named list of covariates", data)
  if (by_pattern) {
    return(lapply(data, function(one) split_data(one, 1, FALSE)[[1]]))
  }
  one_each <- function(covariate) {
    several && is_plain_list(covariate) && length(covariate) == count
  }
  lapply(seq_len(count), function(k) lapply(data, function(z) if (one_each(z)) z[[k]] else z))
}

is_covariate <- function(x) is.function(x) || inherits(x, c("im", "owin", "tess"))

# The right of a formula with all that it refers to, so that a fit needs nothing else.
read_trend <- function(formula, data, window) {
  if (dimension(window) > 3) {
    abort("model", "A formula needs at most 3 dimensions. Use a constant or `sigmoid_gp()`.")
  }
  rhs <- if (is.null(formula)) ~1 else formula[-2]
  if ("." %in% all.vars(rhs)) {
    everything <- stats::reformulate(backticks(names(Filter(is_covariate, data))))[[2]]
    rhs[[2]] <- do.call(substitute, list(rhs[[2]], list(. = everything)))
  }
  envir <- list2env(as.list(data), parent = environment(rhs))
  rhs <- spatstat.utils::expand.polynom(rhs)
  names <- setdiff(all.vars(rhs), axis_names(dimension(window)))
  objects <- sapply(names, find_variable, envir, window, simplify = FALSE)
  calls <- setdiff(all.names(rhs), all.vars(rhs))
  functions <- mget(calls, envir, "function", list(NULL), inherits = TRUE)
  foreign <- Filter(function(f) is.function(f) && !is.primitive(f), functions)
  environment(rhs) <- list2env(
    c(Filter(Negate(is_covariate), objects), foreign), parent = baseenv()
  )
  covariates <- lapply(Filter(is_covariate, objects), function(covariate) {
    if (spatstat.geom::is.tess(covariate)) as.function(covariate) else covariate
  })
  list(terms = stats::terms(rhs), covariates = covariates)
}

find_variable <- function(name, envir, window) {
  value <- get0(name, envir)
  if (is.null(value)) {
    abort("input", "The formula uses `", name, "`, which cannot be found. Put it in `data`.")
  }
  if (!is_covariate(value) && !is.atomic(value)) {
    refuse(name, "an image, a function of x and y, a window, a tessellation or a constant", value)
  }
  if (is_box(window) && inherits(value, c("im", "owin", "tess"))) {
    refuse(name, "a function of the coordinates, as the pattern is not planar", value)
  }
  value
}

# The model matrix at some points, with the attribute "offset". `areas` is the area that each point
# stands for. Also returns the trend, which the first call teaches its factor levels.
trend_design <- function(trend, points, areas = NULL) {
  values <- Map(
    covariate_values, trend$covariates, names(trend$covariates), list(points), list(areas)
  )
  variables <- list2DF(c(points, values))
  made <- tryCatch(model_matrix(trend, variables), error = function(e) {
    abort("input", "The formula cannot be evaluated: ", conditionMessage(e), ".")
  })
  bad <- colSums(!is.finite(cbind(made$design, offset = made$offset)))
  if (any(bad > 0)) {
    abort(
      "input", "The term `", names(which.max(bad)), "` is missing or infinite at ",
      format_count(max(bad)), " of ", counted(length(points$x), "place"), " in the window. ",
      "Transform the covariate so that it is finite, or fit a smaller window."
    )
  }
  made
}

model_matrix <- function(trend, variables) {
  frame <- suppressWarnings(stats::model.frame(
    trend$terms, variables,
    na.action = stats::na.pass, drop.unused.levels = is.null(trend$levels), xlev = trend$levels
  ))
  trend$terms <- attr(frame, "terms")
  design <- stats::model.matrix(trend$terms, frame, trend$contrasts)
  trend$levels <- stats::.getXlevels(trend$terms, frame)
  trend$contrasts <- attr(design, "contrasts")
  offset <- stats::model.offset(frame) %||% numeric(nrow(variables))
  list(
    trend = trend, design = matrix(design, nrow(design), dimnames = list(NULL, colnames(design))),
    offset = offset
  )
}

# The model matrix beyond the window, with NA wherever a covariate has no value or a new level.
design_beyond <- function(trend, points) {
  values <- Map(known_values, trend$covariates, names(trend$covariates), list(points))
  for (name in intersect(names(values), names(trend$levels))) {
    values[[name]] <- factor(values[[name]], trend$levels[[name]])
  }
  tryCatch(model_matrix(trend, list2DF(c(points, values))), error = function(e) {
    abort("input", "The formula cannot be evaluated beyond the window: ", conditionMessage(e), ".")
  })
}

known_values <- function(covariate, name, points) {
  if (spatstat.geom::is.owin(covariate)) {
    spatstat.geom::inside.owin(points$x, points$y, covariate)
  } else if (is.function(covariate)) {
    call_covariate(covariate, name, points)
  } else {
    spatstat.geom::lookup.im(covariate, points$x, points$y, naok = TRUE)
  }
}

covariate_values <- function(covariate, name, points, areas = NULL) {
  values <- known_values(covariate, name, points)
  if (anyNA(values)) fill_slivers(values, covariate, name, points, areas) else values
}

call_covariate <- function(covariate, name, points) {
  values <- tryCatch(do.call(covariate, unname(points)), error = function(e) {
    abort(
      "input", "`", name, "` must be a function of ", enumerate(names(points)), ", but: ",
      conditionMessage(e), "."
    )
  })
  if (!is.atomic(values) || length(values) != length(points$x)) {
    abort(
      "input", "`", name, "` gave ", describe(values), " for ", counted(length(points$x), "place"),
      ". It must give one value for each; try `Vectorize()`."
    )
  }
  values
}

# A missing value takes the nearest known one, if that is within two pixels.
fill_slivers <- function(values, covariate, name, points, areas) {
  if (is.function(covariate)) {
    known <- c(points, list(value = values))
    reach <- 2 * max(0, areas)^(1 / length(points))
  } else {
    known <- as.list(as.data.frame(covariate))
    reach <- 2 * max(covariate$xstep, covariate$ystep)
  }
  known <- lapply(known, `[`, !is.na(known$value))
  missing <- which(is.na(values))
  nearest <- nearest_points(lapply(points, `[`, missing), known[names(points)])
  lost <- missing[nearest$dist > reach]
  if (length(lost) > 0) report_gap(name, lost, areas)
  values[missing] <- known$value[nearest$which]
  values
}

# For points in up to three dimensions, `which` of the others is nearest each, and its `dist`.
nearest_points <- function(points, others) {
  ranges <- Map(function(a, b) range(a, b) + c(-1, 1) * max(1, abs(a), abs(b)), points, others)
  pattern <- function(points) {
    if (length(points) == 1) {
      new_pattern(list(x = points$x, y = 0 * points$x), new_window(list(ranges$x, c(-1, 1))))
    } else {
      export_pattern(new_pattern(points, new_window(ranges)))
    }
  }
  spatstat.geom::nncross(pattern(points), pattern(others))
}

# The index of each point if it is `known`, and otherwise that of the nearest that is.
nearest_known <- function(points, known) {
  index <- seq_along(known)
  if (!all(known)) {
    nearest <- nearest_points(lapply(points, `[`, !known), lapply(points, `[`, known))
    index[!known] <- which(known)[nearest$which]
  }
  index
}

report_gap <- function(name, lost, areas) {
  extent <- if (sum(areas[lost]) > 0) {
    paste0(
      "over an area of ", format_number(sum(areas[lost])), ", which is ",
      format_number(100 * sum(areas[lost]) / sum(areas), 2), "% of the window"
    )
  } else {
    paste("at", counted(length(lost), "place"))
  }
  abort(
    "input", "`", name, "` has no value ", extent, ". Fill the gap, for example with ",
    "`nearestValue()`, or keep to where it is known, as in `X[Window(", name, ")]`."
  )
}
