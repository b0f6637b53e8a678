# The terms of an intensity's formula at locations: the model matrix, or `design`, and the `offset`.
# `bind_terms()` puts those two in one matrix, with the offset last.
#
# A `trend` is the right side of the formula, with its `terms` object and its `covariates`. The
# locations of a fit *fix* a trend, as the data of an `lm` fix its factor levels and the constants
# of `scale()` or `poly()`. After that a term's value at a location depends on that location alone,
# and the trend is `pointwise`, unless it has a term such as `rank(x)`. `points` is any set of
# locations, with a vector of coordinates for each axis.

# The `design`, the `offset` and the `zones` at the locations of a fit, and the `trend` that they
# have fixed. `areas` is the area that each location stands for.
learn_terms <- function(trend, points, areas) {
  evaluated <- fix_terms(trend, trend_variables(trend, points, areas), over = "over the window")
  check_finite_terms(evaluated)
  # `fix_terms()` serves any linear predictor, and returns the fixed trend under that name.
  trend <- evaluated$predictor
  trend$pointwise <- is_pointwise(trend, points, evaluated, areas)
  c(evaluated[c("design", "offset")], list(trend = trend, zones = zones_of(evaluated$frame)))
}

# The names of the coordinates and the covariates that a trend uses.
spatial_variables <- function(trend) {
  intersect(free_variables(trend$terms[[2]]), c("x", "y", "z", names(trend$covariates)))
}

# A *zone* for each row of a model frame: a number that two rows share only if they agree in every
# factor and step function. A variable with at most 20 distinct values counts as a step function.
# The quadrature of the intensity evaluates the terms more finely on the borders between zones.
zones_of <- function(frame) {
  is_stepped <- function(values) is.factor(values) || length(unique(as.vector(values))) <= 20
  steps <- lapply(Filter(is_stepped, frame), function(values) asplit(as.matrix(values), 2))
  labels <- do.call(paste, c(list(character(nrow(frame))), unname(unlist(steps, FALSE))))
  match(labels, labels)
}

# The `design` and the `offset` at other locations, with NA where a term has no value or a new
# level.
terms_at <- function(trend, points, areas = NULL) {
  model_matrix(trend, term_frame(trend, trend_variables(trend, points, areas)))
}

# A data frame of the coordinates and the covariates at some locations. A gap of up to two pixels in
# an image is filled from the nearest value. If `areas` gives the area that each location stands
# for, such gaps are filled in any covariate, and a value that is still missing is an error.
trend_variables <- function(trend, points, areas) {
  values <- function(covariate, name) {
    if (is.null(areas)) {
      fill_slivers(known_values(covariate, name, points), covariate, points)
    } else {
      covariate_values(covariate, name, points, areas)
    }
  }
  list2DF(c(points, Map(values, trend$covariates, names(trend$covariates))))
}

check_finite_terms <- function(evaluated) {
  bad <- colSums(!is.finite(bind_terms(evaluated)))
  if (any(bad > 0)) {
    abort(
      "input", "The term `", names(which.max(bad)), "` is missing or infinite at ",
      format_count(max(bad)), " of ", counted(nrow(evaluated$design), "place"),
      " in the window. Transform the covariate so that it is finite, or fit a smaller window."
    )
  }
}

# Whether a few of the locations, evaluated by themselves, get the same terms as they have in
# `evaluated`, which is for all the `points`. If they do not, the terms must at least be the same
# with all the locations in another order. Otherwise a term is random or recycles a vector, which is
# an error.
is_pointwise <- function(trend, points, evaluated, areas) {
  terms <- bind_terms(evaluated)
  differing <- function(rows, areas = NULL) {
    differing_terms(trend, subset_points(points, rows), terms[rows, , drop = FALSE], areas)
  }
  # The subsets are `probe_size` evenly chosen locations in reverse, and five single ones. Each
  # single location is asked for twice, as `poly()` in two variables needs.
  subsets <- c(
    list(rev(even_index_chooser(probe_size)(nrow(terms)))),
    lapply(even_index_chooser(5)(nrow(terms)), rep, 2)
  )
  if (length(unlist(lapply(subsets, differing))) == 0) {
    return(TRUE)
  }
  rotated <- c(seq_len(nrow(terms))[-1], 1)
  faulty <- differing(rotated, areas[rotated])
  if (length(faulty) > 0) refuse_order_dependence(faulty[1], trend)
  FALSE
}

# The number of locations at which a formula is evaluated again, to check that it gives the same
# terms.
probe_size <- 101

# The names of the terms whose values at some locations are not the `expected` ones.
differing_terms <- function(trend, points, expected, areas = NULL) {
  actual <- tryCatch(bind_terms(terms_at(trend, points, areas)), error = function(e) NULL)
  if (!identical(dim(actual), dim(expected))) {
    return(colnames(expected))
  }
  scales <- rep(apply(abs(expected), 2, max), each = nrow(expected))
  colnames(expected)[colSums(abs(actual - expected) > 1e-9 * scales, na.rm = TRUE) > 0]
}

# Stops because a `term` changes with the order of the locations. The message blames a vector in the
# formula's environment if the term seems to use one.
refuse_order_dependence <- function(term, trend) {
  is_vector <- function(value) is.atomic(value) && length(value) > 1
  vectors <- Filter(is_vector, as.list(environment(trend$terms)))
  vectors <- vectors[term == "offset" | vapply(names(vectors), grepl, NA, term, fixed = TRUE)]
  if (length(vectors) > 0) refuse_vector(names(vectors)[1], length(vectors[[1]]))
  abort(
    "input", "The term `", term, "` is random, or recycles a vector over the places. ",
    covariate_coverage_text
  )
}

# Stops because the variable `name` is a plain vector of `count` values, and not a covariate.
refuse_vector <- function(name, count) {
  abort(
    "input", "`", name, "` has ", counted(count, "value"), ", which cannot be spread over the ",
    "window. ", covariate_coverage_text,
    " For a value in each of several patterns, make it a column ",
    "of a hyperframe or a data frame, and pass that as `data`."
  )
}
