# Splitting a linear predictor's formula into its fixed terms, its Gaussian field `gp()`, and its
# groups `(1 | g)`, which are random intercepts in the notation of lme4.
#
# A *bar* is a call of `|` or `||`, which may be either such a group or R's "or". An argument
# `is_logical` is a function that says whether the variable with a given name is logical.

# Splits a formula with nothing on its left into the `fixed` formula, the call of the `field` or
# NULL, and the `groups`. Each group is the names of its variables, under the label that `terms()`
# gives it. No term is evaluated. `data` serves only to tell R's "or" of two logical variables from
# a random slope.
split_formula <- function(rhs, data = NULL) {
  is_logical <- function(name) is_logical_variable(data[[name]] %||% get0(name, environment(rhs)))
  parts <- split_sum(rhs[[2]], is_logical)
  fields <- Filter(is_field_call, parts$random)
  if (length(fields) > 1) {
    abort("input", "The formula has `gp()` more than once. A pattern has one field, so keep one.")
  }
  groups <- do.call(c, lapply(Filter(Negate(is_field_call), parts$random), expand_bar))
  check_distinct_groups(groups)
  rhs[[2]] <- parts$fixed %||% 1
  list(fixed = rhs, field = if (length(fields) > 0) fields[[1]], groups = as.list(groups))
}

# The name of the function or operator that an expression calls, or "" if it is not a call.
operator_of <- function(expression) if (is.call(expression)) deparse1(expression[[1]]) else ""

is_field_call <- function(expression) {
  operator_of(expression) %in% c("gp", "matern3::gp", "matern3:::gp")
}

# Splits a sum of terms into its `fixed` part, an expression or NULL, and a list of its `random`
# terms, which are the bars of groups and the calls of `gp()`.
split_sum <- function(expression, is_logical) {
  operator <- operator_of(expression)
  if (is_field_call(expression)) {
    return(list(random = list(expression)))
  }
  if (operator == "(" && is_group_bar(expression[[2]], is_logical)) {
    return(list(random = list(expression[[2]])))
  }
  if (is_group_bar(expression, is_logical)) {
    abort(
      "input", "The bar in `", deparse1(expression), "` needs parentheses round its own term, as ",
      "in `~ x + (1 | ", deparse1(expression[[3]]), ")`. For R's \"or\", use `I()`."
    )
  }
  if (!operator %in% c("+", "-", "(")) {
    check_only_fixed(expression, paste0("inside `", deparse1(expression), "`"), is_logical)
    return(list(fixed = expression))
  }
  operands <- as.list(expression)[-1]
  if (operator == "-") check_only_fixed(operands[[length(operands)]], "subtracted", is_logical)
  parts <- lapply(operands, split_sum, is_logical)
  kept <- Filter(Negate(is.null), lapply(parts, `[[`, "fixed"))
  is_lone_summand <- operator == "+" && length(kept) < length(operands)
  list(
    fixed = if (length(kept) > 0) {
      if (is_lone_summand) kept[[1]] else as.call(c(expression[[1]], kept))
    },
    random = do.call(c, lapply(parts, `[[`, "random"))
  )
}

# Whether an expression is lme4's bar, and not R's "or" of two conditions. Within the arguments of a
# function, only a bar with an intercept on its left is lme4's.
is_group_bar <- function(expression, is_logical, is_argument = FALSE) {
  if (!operator_of(expression) %in% c("|", "||")) {
    return(FALSE)
  }
  sides <- as.list(expression)[-1]
  is_variable <- function(side) is.name(side) && is_logical(as.character(side))
  is_or <- is_argument || any(vapply(sides, is_condition, NA)) ||
    all(vapply(sides, is_variable, NA))
  has_number_term(sides[[1]]) || !is_or
}

