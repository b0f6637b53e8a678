//! Kernels that do not decay, as a raster has them.

use wide::{f32x4, CmpLt};

use crate::model::{Kernel, Profile, Shadow, Values};

/// Even steps of the squared distance, over which a stamp is constant.
const STEPS: usize = 255;
/// A stamp ends where the kernel has fallen below this share of its highest value for good.
const FAINT: f64 = 0.003;
/// A smooth kernel falls by less than this share from one step to the next.
const ROUGH: f64 = 0.15;

/// One for each kernel of a table, or else just one.
#[derive(Clone)]
pub struct Stamps {
    each: Vec<Stamp>,
    /// Whether some kernel has a core, or knots, and so may fall at once.
    has_core: bool,
}

/// The shape of one kernel, beyond any core.
#[derive(Clone)]
pub struct Stamp {
    /// None for a disc. The last is zero.
    heights: Option<[f32; STEPS + 1]>,
    /// As a share of the kernel's reach.
    extent: f64,
    /// Those for which an estimated shape was tabulated.
    knots: Values,
}

impl Stamps {
    /// For any kernel with the profiles of this one. None if pixels would follow it poorly.
    pub fn new(kernel: &Kernel) -> Option<Self> {
        let each = kernel.profiles().map(|profile| Stamp::new(profile, kernel.values()));
        Some(Self { each: each.collect::<Option<_>>()?, has_core: !kernel.cores().is_empty() })
    }

    /// Takes a kernel's estimated shapes.
    pub fn follow(&mut self, kernel: &Kernel) {
        for (stamp, profile) in self.each.iter_mut().zip(kernel.profiles()) {
            let Some(profile) = profile else { continue };
            let knots = profile.knots(kernel.values());
            if *stamp.knots != *knots {
                stamp.heights = Some(tabulate(profile, kernel.values(), 1.0).map(|x| x as f32));
                stamp.knots = Values::from_slice(knots);
            }
        }
    }

    #[inline]
    pub(super) fn of(&self, shadow: &Shadow) -> &Stamp {
        &self.each[shadow.pair]
    }

    pub fn are_flat(&self) -> bool {
        self.each.iter().all(|stamp| stamp.heights.is_none())
    }

    pub(super) fn are_smooth(&self) -> bool {
        !self.has_core && self.each.iter().all(|stamp| stamp.heights.is_some())
    }

    /// The largest share of a shadow's radius that its stamp reaches.
    #[inline]
    pub(super) fn extent(&self) -> f64 {
        match &self.each[..] {
            [only] if !self.has_core => only.extent,
            _ => 1.0,
        }
    }
}

impl Stamp {
    fn new(profile: Option<&Profile>, values: &[f64]) -> Option<Self> {
        let knots = Values::new();
        let Some(profile @ Profile::Given { .. }) = profile else {
            return Some(Self { heights: profile.map(|_| [0.0; STEPS + 1]), extent: 1.0, knots });
        };
        let whole = tabulate(profile, values, 1.0);
        let top = whole.iter().copied().fold(0.0, f64::max);
        let last = whole.iter().rposition(|&height| height > FAINT * top)?;
        let extent = ((last + 1) as f64 / STEPS as f64).sqrt();
        let heights = tabulate(profile, values, extent);
        let is_smooth = heights.windows(2).all(|pair| (pair[0] - pair[1]).abs() < ROUGH * top);
        is_smooth.then_some(Self { heights: Some(heights.map(|x| x as f32)), extent, knots })
    }

    /// How far from a survivor it deletes.
    #[inline]
    pub fn reach(&self, shadow: &Shadow) -> f64 {
        shadow.core.max(self.extent * shadow.radius)
    }

    /// The probabilities of deletion at four squared distances from a survivor.
    #[inline]
    pub fn deletes(&self, shadow: &Shadow) -> impl Fn(f32x4) -> f32x4 + '_ {
        let limit = (self.extent * shadow.radius).powi(2) as f32;
        let (prob, scale) = (f32x4::splat(shadow.prob as f32), STEPS as f32 / limit);
        let core = f32x4::splat(shadow.core.powi(2) as f32);
        let beyond_core = move |squares: f32x4| {
            let Some(heights) = &self.heights else {
                return squares.cmp_lt(f32x4::splat(limit)) & prob;
            };
            let steps = (squares * scale).fast_min(f32x4::splat(STEPS as f32)).fast_trunc_int();
            prob * f32x4::new(steps.to_array().map(|step| heights[usize::from(step as u8)]))
        };
        move |squares| beyond_core(squares).fast_max(squares.cmp_lt(core) & f32x4::ONE)
    }
}

/// The heights of a profile under a kernel's values, up to a share of its reach.
fn tabulate(profile: &Profile, values: &[f64], extent: f64) -> [f64; STEPS + 1] {
    let share = |step: usize| extent * ((step as f64 + 0.5) / STEPS as f64).sqrt();
    let height = |step: usize| profile.height(share(step) * profile.steps(), values);
    std::array::from_fn(|step| if step < STEPS { height(step) } else { 0.0 })
}
