#!/usr/bin/env bash
# Installs whatever is missing, builds the package, fits the Swedish pines and saves a plot.

# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"
install_matern3
Rscript tools/example.R
