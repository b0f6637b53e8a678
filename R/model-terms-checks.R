# Checks for variables of a repulsion's formula that cannot be fitted, or are probably not what was
# meant.
#
# A `design` is such a formula with what it uses: its `terms` object, its text as `label`, the
# `levels` of its factors, and any `groups` `(1 | g)`. `variables` is a data frame of the formula's
# variables, with a row for each point. `design_terms()` gives the model matrix and the offset for
# such rows. An `input` is one pattern `X` as it was read, with its `name`, marks and data. The
# first argument of `abort()` and `warn()` is the class of the condition.

max_coefficients <- 1000

# The limit on the entries of a model matrix, of which setting up a model makes several copies.
max_term_values <- 1e8

# Returns the `variables` of one input, or stops if any value is missing.
check_complete <- function(variables, input) {
  for (name in names(Filter(anyNA, variables))) {
    missing <- which(is.na(variables[[name]]))
    abort(
      "input", "The repulsion uses `", name, "`, which is missing at ",
      counted(length(missing), "point"), " of `", input$name, "`; the first is ",
      point_label(input, missing[1]),
      ". Fill it in. Removing those points would leave gaps that look like repulsion."
    )
  }
  variables
}

refuse_kernel_field <- function(formula) {
  abort(
    "input", "The repulsion's formula `", deparse1(formula), "` has `gp()`, and only the ",
    "intensity can have a field. Move it there, as in `X ~ gp()`. For a repulsion that varies ",
    "smoothly with the place, use a covariate, or a term such as `polynom(x, y, 2)`."
  )
}

# Refuses a mark that has more than one value for each point.
check_single_values <- function(marks, input) {
  for (name in names(Filter(function(values) is.list(values) || NCOL(values) > 1, marks))) {
    abort(
      "input", "The mark `", name, "` of `", input$name, "` is a list or a matrix, and the ",
      "repulsion needs one value for each point. Make each of its parts a mark of its own."
    )
  }
}

# The names of the variables that an expression passes as bare arguments to any of the `functions`,
# at any depth.
variables_passed_to <- function(expression, functions) {
  arguments <- as.list(expression)[-1]
  is_match <- is.call(expression) && deparse1(expression[[1]]) %in% functions
  passed <- if (is_match) lapply(Filter(is.name, arguments), as.character)
  deeper <- lapply(Filter(is.call, arguments), variables_passed_to, functions)
  unique(unlist(c(passed, deeper)))
}

factor_makers <- c("factor", "as.factor", "ordered", "as.ordered")

# The variables that a design's formula turns into factors or into groups.
factored_variables <- function(design) {
  union(variables_passed_to(design$terms[[2]], factor_makers), grouping_variables(design$groups))
}

# Warns of a variable that looks like numbers but is text, as one stray word makes it in
# `read.csv()`. `variables` has the points of all the `inputs` in turn.
report_numbers_as_text <- function(design, variables, inputs) {
  text_readers <- c(factor_makers, "as.character", "sub", "gsub", "substr", "grepl")
  used <- setdiff(names(variables), variables_passed_to(design$terms[[2]], text_readers))
  for (name in names(Filter(is_numbers_as_text, variables[used]))) {
    text <- as.character(variables[[name]])
    # The message quotes the first value that is not a number, or else the first value of all.
    first <- c(which(is.na(read_numbers(text))), 1)[1]
    ends <- cumsum(vapply(inputs, function(input) input$X$n, 0))
    k <- which(first <= ends)[1]
    warn(
      "input", "`", name, "` looks like numbers, but is held as text, so the repulsion takes its ",
      format_count(length(unique(text))), " values as categories. In `", inputs[[k]]$name, "`, ",
      point_label(inputs[[k]], first - c(0, ends)[k]), " has ", describe(text[first]), ". If it ",
      "is a measurement, correct any value that is not a number, and convert the column with ",
      "`as.numeric(as.character(column))`. If the values are categories, write `factor(",
      as_code(as.name(name)), ")` in the formula."
    )
  }
}

# Text as numbers, with NA for what is not a number. Text that is not ASCII gives no error.
read_numbers <- function(text) suppressWarnings(as.numeric(iconv(text, to = "ASCII", sub = "?")))

