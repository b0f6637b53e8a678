# The terms of a linear predictor: its model matrix, which is called `design`, and its offset.
#
# A *predictor* is the formula of an intensity or of a repulsion's parameter, as a list with its
# `terms` object. The data of a fit fix its factor `levels`, its `contrasts` and its `predvars`, as
# they do in an `lm`, so that it can later be evaluated elsewhere. `variables` is a data frame with
# a row for each location, and a column for each coordinate, covariate and mark.
#
# A design variable has one value for each pattern, such as its treatment. An intensity's predictor
# belongs to one pattern. Its `design_variables` has those of all patterns as the data frame
# `table`, and its own pattern's `row`. It has `sharing` if several patterns share coefficients.
# Then `sharing$all` says whether they share all of them, or only those of terms that use no
# coordinate or covariate, and `sharing$first` is the first pattern's predictor, once that is fixed.

# Fixes a predictor's levels, contrasts and `predvars` from some `variables`. Returns that
# `predictor`, with the `design`, the `offset` and the model `frame` of those variables. `over` is a
# phrase that names the rows in an error message, such as "over the window". `check_size` is called
# on the predictor and the frame before the model matrix is made.
fix_terms <- function(predictor, variables, over, check_size = function(...) NULL) {
  attr(predictor$terms, "predvars") <- fixed_variables(predictor, variables)
  written <- term_frame(predictor, variables)
  levels <- factor_levels(predictor, written)
  for (name in names(which(lengths(levels) < 2))) refuse_constant_term(name, over)
  Map(report_lost_contrasts, written[names(levels)], names(levels), levels)
  predictor$levels <- levels
  frame <- term_frame(predictor, variables)
  check_size(predictor, frame)
  evaluated <- model_matrix(predictor, frame)
  predictor[c("contrasts", "assign")] <- evaluated[c("contrasts", "assign")]
  c(evaluated, list(predictor = predictor, frame = frame))
}

# The levels of each factor in a model frame. A factor has only the levels that occur, unless
# patterns share its coefficients.
factor_levels <- function(predictor, frame) {
  is_shared <- function(expression) {
    !is.null(predictor$sharing) &&
      (predictor$sharing$all || !any(free_variables(expression) %in% spatial_variables(predictor)))
  }
  of_factor <- function(values, expression) {
    levels(if (is_shared(expression)) as.factor(values) else used_levels(values))
  }
  is_factor <- vapply(frame, is_categorical, NA)
  Map(of_factor, frame[is_factor], as.list(attr(predictor$terms, "variables"))[-1][is_factor])
}

# A factor of the levels that occur. As in `lm()`, it keeps its contrasts only if all of them do.
used_levels <- function(values) {
  used <- droplevels(as.factor(values))
  if (nlevels(used) == nlevels(values)) values else used
}

# Warns if the factor `values` has contrasts of its own, which are lost because only some of its
# levels are `kept`.
report_lost_contrasts <- function(values, name, kept = levels(used_levels(values))) {
  if (has_contrasts(values) && length(kept) < nlevels(values)) {
    warn(
      "input", "The contrasts of `", name, "` are not used, because some of its levels do not ",
      "occur: ", enumerate_some(backticks(setdiff(levels(values), kept))), ". Drop those with ",
      "`droplevels()`, and then set the contrasts."
    )
  }
}

# For each column of a model matrix, whether its term uses none of the `variables`, given by name.
# `assigned` has the index of each column's term, with 0 for the intercept.
columns_free_of <- function(terms, assigned, variables) {
  uses <- function(expression) any(free_variables(expression) %in% variables)
  using <- vapply(as.list(attr(terms, "variables"))[-1], uses, NA)
  is_free <- function(term) term == 0 || !any(using & attr(terms, "factors")[, term] > 0)
  vapply(assigned, is_free, NA)
}

evaluate_in <- function(expression, predictor, variables) {
  suppressWarnings(eval(expression, variables, environment(predictor$terms)))
}

# The `predvars` of a predictor: a call of `list()` with an expression for each variable of the
# model frame, which can be evaluated at any locations. If patterns share all coefficients, an
# expression without design variables is taken from the first pattern.
fixed_variables <- function(predictor, variables) {
  fix <- function(written, k) {
    is_common <- !any(free_variables(written) %in% names(predictor$design_variables$table))
    if (is_common && isTRUE(predictor$sharing$all) && !is.null(predictor$sharing$first)) {
      return(attr(predictor$sharing$first$terms, "predvars")[[k + 1]])
    }
    expression <- fix_design_variables(written, predictor, names(variables))
    value <- with_formula_errors(evaluate_in(expression, predictor, variables))
    check_variable(value, written, nrow(variables))
    # A single value is repeated for each location. The coordinate `x` is always there to count
    # them.
    if (NROW(value) == 1 && NCOL(value) > 1) {
      bquote(.(value)[rep(1, length(x)), , drop = FALSE])
    } else if (NROW(value) == 1) {
      bquote(.(drop(value))[rep(1, length(x))])
    } else {
      fix_summaries(expression, predictor, variables)
    }
  }
  written <- as.list(attr(predictor$terms, "variables"))[-1]
  as.call(c(quote(list), Map(fix, written, seq_along(written))))
}

