//! The correlations between the fields of a pattern's types.
//!
//! Each type's waves are a linear combination of independent standard normal sources. The loadings
//! are the Cholesky factor of the correlation matrix. The sampler's *coordinates* are the inverse
//! hyperbolic tangents of the partial correlations on a C-vine: those of a type with each
//! earlier type, given the types before that earlier one. They are independent under the uniform
//! prior on correlation matrices (Lewandowski, Kurowicka and Joe, 2009).
//!
//! A *field* is a Gaussian process in the log intensity, and its *waves* are the standard normal
//! coefficients of its basis functions.

use crate::base::numeric::dot;

/// One type's row of the Cholesky factor.
#[derive(Default)]
pub struct Loadings {
    /// The type's loading on the source of each earlier type, and then on its own source. Their
    /// squares sum to one.
    pub values: Vec<f64>,
    /// For each earlier type, the partial correlation, and the factor that turns it into a loading:
    /// the norm of the loadings from that source on.
    steps: Vec<[f64; 2]>,
}

impl Loadings {
    /// Builds the loadings from the coordinates of the partial correlations with the earlier types.
    pub fn new(coordinates: impl Iterator<Item = f64>) -> Self {
        let (mut steps, mut remaining_norm) = (Vec::new(), 1.0);
        for coordinate in coordinates {
            steps.push([coordinate.tanh(), remaining_norm]);
            remaining_norm /= coordinate.cosh();
        }
        let values = steps
            .iter()
            .map(|[partial, remaining_norm]| partial * remaining_norm)
            .chain([remaining_norm])
            .collect();
        Self { values, steps }
    }

    /// The coordinates that give some `correlations` with the `earlier` types, by forward
    /// substitution.
    pub fn coordinates<'a>(
        correlations: &[f64],
        earlier: impl Iterator<Item = &'a Self>,
    ) -> Vec<f64> {
        let (mut values, mut coordinates, mut remaining_norm) = (Vec::new(), Vec::new(), 1.0);
        for (correlation, earlier) in correlations.iter().zip(earlier) {
            let value =
                (correlation - dot(&values, &earlier.values)) / earlier.values[values.len()];
            let coordinate = (value / remaining_norm).clamp(-1.0 + 1e-12, 1.0 - 1e-12).atanh();
            remaining_norm /= coordinate.cosh();
            values.push(value);
            coordinates.push(coordinate);
        }
        coordinates
    }

    /// The correlation between the fields of two types.
    pub fn correlation(&self, other: &Self) -> f64 {
        dot(&self.values, &other.values)
    }

    /// Applies the chain rule. `slopes` has the derivatives of some function in the loadings, and
    /// its derivatives in the coordinates are added to `gradient`.
    pub fn pull_back(&self, slopes: &[f64], gradient: &mut [f64]) {
        let mut of_later = 0.0;
        for (source, &[partial, remaining_norm]) in self.steps.iter().enumerate().rev() {
            of_later += slopes[source + 1] * self.values[source + 1];
            gradient[source] +=
                slopes[source] * remaining_norm * (1.0 - partial * partial) - partial * of_later;
        }
    }

    /// The log prior density of one coordinate, up to a constant, and its derivative. The
    /// coordinate belongs to a correlation with the type whose index is `earlier`, and `types` is
    /// the number of types. With the Jacobian, the density is
    /// `cosh(coordinate)^-(types - earlier)`.
    pub fn log_prior(coordinate: f64, earlier: usize, types: usize) -> (f64, f64) {
        let power = types.saturating_sub(earlier) as f64;
        (-power * coordinate.cosh().ln(), -power * coordinate.tanh())
    }
}
