# The build scripts run on mocks of R, cargo and rustc, so that one computer can play any other.

write_script <- function(folder, name, ...) {
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  writeLines(c("#!/bin/sh", ...), file.path(folder, name))
  Sys.chmod(file.path(folder, name), "755")
}

# The mock cargo writes an empty library where the real one would. The mock rustup changes the
# versions and the targets that the other two read.
mock_rust <- function(folder, cargo = "1.77.0", rustc = "1.77.2", targets = character()) {
  state <- function(name) shQuote(file.path(folder, name))
  versions <- state(c("cargo.txt", "rustc.txt"))
  write_script(
    folder, "cargo",
    sprintf('[ "$1" = --version ] && echo "cargo $(cat %s) (0 2024)" && exit', versions[1]),
    "for word; do case $word in --target=*) target=${word#--target=} ;; esac; done",
    'mkdir -p "$word/$target/release" && echo "$0" >"$word/$target/release/libmatern3.a"'
  )
  write_script(
    folder, "rustc",
    sprintf('[ "$1" = --version ] && echo "rustc $(cat %s) (0 2024)" && exit', versions[2]),
    sprintf('grep -qx -e "$2" %s', state("targets.txt"))
  )
  write_script(
    folder, "rustup",
    sprintf('[ "$1 $2" = "target add" ] && echo "$3" >>%s', state("targets.txt")),
    sprintf('[ "$1" = update ] && echo 1.100.0 | tee %s >%s', versions[1], versions[2]),
    "exit 0"
  )
  writeLines(cargo, file.path(folder, "cargo.txt"))
  writeLines(rustc, file.path(folder, "rustc.txt"))
  writeLines(targets, file.path(folder, "targets.txt"))
}

# A computer with no Rust, and with an R for `platform`. `system` is the only folder on its PATH.
local_computer <- function(platform, envir = parent.frame()) {
  skip_on_os("windows")
  # R CMD check keeps the sources in the second directory.
  directories <- test_path("..", "..", c(".", "00_pkg_src/matern3"))
  sources <- directories[file.exists(file.path(directories, "configure"))]
  skip_if(length(sources) == 0, "The package's sources are not at hand.")
  root <- withr::local_tempdir(.local_envir = envir)
  files <- c("DESCRIPTION", "configure", "configure.win", "src/Makevars.in", "src/Makevars.win")
  dir.create(file.path(root, "src"))
  file.copy(file.path(sources[1], files), file.path(root, files))
  system <- file.path(root, "bin")
  write_script(system, "Rscript", paste("echo", platform))
  write_script(system, "cygpath", 'echo "$2"')
  programs <- c("awk", "cat", "cut", "dirname", "grep", "make", "mkdir", "rm", "sed", "sh", "tee")
  file.symlink(Sys.which(programs), file.path(system, programs))
  is_windows <- grepl("mingw", platform)
  profile <- file.path(root, "a user")
  variables <- c(
    PATH = system, R_HOME = root, USERPROFILE = profile,
    HOME = if (is_windows) file.path(profile, "Documents") else profile,
    CARGO_HOME = NA, MATERN3_TARGET_DIR = NA, MAKEFLAGS = NA
  )
  run <- function(command) {
    command <- paste("cd", shQuote(root), "&&", command)
    withr::with_envvar(variables, suppressWarnings(
      system2("/bin/sh", c("-c", shQuote(command)), stdout = TRUE, stderr = TRUE)
    ))
  }
  suffix <- if (is_windows) ".win" else ""
  # In place of linking, this rule prints what built the Rust library, and then all the libraries.
  writeLines(
    "dll: ; @cat $(STATLIB) && echo $(PKG_LIBS)",
    file.path(root, "src", "link.mk")
  )
  install <- function(arguments = "") {
    run(sprintf(
      "sh ./configure%s %s && cd src && make -s -f Makevars%s -f link.mk SHLIB=dll AR=:",
      suffix, arguments, suffix
    ))
  }
  list(system = system, rustup = file.path(profile, ".cargo", "bin"), run = run, install = install)
}