# An expression with its design variables replaced by their values for the predictor's pattern. As
# in spatstat's `mppm()`, a call on design variables alone, such as `mean(dose)` or `scale(dose)`,
# is first evaluated over all patterns. A bare name can stay, since the environment of the `terms`
# holds its value for this pattern. It is replaced only if the predictor has `sharing` and the name
# is not inside a call, so that a factor gets the levels of all patterns. `spatial` names the
# variables that differ between locations.
fix_design_variables <- function(expression, predictor, spatial) {
  design <- predictor$design_variables$table
  is_plain <- !is.call(expression) && is.null(predictor$sharing)
  if (is_plain || !any(free_variables(expression) %in% names(design))) {
    return(expression)
  }
  value <- if (!any(free_variables(expression) %in% spatial)) {
    tryCatch(evaluate_in(expression, predictor, design), error = function(e) NULL)
  }
  if (is.atomic(value) && NROW(value) %in% c(1, length(design[[1]]))) {
    return(pattern_row(value, predictor, deparse1(expression)))
  }
  predictor$sharing <- NULL
  expression[] <- lapply(expression, fix_design_variables, predictor, spatial)
  expression
}

# The element or row of `value` that belongs to the predictor's pattern, or its only one. If
# patterns share coefficients, a factor keeps the levels that occur in any pattern. `name` is for a
# warning.
pattern_row <- function(value, predictor, name) {
  row <- min(NROW(value), predictor$design_variables$row)
  if (is_categorical(value) && !is.null(predictor$sharing)) {
    if (row == 1) report_lost_contrasts(value, name)
    value <- used_levels(value)
  }
  subset_values(value, row)
}

# Refuses the `value` of an `expression` in a formula, unless it is a vector or matrix with one row,
# or with one for each of `count` locations.
check_variable <- function(value, expression, count) {
  label <- deparse1(expression)
  if (is_covariate(value)) {
    abort(
      "input", "The covariate `", label, "` needs a name of its own. Put it in `data`, as in ",
      "`data = list(Z = ", label, ")`, and write `Z` in the formula."
    )
  }
  if (!is.atomic(value) || is.null(value)) {
    refuse(label, "an image, a function of x and y, a window, a tessellation or a constant", value)
  }
  if (!NROW(value) %in% c(1, count)) refuse_vector(label, length(value))
}

# Safe prediction, as by `makepredictcall()` but at any depth. A summary of the locations, such as
# `mean(x)`, is replaced by its value, and `scale()` or `poly()` is given its constants.
fix_summaries <- function(expression, predictor, variables) {
  if (!is.call(expression) || !any(free_variables(expression) %in% names(variables))) {
    return(expression)
  }
  value <- tryCatch(evaluate_in(expression, predictor, variables), error = function(e) NULL)
  if (is.null(value) || deparse1(expression[[1]]) %in% c("function", "length", "NROW")) {
    return(expression)
  }
  # A value that is much shorter than the data is taken to be a summary.
  if (length(value) < nrow(variables) / 2 || (length(value) == 1 && nrow(variables) == 2)) {
    return(value)
  }
  expression[] <- lapply(expression, fix_summaries, predictor, variables)
  tryCatch(stats::makepredictcall(value, expression), error = function(e) expression)
}

with_formula_errors <- function(code) {
  tryCatch(code, error = function(e) {
    abort("input", "The formula cannot be evaluated: ", conditionMessage(e), ".")
  })
}

# The model frame of some variables, with its factors given the predictor's levels. Missing values
# are kept, and a level that the predictor lacks becomes NA.
term_frame <- function(predictor, variables) {
  frame <- with_formula_errors(suppressWarnings(
    stats::model.frame(predictor$terms, variables, na.action = stats::na.pass)
  ))
  for (name in names(predictor$levels)) {
    if (!identical(levels(frame[[name]]), predictor$levels[[name]])) {
      frame[[name]] <- factor(frame[[name]], predictor$levels[[name]], exclude = NULL)
    }
  }
  frame
}

model_matrix <- function(predictor, frame) {
  design <- with_formula_errors(stats::model.matrix(predictor$terms, frame, predictor$contrasts))
  list(
    design = matrix(design, nrow(design), dimnames = list(NULL, colnames(design))),
    offset = as.vector(stats::model.offset(frame) %||% numeric(nrow(frame))),
    contrasts = attr(design, "contrasts"), assign = attr(design, "assign")
  )
}

# The design and the offset side by side.
bind_terms <- function(evaluated) cbind(evaluated$design, offset = evaluated$offset)

# The inverse of `bind_terms()`.
unbind_terms <- function(terms) {
  list(design = terms[, -ncol(terms), drop = FALSE], offset = unname(terms[, ncol(terms)]))
}
