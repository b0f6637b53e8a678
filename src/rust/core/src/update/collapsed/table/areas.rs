//! The free areas of each type along an order of birth: from exact cells, or from a raster.

use crate::area::{FreeArea, RasterArea};
use crate::geometry::Window;
use crate::state::{Configuration, View};

/// Those of a pattern's present state, and of one proposal.
pub trait Areas {
    /// Takes the present state.
    fn lay(&mut self, types: &mut [View], survivors: &Configuration);
    /// Takes a proposal for one type. Says whether that needs anything new.
    fn propose(&mut self, kind: usize, view: &mut View, survivors: &Configuration) -> bool;
    /// `A_0` to `A_n`.
    fn along(
        &mut self,
        kind: usize,
        is_new: bool,
        survivors: &Configuration,
        order: &[u32],
    ) -> Vec<f64>;
    /// Makes what is new the present.
    fn adopt(&mut self, kind: usize);
}

#[derive(Default)]
pub struct Cells {
    pub present: Vec<FreeArea>,
    proposed: Vec<FreeArea>,
}

impl Areas for Cells {
    fn lay(&mut self, types: &mut [View], survivors: &Configuration) {
        self.present.resize_with(types.len(), FreeArea::default);
        self.proposed.resize_with(types.len(), FreeArea::default);
        for (kind, (view, area)) in types.iter_mut().zip(&mut self.present).enumerate() {
            area.lay_shadows(view, &survivors.survival(kind));
        }
    }

    fn propose(&mut self, kind: usize, view: &mut View, survivors: &Configuration) -> bool {
        let is_new = !self.present[kind].has_radii_of(&survivors.shadows[kind]);
        if is_new {
            self.proposed[kind].lay_shadows(view, &survivors.survival(kind));
        }
        is_new
    }

    fn along(
        &mut self,
        kind: usize,
        is_new: bool,
        survivors: &Configuration,
        order: &[u32],
    ) -> Vec<f64> {
        let cells = if is_new { &mut self.proposed } else { &mut self.present };
        cells[kind].areas_under(&survivors.shadows[kind], order)
    }

    fn adopt(&mut self, kind: usize) {
        std::mem::swap(&mut self.present[kind], &mut self.proposed[kind]);
    }
}

/// A raster for each type, which keeps nothing from one order to the next.
impl Areas for Vec<RasterArea> {
    fn lay(&mut self, types: &mut [View], _: &Configuration) {
        self.iter_mut().zip(types).for_each(|(area, view)| area.weigh(view.weights()));
    }

    fn propose(&mut self, _: usize, _: &mut View, _: &Configuration) -> bool {
        false
    }

    fn along(
        &mut self,
        kind: usize,
        _: bool,
        survivors: &Configuration,
        order: &[u32],
    ) -> Vec<f64> {
        let (area, shadows, pattern) =
            (&mut self[kind], &survivors.shadows[kind], survivors.observed);
        area.stamps.follow(&survivors.kernel);
        let within = pattern.window.frame().grown(area.reach_at_any_place(shadows.largest));
        let (mut free, mut areas) = (area.clear(), Vec::with_capacity(order.len() + 1));
        for point in order.iter().map(|&point| point as usize) {
            areas.push(free.max(0.0));
            if shadows[point].radius > 0.0 {
                free -= area.stamp(&shadows[point], &pattern.points[point], &within);
            }
        }
        areas.push(free.max(0.0));
        areas
    }

    fn adopt(&mut self, _: usize) {}
}
