#!/usr/bin/env bash
# Builds the release tarball and runs R CMD check --as-cran on it, with current R and spatstat from
# conda-forge. Of the R tests it runs those that touch the inputs, spatstat and other packages.
# Any note or warning is a failure.
# The tarball, the logs and the installed package stay in output/check/. An argument is a staged
# release to use.

# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
ensure_check_tools

results="$PWD/output/check"
rm -rf "$results" && mkdir -p "$results"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# conda-forge lacks two of the suggested packages, whose tests run only on the system's R.
packages=$(Rscript tools/packages.R check | grep -vx -e future.batchtools -e SingleCellExperiment | tr '[:upper:]' '[:lower:]')
# shellcheck disable=SC2046,SC2086
micromamba create --yes --quiet --prefix "$scratch/r" --override-channels --channel conda-forge \
  r-base $(printf 'r-%s ' $packages)

# The libraries of the other R must stay out of sight. Activation scripts read unset variables.
unset R_LIBS R_LIBS_SITE R_HOME CARGO_TARGET_DIR
set +eu
eval "$(micromamba shell activate --shell bash --prefix "$scratch/r")"
set -eu
[ "$(command -v R)" = "$scratch/r/bin/R" ] || fail "the R from conda-forge could not be activated."
Rscript -e 'cat(R.version.string, "with spatstat.geom", format(packageVersion("spatstat.geom")), "\n")'

# Building and checking both install the package. With one folder, Rust compiles once.
export MATERN3_TARGET_DIR="$MATERN3_TARGET_DIR/check"

# Nothing may ask the network. Where R has no switch for that, it gets an empty repository.
mkdir -p "$scratch/cran/src/contrib" "$scratch/cran/web/packages"
touch "$scratch/cran/src/contrib/PACKAGES"
Rscript -e 'saveRDS(data.frame(Package = "", Maintainer = "")[0, ], commandArgs(TRUE))' \
  "$scratch/cran/web/packages/packages.rds"
export R_CRAN_WEB="file://$scratch/cran" _R_CHECK_XREFS_REPOSITORIES_="file://$scratch/cran"
export R_PROFILE_USER="$scratch/Rprofile"
echo 'options(repos = c(CRAN = Sys.getenv("R_CRAN_WEB")))' >"$R_PROFILE_USER"
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false PROJ_NETWORK=OFF

# These notes would be about the machine: a missing package, conda-forge's flags, and the load.
export _R_CHECK_FORCE_SUGGESTS_=false
_R_CHECK_COMPILATION_FLAGS_KNOWN_=$(R CMD config CFLAGS)
export _R_CHECK_COMPILATION_FLAGS_KNOWN_
export _R_CHECK_EXAMPLE_TIMING_THRESHOLD_=60

# Look for forbidden calls in the whole library. By default R looks only at what came from C.
export _R_CHECK_COMPILED_CODE_USE_OBJECTS_SYMBOL_TABLES_=false

if [ $# = 0 ]; then stage_release "$results"; else mv "$1" "$results/matern3"; fi
build_release "$results"
cd "$results"
# Building ran the vignettes. The PDF manual would need LaTeX.
status=0
tests='^(input-(coord|list|long|patterns|sf|slips|table|units)|check-|intensity-(formula|ppm)|fit-(draws|emmeans|generics|residuals)|ggplot|matern3-package)'
NOT_CRAN=true MATERN3_CALIBRATE=false MATERN3_TEST_FILTER=$tests \
  R CMD check --as-cran --no-manual --no-vignettes matern3_*.tar.gz || status=1
sed -n '/test_check(/,$p' matern3.Rcheck/tests/testthat.Rout* || status=1
grep -qx 'Status: OK' matern3.Rcheck/00check.log || status=1
exit $status
