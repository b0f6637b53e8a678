use proptest::prelude::*;

use super::*;
use crate::geometry::{open_area, Neighbours};
use crate::model::{Disc, Intensity, Softcore};
use crate::numeric::dot;
use crate::random::{between, stream};
use crate::sampler::{start, Init, Site, Workspace};
use crate::testing::{any_site, seeded};

fn any_collapsible() -> impl Strategy<Value = Site> {
    any_site().prop_filter("needs exact areas", Site::can_collapse)
}

/// Runs a check on a member whose gaps are held.
fn holding<K: Kernel>(site: &Site, kernel: K, seed: u64, check: impl FnOnce(&mut Member<K>)) {
    let mut states = [start::state(site, &Init::dispersed(stream(seed, 0)), kernel).unwrap()];
    let mut work = Workspace::default();
    let mut member = work.members(std::slice::from_ref(site), &mut states).remove(0);
    member.hold().unwrap();
    check(&mut member);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn open_areas_are_those_of_the_discs_born_so_far(
        site in any_collapsible(), radius in 0.1..1.5, prob in 0.0..=1.0, seed in any::<u64>(),
    ) {
        holding(&site, Disc { radius, prob }, seed, |member| {
            let Work { collapsed, weights, .. } = &member.work;
            let (mut born, mut neighbours) = (Selection::default(), Neighbours::default());
            let mut cells = Arrangement::default();
            neighbours.find_for_discs(&site.pattern, radius).unwrap();
            for (point, area) in collapsed.gaps.order().zip(&collapsed.current.open()[1..]) {
                born.discs.push((point, radius));
                let discs = born.on(&site.pattern, &neighbours);
                cells.rebuild_with(&discs, &mut Outline::default(), weights.as_ref());
                assert!((open_area(&cells.depths.0, prob) - area).abs() < 1e-6);
            }
        });
    }

    #[test]
    fn the_held_coordinates_lead_back_to_the_state(site in any_collapsible(), seed in any::<u64>()) {
        holding(&site, Disc { radius: 0.8, prob: 0.7 }, seed, |Member { state, work, .. }| {
            let mut times = vec![0.0; site.pattern.len()];
            work.collapsed.gaps.write_times(work.collapsed.current.open(), &mut times);
            assert!((work.collapsed.weight.lambda / state.lambda - 1.0).abs() < 1e-12);
            assert!(times.iter().zip(&state.times).all(|(a, b)| (a - b).abs() < 1e-12));
        });
    }

    #[test]
    fn the_pixels_exposures_add_up_to_the_whole(site in any_collapsible(), seed in any::<u64>()) {
        holding(&site, Disc { radius: 0.8, prob: 0.7 }, seed, |Member { state, work, .. }| {
            if let (Intensity::Gridded(gridded), Some(weights)) = (&site.intensity, &work.weights) {
                let mut exposures = Vec::new();
                work.collapsed.find_exposures(gridded, state, &mut exposures);
                let whole = work.collapsed.weight.exposure;
                assert!((dot(weights.values(), &exposures) - whole).abs() < 1e-6);
            }
        });
    }

    #[test]
    fn a_ring_opens_what_the_whole_arrangement_says(site in any_collapsible(), seed in any::<u64>()) {
        holding(&site, Softcore { min: 0.0, max: 1.2 }, seed, |member| {
            for point in 0..site.pattern.len() {
                let (before, inner) = (member.work.collapsed.weight.exposure, between(0.1, 1.2, &mut member.state.rng));
                let opened = member.ring_volume(point, inner);
                member.state.radii[point] = inner;
                member.hold().unwrap();
                assert!((opened - (member.work.collapsed.weight.exposure - before)).abs() < 1e-6);
            }
        });
    }
}
