# Warnings of inputs that can be fitted, but are probably not what was meant.
#
# An `input` is one pattern `X` as it was read, with its `name` in messages, its `marks`, its
# `data`, and the other columns of its data frame as `variables`. A design variable has one value
# for each pattern, such as its treatment. The attribute "design_variables" of the data has them all
# as `table`.

# Warns of slips in the columns that the model uses: a design variable that varies within a pattern
# or has a word among its numbers, and names that differ only in their case or their spaces. Also
# says if a single pattern seems to be several images.
report_slips <- function(inputs, repulsion) {
  data <- inputs[[1]]$data
  # The variables of the repulsion's formulas, and the column of types.
  point_variables <- c(varying_variables(repulsion), repulsion[["by"]])
  # For each column that is constant within most patterns but not all, the end of a sentence that
  # says where it varies.
  strays <- attr(data, "strays")
  for (name in intersect(names(strays), point_variables)) {
    warn(
      "input", "`", name, "` ", strays[[name]], " So it is taken as a mark of each point. If it ",
      "is a design variable, correct that row."
    )
  }
  design <- attr(data, "design_variables")$table
  used <- c(varying_variables(repulsion), all.vars(inputs[[1]]$formula[-2]))
  reported <- c(names(strays), attr(inputs, "by"), attr(inputs, "long_frame")$partition$id)
  for (name in setdiff(used, reported)) {
    marks <- lapply(inputs, function(input) unique(mark_frame(input$marks)[[name]]))
    values <- c(list(design[[name]]), marks)
    values <- lapply(Filter(is_categorical, values), as.character)
    report_lookalikes(unlist(values), name, "levels")
    report_stray_word(design[[name]], name, inputs)
  }
  if (!attr(inputs, "several")) report_missing_id(inputs[[1]], c(used, reported))
}

# Warns of a design variable that is text, but whose distinct `values` are mostly numbers. One word
# among numbers makes `read.csv()` hold them all as text.
report_stray_word <- function(values, name, inputs) {
  is_word <- if (is_categorical(values)) is.na(read_numbers(as.character(values))) & !is.na(values)
  if (any(is_word) && length(unique(values[!is_word])) > length(unique(values[is_word]))) {
    first <- which(is_word)[1]
    warn(
      "input", "The design variable `", name, "` looks like numbers, but is ",
      describe(as.character(values[first])), " for `", inputs[[first]]$name, "`, so its values ",
      "are taken as categories. If it is a measurement, correct that value and make it numeric."
    )
  }
}

# Words in the names of columns that usually tell one pattern from another.
pattern_words <- c(
  "image", "slide", "sample", "patient", "subject", "animal", "roi", "fov", "trial", "replicate",
  "plot", "site", "census", "year"
)

# Says when a data frame that seems to hold several images was given without `id`, and so is fitted
# as one pattern, with the images laid over each other. `used` names the columns that the model uses
# for something else.
report_missing_id <- function(input, used) {
  columns <- as.list(input$variables)
  has_id_name <- vapply(names(columns), function(name) any(name_words(name) %in% pattern_words), NA)
  # dplyr keeps the columns of `group_by()` in the attribute "groups".
  is_grouping <- names(columns) %in% names(attr(input$given, "groups"))
  # An id has at least two values, and at least three points to a value on average.
  has_few_values <- function(values) length(unique(values)) %in% seq_len(input$X$n %/% 3)[-1]
  likely_ids <- setdiff(names(Filter(has_few_values, columns[has_id_name | is_grouping])), used)
  if (length(likely_ids) > 0) {
    inform(
      "input", "All the rows of `", input$name, "` are fitted as one pattern, whatever their ",
      enumerate(backticks(likely_ids)), ". If they are separate images or surveys, add `id = ",
      as_code(likely_ids), "`."
    )
  }
}

# Warns of values of the column `name` that differ only in case or spaces. `role` says what the
# distinct values are taken for, such as "types".
report_lookalikes <- function(values, name, role) {
  if (!is_categorical(values)) {
    return(invisible())
  }
  values <- unique(as.character(values[!is_blank(values)]))
  plain <- fold_case(values)
  alike <- Filter(function(set) length(set) > 1, split(encodeString(values, quote = "\""), plain))
  if (length(alike) > 0) {
    warn(
      "input", "`", name, "` has values that differ only in their case or their spaces: ",
      paste(first_few(vapply(alike, enumerate, "")), collapse = "; "), ". They are taken as ",
      "different ", role, ". If they are the same, spell them alike."
    )
  }
}

# Names in lower case and without spaces.
fold_case <- function(names) {
  text <- iconv(enc2utf8(as.character(names)), "UTF-8", "UTF-8", "byte")
  tolower(gsub("[[:space:]]+", "", text))
}
