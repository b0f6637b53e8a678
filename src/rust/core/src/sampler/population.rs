//! Hierarchical pooling: each site's radius is log-normal, with a common mean and standard
//! deviation of the logarithm. In the softcore model that radius is the upper limit.

use super::member::Member;
use super::slice;
use crate::model::{Family, Kernel, Prior};
use crate::random::{uniform, Rng};

#[derive(Clone, Copy, Debug)]
pub struct Population {
    /// The prior of the exponential of the mean.
    pub median: Prior,
    pub sdlog: Prior,
}

impl Population {
    /// The prior of one site's radius.
    pub fn radius_prior([meanlog, sdlog]: [f64; 2]) -> Prior {
        Prior { family: Family::LogNormal { meanlog, sdlog }, lower: 0.0, upper: f64::INFINITY }
    }

    /// A prior that is wide enough for any site, for proposals and starts.
    pub fn wide_prior(&self) -> Prior {
        let (median, sdlog) = (self.median.gamma_like(), self.sdlog.gamma_like());
        let spread = (1.0 / median.shape + 2.0 * (sdlog.shape / sdlog.rate).powi(2)).sqrt();
        Self::radius_prior([(median.shape / median.rate).ln() - 0.5 / median.shape, spread])
    }

    /// As a density in the mean and the logarithm of the standard deviation.
    pub fn log_prior(&self, [meanlog, sdlog]: [f64; 2]) -> f64 {
        self.median.on_log_scale(meanlog).0 + self.sdlog.on_log_scale(sdlog.ln()).0
    }

    pub fn start(&self, radii: &[f64], rng: &mut Rng) -> [f64; 2] {
        let mean = radii.iter().sum::<f64>() / radii.len() as f64;
        let sdlog = self.sdlog.fixed().unwrap_or_else(|| self.sdlog.start_near(uniform(rng), 0.5));
        [self.median.start_near(mean, uniform(rng)).ln(), sdlog]
    }

    /// Slice updates of both, given the radii.
    pub(super) fn update<K: Kernel, const D: usize>(
        &self,
        [meanlog, sdlog]: &mut [f64; 2],
        members: &mut [Member<K, D>],
    ) {
        let radii: Vec<f64> =
            members.iter().map(|member| member.state.kernel.parameters()[K::SIZE]).collect();
        let rng = &mut members[0].state.rng;
        let count = radii.len() as f64;
        let density = |mean: f64, sd: f64| {
            let squares: f64 = radii.iter().map(|radius| (radius.ln() - mean).powi(2)).sum();
            self.log_prior([mean, sd]) - count * sd.ln() - 0.5 * squares / (sd * sd)
        };
        let width = 3.0 / count.sqrt();
        *meanlog = slice::stepping(|mean| density(mean, *sdlog), *meanlog, width * *sdlog, rng);
        if self.sdlog.is_free() {
            *sdlog = slice::on_log(|sd| density(*meanlog, sd) - sd.ln(), *sdlog, width, rng);
        }
    }
}
