//! The shadows that the survivors of a pattern cast on one type of younger point.
//!
//! With few types the shadows are listed at once. With many, the lists together would grow as the
//! types times the points, so each shadow is worked out when it is wanted.
//!
//! A *survivor* is a point that was not deleted, and its *shadow* is the region in which it may
//! delete younger points. A point's *terms* are its row of the model matrix of a kernel that varies
//! with marks or covariates. Survivors are numbered through all the types in order, and `younger`
//! is the index of the type on which the shadows fall.

use std::cell::OnceCell;
use std::ops::Index;
use std::sync::Arc;

use smallvec::SmallVec;

use super::view::View;
use crate::model::{Kernel, Reach, Shadow, Survivor};

/// What the shadows of all the survivors depend on.
#[derive(Clone)]
struct Survivors {
    kernel: Kernel,
    type_indices: Vec<u32>,
    /// A row of `width` terms for each survivor.
    terms: Vec<f64>,
    width: usize,
}

impl Survivors {
    fn push(&mut self, Survivor { type_index, terms, .. }: Survivor) {
        self.type_indices.push(type_index as u32);
        self.terms.extend_from_slice(terms);
        self.width = terms.len();
    }

    /// One survivor. Its `radius` is not used, since points draw their own radii only in models
    /// with one type.
    #[inline]
    fn get(&self, point: usize) -> Survivor<'_> {
        let terms = &self.terms[point * self.width..][..self.width];
        Survivor { type_index: self.type_indices[point] as usize, radius: 0.0, terms }
    }

    fn iter(&self) -> impl Iterator<Item = Survivor<'_>> {
        (0..self.type_indices.len()).map(|point| self.get(point))
    }

    /// The shadows on each type, to be worked out on demand.
    fn into_shadows(self) -> SmallVec<[Shadows; 1]> {
        let reaches = self.kernel.reaches_on_types(&mut self.iter());
        let survivors = Arc::new(self);
        let on_type = |(younger, reach): (usize, Reach)| Shadows {
            by_survivor: SmallVec::new(),
            mask: usize::MAX,
            largest: reach.largest(),
            unlisted: Some(Unlisted {
                survivors: survivors.clone(),
                younger,
                reach,
                list: OnceCell::new(),
            }),
        };
        reaches.into_iter().enumerate().map(on_type).collect()
    }
}

/// The means to work out the shadows on one type on demand, which replaces their list if there are
/// many types.
#[derive(Clone)]
struct Unlisted {
    survivors: Arc<Survivors>,
    younger: usize,
    /// Bounds on the radii of the shadows.
    reach: Reach,
    /// All the shadows, which are listed only if some caller needs them so.
    list: OnceCell<Vec<Shadow>>,
}

impl Unlisted {
    #[inline]
    fn shadow(&self, point: usize) -> Shadow {
        self.survivors.kernel.shadow(&self.survivors.get(point), self.younger)
    }

    #[cold]
    fn list(&self) -> &[Shadow] {
        let points = 0..self.survivors.type_indices.len();
        self.list.get_or_init(|| points.map(|point| self.shadow(point)).collect())
    }
}

/// The shadows of all a pattern's survivors on one type.
///
/// Indexing lists all the shadows, if they are not yet listed. So an update that must cope with
/// many types uses [`Self::cast_by`].
#[derive(Clone)]
pub struct Shadows {
    /// The shadow of each survivor. The list has just one if all are the same, and none if they are
    /// `unlisted`.
    by_survivor: SmallVec<[Shadow; 1]>,
    /// The bit mask that turns a survivor's index into the index of its shadow. It is zero if one
    /// shadow serves all, and otherwise has every bit set.
    mask: usize,
    /// A bound on the radii of the shadows.
    pub largest: f64,
    unlisted: Option<Unlisted>,
}

impl Shadows {
    /// The shadows on each type, given the data of each of the pattern's `types`. `radii` has each
    /// point's radius, and is read only if the points draw their own.
    pub(super) fn on_each_type<const D: usize>(
        kernel: &Kernel,
        types: &[View<D>],
        radii: &[f64],
    ) -> SmallVec<[Self; 1]> {
        if !kernel.table().has_many_types() {
            return (0..types.len())
                .map(|type_index| Self::listed(kernel, type_index, types, radii))
                .collect();
        }
        let type_indices = Vec::with_capacity(types[0].all_types.len());
        let mut all_survivors =
            Survivors { kernel: kernel.clone(), type_indices, terms: Vec::new(), width: 0 };
        for (type_index, View { model, .. }) in types.iter().enumerate() {
            (0..model.pattern.len())
                .for_each(|point| all_survivors.push(model.survivor(type_index, point, 0.0)));
        }
        all_survivors.into_shadows()
    }

