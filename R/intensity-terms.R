# The terms of a trend at locations.
#
# Once the locations of a fit have fixed a trend, a term's value at a location depends on that
# location alone, and the trend is `pointwise`, unless it has a term such as `rank(x)`.
#
# The terms are the model matrix, or `design`, and the `offset`. A location may be anywhere in the
# window. A trend is the right side of an intensity's formula, with its covariates.

# The `design`, the `offset` and the `zones` at the locations of a fit, and the `trend` that they
# have fixed. `areas` is the area that each location stands for.
learn_terms <- function(trend, points, areas) {
  evaluated <- fix_terms(trend, trend_variables(trend, points, areas), "over the window")
  check_finite_terms(evaluated)
  trend <- evaluated$predictor
  trend$pointwise <- is_pointwise(trend, points, evaluated, areas)
  c(evaluated[c("design", "offset")], list(trend = trend, zones = zones_of(evaluated$frame)))
}

# The coordinates and the covariates that a trend uses.
spatial_variables <- function(trend) {
  intersect(free_variables(trend$terms[[2]]), c("x", "y", "z", names(trend$covariates)))
}

# A *zone* for each location: a number that differs wherever a factor or another step function
# differs.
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

# A data frame of the coordinates and the covariates. Given `areas`, no value may be missing.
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

# Whether a few of the locations, evaluated by themselves, get the same terms. If they do not, the
# terms must at least be the same with the locations in another order, which a recycled vector's are
# not.
is_pointwise <- function(trend, points, evaluated, areas) {
  terms <- bind_terms(evaluated)
  differing <- function(rows, areas = NULL) {
    differing_terms(trend, subset_points(points, rows), terms[rows, , drop = FALSE], areas)
  }
  # Each single location is asked for twice, as `poly()` in two variables needs.
  subsets <- c(
    list(rev(even_index_chooser(probe_size)(nrow(terms)))),
    lapply(even_index_chooser(5)(nrow(terms)), rep, 2)
  )
  if (length(unlist(lapply(subsets, differing))) == 0) {
    return(TRUE)
  }
  rotated <- c(seq_len(nrow(terms))[-1], 1)
  faulty <- differing(rotated, areas[rotated])
  if (length(faulty) > 0) report_order(faulty[1], trend)
  FALSE
}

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

report_order <- function(term, trend) {
  is_vector <- function(value) is.atomic(value) && length(value) > 1
  vectors <- Filter(is_vector, as.list(environment(trend$terms)))
  vectors <- vectors[term == "offset" | vapply(names(vectors), grepl, NA, term, fixed = TRUE)]
  if (length(vectors) > 0) report_vector(names(vectors)[1], length(vectors[[1]]))
  abort(
    "input", "The term `", term, "` is random, or recycles a vector over the places. ",
    covariate_coverage_text
  )
}

report_vector <- function(name, count) {
  abort(
    "input", "`", name, "` has ", counted(count, "value"), ", which cannot be spread over the ",
    "window. ", covariate_coverage_text,
    " For a value in each of several patterns, make it a column ",
    "of a hyperframe or a data frame, and pass that as `data`."
  )
}
