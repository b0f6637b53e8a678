//! Neighbour search in a growing set of events that have types. The search finds the events that
//! could delete a new one.
//!
//! Points of a rare type may delete each other over long distances, and delete other types only
//! over short ones. So with many types, each type may get a search grid of its own, so that a wide
//! search meets only the events of one type.
//!
//! A *survivor* is a point that was not deleted, and its *shadow* is the region in which it may
//! delete younger points. A [`Reach`] holds two bounds on the radii of shadows: `like` for a pair
//! of points of one type, and `unlike` for a pair of different types. [`Buckets`] is a search grid
//! that lists the members in each of its buckets.

use super::kernel::{Reach, Table};
use crate::geometry::{Buckets, Lists, Point};

/// A set of events that starts empty and can be searched by location. The caller gives each member
/// an `id`, which searches pass to `visit`.
pub struct TypedBuckets<const D: usize> {
    /// The grid of all the members.
    all_types: Buckets<D>,
    /// For each type, a grid of that type's members, and the `id` of each member of that grid. The
    /// list is empty unless the table of kernels asks for the types to be searched separately.
    of_types: Vec<(Buckets<D>, Vec<u32>)>,
    /// The type of each member, by its `id`. The list is empty if `of_types` is.
    type_indices: Vec<u32>,
}

impl<const D: usize> TypedBuckets<D> {
    /// An empty set. `events` gives the type and the location of events like those that will be
    /// inserted, and `reaches` gives the typical distance of a search round an event of each type.
    /// Both serve to lay out the grids, and affect only the speed.
    pub fn new(
        events: &mut dyn Iterator<Item = (usize, Point<D>)>,
        table: &Table,
        reaches: &[Reach],
    ) -> Self {
        let (type_indices, locations): (Vec<usize>, Vec<Point<D>>) = events.unzip();
        let (is_apart, mut indices) = (table.searches_types_apart(), Lists::default());
        if is_apart {
            indices.refill(table.types, type_indices.iter().copied().zip(0..));
        }
        let of_type = |(indices, reach): (&[usize], &Reach)| {
            let locations: Vec<_> = indices.iter().map(|&index| locations[index]).collect();
            (Buckets::new(&locations, reach.largest()), Vec::new())
        };
        let reach_in_common_grid =
            |reach: &Reach| if is_apart { reach.unlike } else { reach.largest() };
        let all_types =
            Buckets::new(&locations, reaches.iter().map(reach_in_common_grid).fold(0.0, f64::max));
        Self {
            all_types,
            of_types: indices.iter().zip(reaches).map(of_type).collect(),
            type_indices: Vec::new(),
        }
    }

    #[inline]
    pub fn insert(&mut self, id: usize, type_index: usize, location: &Point<D>) {
        self.all_types.insert(id, location);
        if let Some((buckets, members)) = self.of_types.get_mut(type_index) {
            buckets.insert(members.len(), location);
            members.push(id as u32);
            self.type_indices.resize(self.type_indices.len().max(id + 1), 0);
            self.type_indices[id] = type_index as u32;
        }
    }

    /// Visits every member of the given type within `reach.like` of a location, every other member
    /// within `reach.unlike`, and perhaps some members beyond. The search stops when `visit`
    /// returns false.
    #[inline]
    pub fn search(
        &self,
        (type_index, location): (usize, &Point<D>),
        reach: Reach,
        mut visit: impl FnMut(usize) -> bool,
    ) {
        match self.of_types.get(type_index).filter(|_| reach.like > reach.unlike) {
            Some(_) => self.search_apart((type_index, location), reach, &mut visit),
            None => self.all_types.search(location, reach.largest(), visit),
        }
    }

    /// Does the work of [`Self::search`] in two passes: the event's own type in that type's grid,
    /// and then the other types in the grid of all members.
    fn search_apart(
        &self,
        (type_index, location): (usize, &Point<D>),
        reach: Reach,
        visit: &mut dyn FnMut(usize) -> bool,
    ) {
        let ((buckets, members), mut should_continue) = (&self.of_types[type_index], true);
        buckets.search(location, reach.like, |member| {
            should_continue = visit(members[member] as usize);
            should_continue
        });
        if should_continue && reach.unlike > 0.0 {
            self.all_types.search(location, reach.unlike, |id| {
                self.type_indices[id] == type_index as u32 || visit(id)
            });
        }
    }
}

/// A searchable set of survivors, which keeps track of how far a search must go to find every
/// shadow.
pub struct ShadowIndex<const D: usize> {
    buckets: TypedBuckets<D>,
    /// For each type, the largest radius of any member's shadow on that same type.
    like: Vec<f64>,
    /// The largest radius of any member's shadow on a type other than its own.
    unlike: f64,
}

impl<const D: usize> ShadowIndex<D> {
    /// The arguments are those of [`TypedBuckets::new`].
    pub fn new(
        events: &mut dyn Iterator<Item = (usize, Point<D>)>,
        table: &Table,
        reaches: &[Reach],
    ) -> Self {
        let buckets = TypedBuckets::new(events, table, reaches);
        Self { buckets, like: vec![0.0; table.types], unlike: 0.0 }
    }

    /// Adds a survivor, with the `reach` of its shadows.
    #[inline]
    pub fn insert(&mut self, id: usize, type_index: usize, location: &Point<D>, reach: Reach) {
        self.buckets.insert(id, type_index, location);
        (self.like[type_index], self.unlike) =
            (self.like[type_index].max(reach.like), self.unlike.max(reach.unlike));
    }

    /// Visits every survivor whose shadow may hold an event of some type, for as long as `visit`
    /// returns true.
    #[inline]
    pub fn search(&self, type_index: usize, location: &Point<D>, visit: impl FnMut(usize) -> bool) {
        self.buckets.search(
            (type_index, location),
            Reach { like: self.like[type_index], unlike: self.unlike },
            visit,
        );
    }
}