# Whether strings or a factor seem to be measurements. More than half of the values must read as
# numbers, with a decimal point or comma. A few distinct numbers, or a factor of whole numbers
# alone, are more likely the codes of categories.
is_numbers_as_text <- function(values) {
  if (!is_categorical(values) || is.ordered(values)) {
    return(FALSE)
  }
  numbers <- read_numbers(sub(",", ".", as.character(values), fixed = TRUE, useBytes = TRUE))
  distinct <- unique(numbers[!is.na(numbers)])
  if (mean(is.na(numbers)) >= 0.5) {
    FALSE
  } else if (anyNA(numbers)) {
    length(distinct) > 2
  } else {
    length(distinct) > 10 && (is.character(values) || any(distinct != round(distinct)))
  }
}

# Refuses a formula with too many coefficients. They are counted from the model `frame`, before the
# model matrix is made. A factor with more than 10 levels, and more than one for every two points,
# is probably a column of names or tags, so it lowers the limit and gives a warning.
check_coefficient_count <- function(design, frame) {
  levels <- lengths(design$levels)
  largest <- names(which.max(levels))
  has_levels <- paste0(
    "`", largest, "` has ", format_count(levels[largest]), " levels among ",
    counted(nrow(frame), "point"), ". "
  )
  remedy <- "Leave out a column of names or tags, make a measurement numeric, or merge rare levels."
  count <- coefficient_count(design, frame)
  limit <- min(max_coefficients, floor(max_term_values / nrow(frame)))
  is_like_tags <- any(levels > max(10, nrow(frame) / 2))
  if (is_like_tags) limit <- min(limit, max_coefficients / 5)
  if (count > limit) {
    abort(
      "limit", has_levels[length(levels) > 0], "The formula `", design$label, "` would have ",
      counted(count, "coefficient"), ", and the limit for these points is ", format_count(limit),
      ". ", if (length(levels) > 0) remedy else "Use fewer terms."
    )
  }
  if (is_like_tags) {
    warn(
      "input", has_levels, "Each level has a coefficient in `", design$label, "`, which so few ",
      "points cannot estimate. ", remedy
    )
  }
}

# The number of columns in the model matrix, with one counted for the intercept. In each term,
# `terms()` codes a factor with 1 for its contrasts, or with 2 for all its levels.
coefficient_count <- function(design, frame) {
  codes <- attr(design$terms, "factors")
  if (length(codes) == 0) {
    return(1)
  }
  width <- function(values, code) {
    if (is.factor(values)) nlevels(values) - (code == 1) else NCOL(values)
  }
  of_term <- function(code) prod(unlist(Map(width, frame[code > 0], code[code > 0])))
  1 + sum(apply(codes, 2, of_term))
}

# Refuses terms that depend on the other points, as `rank()` does. The odd rows, the even rows and
# each of five single rows must get the same terms by themselves as they do among all the points.
check_pointwise_terms <- function(design, variables) {
  terms <- design_terms(design, variables)
  is_same <- function(rows) {
    # The rows are doubled, since `poly()` in two variables cannot take a single row.
    twice <- c(rows, rows)
    apart <- tryCatch(
      design_terms(design, subset_marks(variables, twice)),
      matern3_input_error = function(e) NULL
    )
    isTRUE(all.equal(apart, terms[twice, , drop = FALSE]))
  }
  rows <- seq_len(nrow(variables))
  if (!all(vapply(c(split(rows, rows %% 2), even_index_chooser(5)(length(rows))), is_same, NA))) {
    abort(
      "input", "In `", design$label, "`, a point's terms depend on the other points, so a new ",
      "point would have none. Work out such a term first, and give it as a mark."
    )
  }
}

# Stops because every row of `variables` has some term that is not finite. The message names a
# factor's new level if that is the cause, and otherwise the values in the first row, whose terms
# are the named vector `terms`.
refuse_bad_terms <- function(design, variables, terms) {
  written <- design_frame(design[names(design) != "levels"], variables)
  for (name in names(design$levels)) {
    for (level in setdiff(as.character(written[[name]]), c(design$levels[[name]], NA))) {
      refuse_new_level(name, level, design$levels[[name]])
    }
  }
  used <- unique(variables[intersect(names(variables), free_variables(design$terms[[2]]))])
  first <- vapply(used, function(values) format(values[1]), "")
  abort(
    "input", "The term `", names(terms)[!is.finite(terms)][1], "` of the repulsion is missing or ",
    "infinite where ", enumerate(paste(backticks(names(used)), "is", first)),
    if (nrow(used) > 1) ", and at other values", ". Correct the values, or use a term that is ",
    "finite there."
  )
}

refuse_new_level <- function(name, level, levels) {
  abort(
    "input", "`", name, "` has the level ", describe(level), ", which the fit has not seen. Use ",
    enumerate(first_few(encodeString(levels, quote = "\""), 8), "or"), "."
  )
}