expect_installed <- function(output, rust, target = NULL) {
  expect_null(attr(output, "status"))
  expect_true(file.path(rust, "cargo") %in% output)
  library <- paste(c("rust/target", target, "release/libmatern3.a"), collapse = "/")
  expect_match(output, library, fixed = TRUE, all = FALSE)
}

# The installation fails with this message, and succeeds after the commands that the message gives.
expect_remedy <- function(computer, message, target = NULL) {
  output <- computer$install()
  expect_identical(attr(output, "status"), 1L)
  expect_match(output, message, all = FALSE)
  has_rustup <- dir.exists(computer$rustup)
  expect_identical(any(grepl("Install rustup", output)), !has_rustup)
  if (!has_rustup) mock_rust(computer$rustup)
  for (command in grep("^  rustup ", output, value = TRUE)) {
    computer$run(paste0("PATH=", shQuote(computer$rustup), ":$PATH", command))
  }
  expect_installed(computer$install(), computer$rustup, target)
}

rust_targets <- c(
  "x86_64-w64-mingw32" = "x86_64-pc-windows-gnu",
  "aarch64-w64-mingw32" = "aarch64-pc-windows-gnullvm",
  "x86_64-apple-darwin20" = "x86_64-apple-darwin",
  "aarch64-apple-darwin20" = "aarch64-apple-darwin"
)

test_that("Rust compiles for R's own platform, and a missing target is named with its remedy", {
  for (platform in names(rust_targets)) {
    target <- rust_targets[[platform]]
    computer <- local_computer(platform)
    mock_rust(computer$rustup, targets = setdiff(rust_targets, target))
    expect_remedy(computer, paste("lacks the target", target), target)
    libraries <- utils::tail(computer$install(), 1)
    expect_identical(grepl("-lntdll", libraries), grepl("mingw", platform))
    expect_false(grepl("--wrap", libraries))
  }
})

test_that("Linux uses Rust's own target, and --host overrides R's platform", {
  computer <- local_computer("aarch64-unknown-linux-gnu")
  mock_rust(computer$system, targets = "aarch64-apple-darwin")
  output <- computer$install()
  expect_installed(output, computer$system)
  expect_match(output, "--wrap=abort", all = FALSE)
  output <- computer$install("--build=x86_64-apple-darwin20 --host=aarch64-apple-darwin20")
  expect_installed(output, computer$system, "aarch64-apple-darwin")
})

test_that("a missing, broken or old Rust is named, and the remedy works", {
  windows <- local_computer("x86_64-w64-mingw32")
  expect_remedy(windows, "cargo was not found", "x86_64-pc-windows-gnu")
  versions <- list(
    "cargo is version 1.65.0" = list(cargo = "1.65.0"),
    "rustc is version 1.76.0" = list(rustc = "1.76.0-nightly"),
    "cargo does not run" = list(cargo = "")
  )
  for (message in names(versions)) {
    computer <- local_computer("x86_64-pc-linux-gnu")
    do.call(mock_rust, c(computer$rustup, versions[[message]]))
    expect_remedy(computer, message)
  }
})

test_that("rustup's Rust is used when the system's is too old or lacks the target", {
  debian <- local_computer("x86_64-pc-linux-gnu")
  mock_rust(debian$system, cargo = "1.65.0", rustc = "1.63.0")
  unlink(file.path(debian$system, "rustup"))
  expect_remedy(debian, "cargo is version 1.65.0")

  rosetta <- local_computer("x86_64-apple-darwin20")
  mock_rust(rosetta$system, targets = "aarch64-apple-darwin")
  unlink(file.path(rosetta$system, "rustup"))
  expect_remedy(rosetta, "lacks the target x86_64-apple-darwin", "x86_64-apple-darwin")
})
