//! Neighbour search in a growing set of events that have types.
//!
//! A rare type may reach far within itself, and not far over the others. So with many types, each
//! type has buckets of its own, and a wide search meets only the events of one type.
//!
//! The search finds the events that could delete a new one. A *survivor* is a point that was not
//! deleted, and its *shadow* is the region in which it may delete younger points. A *reach* bounds
//! the radii of shadows.

use super::kernel::{Reach, Table};
use crate::geometry::{Buckets, Lists, Point};

pub struct TypedBuckets<const D: usize> {
    all_types: Buckets<D>,
    /// For each type, its buckets and the indices of their members. The list is empty with few
    /// types.
    of_types: Vec<(Buckets<D>, Vec<u32>)>,
    /// The type of each member, if the types have their own buckets.
    type_indices: Vec<u32>,
}

impl<const D: usize> TypedBuckets<D> {
    /// An empty set. The typical `events`, each a type and a location, and the typical `reaches` on
    /// each type affect only the speed.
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
        let shared = |reach: &Reach| if is_apart { reach.unlike } else { reach.largest() };
        let all_types = Buckets::new(&locations, reaches.iter().map(shared).fold(0.0, f64::max));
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

    /// Visits every member within reach of an event of some type, and some members beyond, for as
    /// long as `visit` returns true.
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

    fn search_apart(
        &self,
        (type_index, location): (usize, &Point<D>),
        reach: Reach,
        visit: &mut dyn FnMut(usize) -> bool,
    ) {
        let ((buckets, members), mut is_wanted) = (&self.of_types[type_index], true);
        buckets.search(location, reach.like, |member| {
            is_wanted = visit(members[member] as usize);
            is_wanted
        });
        if is_wanted && reach.unlike > 0.0 {
            self.all_types.search(location, reach.unlike, |id| {
                self.type_indices[id] == type_index as u32 || visit(id)
            });
        }
    }
}

/// Survivors, with bounds on the radii of their shadows.
pub struct ShadowIndex<const D: usize> {
    buckets: TypedBuckets<D>,
    /// The largest radius of each type within itself, and the largest between any two types.
    like: Vec<f64>,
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
