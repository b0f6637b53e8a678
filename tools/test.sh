#!/usr/bin/env bash
# Installs whatever is missing, builds the package, and runs every Rust and R test.
# MATERN3_LONG_TESTS=true makes calibration and the reference posteriors 10 to 40 times as long.

# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
install_matern3
mkdir -p output
rm -f output/test-counts

status=0
cargo test --locked --package matern3-core --lib --manifest-path src/rust/Cargo.toml 2>&1 |
  tee output/cargo-test.log || status=1
awk '/^test result:/ { print $4, $6 }' output/cargo-test.log >output/test-counts
NOT_CRAN=true Rscript tools/test.R || status=1

awk '{ passed += $1; failed += $2 } END { print passed + 0, "passed,", failed + 0, "failed" }' \
  output/test-counts
exit $status