    /// Lists the shadow of every survivor on one type, or just one shadow if the kernel gives all
    /// survivors the same.
    fn listed<const D: usize>(
        kernel: &Kernel,
        younger: usize,
        types: &[View<D>],
        radii: &[f64],
    ) -> Self {
        if kernel.is_uniform() && !kernel.has_own_radii() {
            let shadow = kernel.shadow(&Survivor { type_index: 0, radius: 0.0, terms: &[] }, 0);
            return Self {
                by_survivor: [shadow].into(),
                mask: 0,
                largest: shadow.radius,
                unlisted: None,
            };
        }
        let mut by_survivor = Vec::with_capacity(types[0].all_types.len());
        for (type_index, View { model, .. }) in types.iter().enumerate() {
            let (count, varies) = (model.pattern.len(), kernel.varies(type_index, younger));
            let survivor =
                |point: usize| model.survivor(type_index, point, *radii.get(point).unwrap_or(&0.0));
            let mut shadow = Shadow::default();
            by_survivor.extend((0..count).map(|point| {
                let is_new = point == 0 || (varies && survivor(point) != survivor(point - 1));
                if is_new {
                    shadow = kernel.shadow(&survivor(point), younger);
                }
                shadow
            }));
        }
        let largest = by_survivor.iter().map(|shadow| shadow.radius).fold(0.0, f64::max);
        Self { by_survivor: by_survivor.into(), mask: usize::MAX, largest, unlisted: None }
    }

    /// Appends the shadows of `more` survivors. `on_types` has the shadows on each type.
    pub(super) fn extend(on_types: &mut SmallVec<[Self; 1]>, kernel: &Kernel, more: &[Survivor]) {
        if let Some(Unlisted { survivors, .. }) = &on_types[0].unlisted {
            let mut all_survivors = Survivors::clone(survivors);
            more.iter().for_each(|&survivor| all_survivors.push(survivor));
            *on_types = all_survivors.into_shadows();
        } else if !on_types[0].are_alike() {
            for (younger, Self { by_survivor, largest, .. }) in on_types.iter_mut().enumerate() {
                for shadow in more.iter().map(|survivor| kernel.shadow(survivor, younger)) {
                    *largest = largest.max(shadow.radius);
                    by_survivor.push(shadow);
                }
            }
        }
    }

    /// The shadow of one survivor.
    #[inline]
    pub fn cast_by(&self, point: usize) -> Shadow {
        match &self.unlisted {
            Some(unlisted) => unlisted.shadow(point),
            None => self.by_survivor[point & self.mask],
        }
    }

    /// Bounds on the radii of the shadows: `like` for those cast by the same type, and `unlike` for
    /// those cast by the others. Both are `largest` if the shadows are listed.
    #[inline]
    pub(super) fn reach(&self) -> Reach {
        let widest = Reach { like: self.largest, unlike: self.largest };
        self.unlisted.as_ref().map_or(widest, |unlisted| unlisted.reach)
    }

    /// Whether one stored shadow serves all the survivors.
    #[inline]
    pub fn are_alike(&self) -> bool {
        self.mask == 0
    }

    /// Sets the radius of a point that has its own.
    pub fn set_radius(&mut self, point: usize, radius: f64) {
        self.largest = self.largest.max(radius);
        self.by_survivor[point].radius = radius;
    }

    fn list(&self) -> &[Shadow] {
        self.unlisted.as_ref().map_or(&self.by_survivor, Unlisted::list)
    }
}

impl PartialEq for Shadows {
    fn eq(&self, other: &Self) -> bool {
        self.list() == other.list()
    }
}

impl Index<usize> for Shadows {
    type Output = Shadow;

    #[inline]
    fn index(&self, point: usize) -> &Shadow {
        self.by_survivor.get(point & self.mask).unwrap_or_else(|| &self.list()[point])
    }
}
