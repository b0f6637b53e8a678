# Fits the Swedish pines, prints the fit and saves a plot. Run it through tools/example.sh.

library(matern3)

fit <- matern3(spatstat.data::swedishpines, seed = 1)
print(fit)

dir.create("output", showWarnings = FALSE)
png("output/pines.png", width = 1200, height = 800, res = 150)
plot(fit)
invisible(dev.off())
cat("\nThe posteriors are plotted in output/pines.png\n")
