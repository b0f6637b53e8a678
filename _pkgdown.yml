template:
  bootstrap: 5

destination: output/site

reference:
  - title: Fit a model
    contents: [matern3, repulsion, multitype, varying, loglinear, gp, sigmoid_gp, imperfect, priors, extend, update.matern3, unround]
  - title: Read a fit
    contents:
      - summary.matern3
      - plot.matern3
      - autoplot.matern3
      - estimates
      - predict.matern3
      - repulsion_kernel
      - repulsive_influence
      - spacing
      - pcfmodel.matern3
      - prior_summary
      - latent
      - as.data.frame.matern3
      - as.mcmc.list.matern3
      - spatstat-methods
      - unsupported
  - title: Check a fit
    contents: [predictive_check, plot.matern3_check, residuals.matern3, prior_sensitivity, simulate.matern3, fano_factor]
  - title: Choose a model
    contents: [compare_models, marginal_likelihood]
  - title: Simulate
    contents: [rMaternIII]

articles:
  - title: Guides
    navbar: ~
    contents: [matern3, pines, trends, marks, groups, study, kernels, dimensions, edges, records, priors, long-runs]
  - title: How it works
    navbar: How it works
    contents: [articles/samplers, articles/marginal-likelihood, articles/validation, articles/performance, articles/platforms, articles/architecture]

# The package is not on CRAN, so there are no dates to look up.
news:
  cran_dates: false
