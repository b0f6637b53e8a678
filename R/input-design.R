# Checks of the design variables that a formula uses.
#
# A design variable has one value for each pattern, such as its treatment. An `input` is one pattern
# as it was read. The attribute "design_variables" of its `data` has those variables for all the
# patterns as `table`, and this pattern's `row` in them.

# Refuses a term whose design variables give it no finite value for this input. `trend` has the
# `terms` of the formula of an intensity or a repulsion. `point_variables` names the variables that
# differ within a pattern, and terms with any of those are checked elsewhere.
check_design_values <- function(trend, input, point_variables) {
  design <- attr(input$data, "design_variables")
  for (term in as.list(attr(trend$terms, "variables"))[-1]) {
    used <- design$table[intersect(free_variables(term), names(design$table))]
    if (length(used) > 0 && !any(free_variables(term) %in% point_variables)) {
      values <- tryCatch(evaluate_in(term, trend, used), error = function(e) NULL)
      if (lacks_value(values, design$row, used)) refuse_design_value(term, used, design$row, input)
    }
  }
}

# Whether a term's `values` are missing or infinite in one `row`. `used` has the term's design
# variables. A term that does not give a value or a row for each pattern is not judged.
lacks_value <- function(values, row, used) {
  if (!is.atomic(values) || NROW(values) != length(used[[1]])) {
    return(FALSE)
  }
  pattern_values <- as.matrix(values)[row, ]
  anyNA(pattern_values) || any(is.infinite(pattern_values))
}

# Raises the error for a term without a value. The error blames a missing design variable if there
# is one, and otherwise the term itself.
refuse_design_value <- function(term, used, row, input) {
  pattern <- backticks(input$name)
  for (name in names(Filter(anyNA, used))) {
    # Through a summary such as `mean()`, one missing value spoils the terms of other patterns.
    missing <- which(is.na(used[[name]]))
    abort(
      "input", "The design variable `", name, "` is missing for ",
      if (row %in% missing) pattern else paste("pattern", missing[1]),
      ". Fill it in, or leave that pattern out."
    )
  }
  values <- vapply(used, function(column) format(column[row]), "")
  abort(
    "input", "The term `", deparse1(term), "` is missing or infinite for ", pattern, ", whose ",
    enumerate(paste(backticks(names(used)), "is", values)), ". Correct the design variable, or ",
    "use a term that is finite there."
  )
}
