# Every `package::name` in some code, as "package::name".
qualified_names <- function(code) {
  if (is.function(code)) code <- list(formals(code), body(code))
  if (is.call(code) && is.name(code[[1]]) && as.character(code[[1]]) %in% c("::", ":::")) {
    return(paste0(code[[2]], "::", code[[3]]))
  }
  if (is.call(code) || is.list(code)) unlist(lapply(as.list(code), qualified_names))
}

is_documented <- function(package, name) {
  pages <- basename(as.character(utils::help((name), (package))))
  name %in% getNamespaceExports(package) && any(!grepl("-(internal|deprecated|defunct)$", pages))
}

test_that("the package uses only what spatstat exports and documents", {
  expect_false(is_documented("spatstat.geom", "lookup.im"))
  namespace <- asNamespace("matern3")
  imports <- getNamespaceImports(namespace)
  used <- unique(c(
    qualified_names(as.list(namespace, all.names = TRUE)),
    unlist(Map(paste0, names(imports), "::", imports))
  ))
  parts <- strsplit(grep("^spatstat", used, value = TRUE), "::", fixed = TRUE)
  parts <- Filter(function(part) requireNamespace(part[1], quietly = TRUE), parts)
  expect_gt(length(parts), 30)
  faulty <- Filter(function(part) !is_documented(part[1], part[2]), parts)
  expect_identical(vapply(faulty, paste, "", collapse = "::"), character())
})