# Whether an expression is a comparison or another call that plainly gives TRUE or FALSE.
is_condition <- function(expression) {
  operator <- operator_of(expression)
  operator %in% c("<", ">", "<=", ">=", "==", "!=", "!", "&", "|", "%in%", "is.na") ||
    (operator == "(" && is_condition(expression[[2]]))
}

# Whether a variable gives TRUE or FALSE, as a spatstat window (inside or not) and a logical image
# do.
is_logical_variable <- function(value) {
  is.logical(value) || inherits(value, "owin") || (inherits(value, "im") && value$type == "logical")
}

# Whether an expression is a number or a sum with a number in it, as the `1` and `0 + x` on the left
# of a bar are.
has_number_term <- function(expression) {
  is.numeric(expression) ||
    (operator_of(expression) == "+" && any(vapply(as.list(expression)[-1], has_number_term, NA)))
}

# Refuses a group or a field anywhere in an expression. `where` is a phrase for the message, such as
# "subtracted". `is_argument` says that the expression is within the arguments of an ordinary
# function.
check_only_fixed <- function(expression, where, is_logical, is_argument = FALSE) {
  is_bar <- is_group_bar(expression, is_logical, is_argument)
  if (is_bar || is_field_call(expression)) {
    term <- if (is_bar) paste0("(", deparse1(expression), ")") else deparse1(expression)
    abort(
      "input", "`", term, "` cannot be ", where, ". Add it as a term of its own, as in `~ x + ",
      term, "`, or leave it out."
    )
  }
  is_argument <- is_argument || !operator_of(expression) %in% formula_operators
  for (part in Filter(is.call, as.list(expression)[-1])) {
    check_only_fixed(part, where, is_logical, is_argument)
  }
}

formula_operators <- c("+", "-", "*", "/", ":", "^", "%in%", "(")

# The groups of one bar, as a named list with the names of each one's variables. `terms()` expands
# nesting, so that `a/b` is `a` and `a:b`. Random slopes are refused.
expand_bar <- function(bar) {
  if (!identical(bar[[1]], quote(`|`)) || !(is.numeric(bar[[2]]) && bar[[2]] == 1)) {
    abort(
      "input", "`(", deparse1(bar), ")` is not supported: a group has a random intercept, and no ",
      "random slope. Write `(1 | ", deparse1(bar[[3]]), ")`, and give any slope as a fixed term. ",
      "For R's \"or\", use `I()`."
    )
  }
  terms <- stats::terms(stats::as.formula(call("~", plain_grouping(bar[[3]], bar))))
  variables <- vapply(as.list(attr(terms, "variables"))[-1], as.character, "")
  of_label <- function(label) variables[attr(terms, "factors")[, label] > 0]
  sapply(attr(terms, "term.labels"), of_label, simplify = FALSE)
}

# An `expression` on the right of a `bar`, with any `factor()` taken off, since every grouping
# variable is a factor anyway. Anything but names joined by a formula's operators is refused, and so
# are a minus and a power.
plain_grouping <- function(expression, bar) {
  operator <- operator_of(expression)
  if (is.name(expression) && !identical(expression, quote(.))) {
    expression
  } else if (operator %in% c("factor", "as.factor") && length(expression) == 2) {
    plain_grouping(expression[[2]], bar)
  } else if (operator %in% setdiff(formula_operators, c("-", "^"))) {
    as.call(c(expression[[1]], lapply(as.list(expression)[-1], plain_grouping, bar)))
  } else {
    abort(
      "input", "In `(", deparse1(bar), ")`, `", deparse1(expression), "` is not the name of a ",
      "variable. Make the group a column of its own, or combine columns as in `(1 | a:b)` or ",
      "`(1 | a/b)`."
    )
  }
}

check_distinct_groups <- function(groups) {
  for (name in names(groups)[duplicated(lapply(groups, sort))]) {
    abort(
      "input", "The formula has the group `", name, "` more than once. Keep one; `(1 | a/b)` ",
      "stands for both `(1 | a)` and `(1 | a:b)`."
    )
  }
}
