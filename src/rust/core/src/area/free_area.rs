//! The free areas of each type along an order of birth, whether from exact cells or from rasters.

use super::cells::Cells;
use super::raster::RasterArea;
use crate::geometry::Window;
use crate::state::{Configuration, Survival, View};

/// Those of a pattern's present state, and of one proposal.
pub trait FreeArea {
    /// Takes the present state.
    fn lay(&mut self, types: &mut [View], survivors: &Configuration);

    /// Takes a proposal for one type. Says whether that needs anything new.
    fn propose(&mut self, _kind: usize, _: &mut View, _: &Survival<2>) -> bool {
        false
    }

    /// `A_0` to `A_n`.
    fn along(&mut self, kind: usize, is_new: bool, of: &Survival<2>, order: &[u32]) -> Vec<f64>;

    /// Makes what is new the present.
    fn adopt(&mut self, _kind: usize) {}
}

#[derive(Default)]
pub struct CellsByType {
    pub present: Vec<Cells>,
    proposed: Vec<Cells>,
}

impl FreeArea for CellsByType {
    fn lay(&mut self, types: &mut [View], survivors: &Configuration) {
        self.present.resize_with(types.len(), Cells::default);
        self.proposed.resize_with(types.len(), Cells::default);
        for (kind, (view, cells)) in types.iter_mut().zip(&mut self.present).enumerate() {
            cells.lay_shadows(view, &survivors.survival(kind));
        }
    }

    fn propose(&mut self, kind: usize, view: &mut View, survival: &Survival<2>) -> bool {
        let is_new = !self.present[kind].has_radii_of(survival.shadows);
        if is_new {
            self.proposed[kind].lay_shadows(view, survival);
        }
        is_new
    }

    fn along(&mut self, kind: usize, is_new: bool, of: &Survival<2>, order: &[u32]) -> Vec<f64> {
        let cells = if is_new { &mut self.proposed } else { &mut self.present };
        cells[kind].areas_under(of.shadows, order)
    }

    fn adopt(&mut self, kind: usize) {
        std::mem::swap(&mut self.present[kind], &mut self.proposed[kind]);
    }
}

/// A raster for each type, which keeps nothing from one order to the next.
impl FreeArea for Vec<RasterArea> {
    fn lay(&mut self, types: &mut [View], _: &Configuration) {
        self.iter_mut().zip(types).for_each(|(area, view)| area.weigh(view.weights()));
    }

    fn along(&mut self, kind: usize, _: bool, of: &Survival<2>, order: &[u32]) -> Vec<f64> {
        let (area, Survival { pattern, kernel, shadows, .. }) = (&mut self[kind], of);
        area.stamps.follow(kernel);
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
}
