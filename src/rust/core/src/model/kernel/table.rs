//! A table of kernels, with one for each pair of types. A pattern without types has a table of one
//! row and one column.
//!
//! The table says which kernel an older type uses to delete a younger one. Several pairs of types
//! may share a kernel. Throughout, `pair` is an index into the list of distinct kernels, and
//! `older` and `younger` are indices of types.
//!
//! The parameters of all the kernels are one list of *values*. Except in a table made by
//! [`Table::single`], the first value is a *factor* that multiplies every radius. A kernel *varies*
//! if it depends on the older point's *terms*, which are its row of a model matrix of marks and
//! covariates. Under *additive pairs*, each type has a radius, and one kernel serves all pairs of
//! types with the mean of their two radii.

use std::ops::Range;

use super::family::Values;
use super::pairs::PairKernel;
use super::profile::CORE;
use super::varying::Varying;
use crate::base::error::{ensure, Result};
use crate::geometry::Lists;

/// Up to this many types, it pays to store a list, or to make a pass through the points, for each
/// type.
const FEW_TYPES: usize = 4;

pub struct Table {
    /// The number of types.
    pub types: usize,
    /// The index of the kernel for each pair of types, by older type and then younger. None if the
    /// older type never deletes the younger.
    index: Vec<Option<u32>>,
    pub kernels: Vec<PairKernel>,
    /// For each kernel, the indices in `index` that name it.
    entries: Lists<u32>,
    /// For each type, the distinct kernels by which it deletes other types.
    outgoing: Lists<u32>,
    /// For each type, the distinct kernels by which other types delete it.
    incoming: Lists<u32>,
    /// Whether no kernel varies, and every two types have the same kernel whichever is older.
    pub(super) is_symmetric: bool,
}

/// For each type, the distinct kernels that `pair` gives for it and another type.
fn distinct_kernels(types: usize, pair: &dyn Fn(usize, usize) -> Option<u32>) -> Lists<u32> {
    let mut lists = Lists::default();
    for type_index in 0..types {
        let others = (0..types).filter(|&other| other != type_index);
        let mut kernels: Vec<u32> = others.filter_map(|other| pair(type_index, other)).collect();
        kernels.sort_unstable();
        kernels.dedup();
        kernels.into_iter().for_each(|kernel| lists.push(kernel));
        lists.close();
    }
    lists
}

impl Table {
    /// The table of a pattern without types or terms: one kernel, and no factor.
    pub fn single(kernel: PairKernel) -> Self {
        Self::indexed(1, vec![Some(0)], vec![kernel])
    }

    /// Builds a table with its derived lists, and checks nothing.
    fn indexed(types: usize, index: Vec<Option<u32>>, kernels: Vec<PairKernel>) -> Self {
        let pair = |older: usize, younger: usize| index[older * types + younger];
        let named =
            index.iter().zip(0..).filter_map(|(pair, entry)| Some(((*pair)? as usize, entry)));
        let mut entries = Lists::default();
        entries.refill(kernels.len(), named);
        let is_symmetric = !kernels.iter().any(PairKernel::varies)
            && (0..types).all(|a| (0..a).all(|b| pair(a, b) == pair(b, a)));
        let outgoing = distinct_kernels(types, &pair);
        let incoming = distinct_kernels(types, &|younger, older| pair(older, younger));
        Self { types, index, kernels, entries, outgoing, incoming, is_symmetric }
    }

    /// Checks and builds a table whose first value is the factor. `index` gives the kernel of each
    /// pair of types, by older type and then younger.
    pub fn new(index: Vec<Option<usize>>, kernels: Vec<PairKernel>) -> Result<Self> {
        let types = (index.len() as f64).sqrt() as usize;
        let count = kernels.last().map_or(1, |kernel| kernel.values.end);
        let is_sound = |kernel: &PairKernel| {
            let (Range { start, end }, of_family) = (kernel.values.clone(), kernel.family_values());
            let is_within = |term: &Varying| term.values().end <= end;
            // Each family must have at least the three parameters that come before a core: the
            // radius, the probability of deletion and its decay with age.
            let has_room = of_family.len() >= CORE && of_family.end <= end;
            let ends_values = |radii: &Range<usize>| {
                kernels.len() == 1
                    && radii.len() == types
                    && radii.start >= of_family.end
                    && radii.end == end
            };
            start > 0
                && has_room
                && kernel.type_radii.iter().all(ends_values)
                && end <= count
                && kernel.varying().all(is_within)
        };
        let sound = types > 0
            && types * types == index.len()
            && index.iter().flatten().all(|&pair| pair < kernels.len())
            // The sampler stores the largest radius of deletion of each latent event beyond the
            // window, and uses zero to mark a deleted event. So every type needs some kernel by
            // which it deletes, and requiring one on its own type ensures that.
            && (0..types).all(|type_index| index[type_index * types + type_index].is_some())
            && kernels.iter().all(is_sound);
        ensure(sound, "The table of kernels is damaged. Fit the model again.")?;
        let index = index.into_iter().map(|pair| pair.map(|pair| pair as u32)).collect();
        Ok(Self::indexed(types, index, kernels))
    }

    /// Whether there are so many types that it costs too much to store or compute something for
    /// every combination of a point and a type.
    #[inline]
    pub fn has_many_types(&self) -> bool {
        self.types > FEW_TYPES
    }

    /// Whether a search for a point's neighbours should be made in two parts: among its own type,
    /// where the radius may be much larger, and among the other types.
    #[inline]
    pub fn searches_types_apart(&self) -> bool {
        self.has_many_types() && !self.kernels[0].is_additive()
    }

    /// The number of the table's values.
    pub fn count(&self) -> usize {
        self.kernels.last().map_or(1, |kernel| kernel.values.end)
    }

    /// Whether the table's first value multiplies every radius, as it does with types or terms.
    #[inline]
    pub fn has_factor(&self) -> bool {
        self.kernels[0].values.start > 0
    }

    /// The factor that multiplies every radius, under some values.
    #[inline]
    pub fn factor(&self, values: &[f64]) -> f64 {
        if self.has_factor() {
            values[0]
        } else {
            1.0
        }
    }

    /// The index of the value that differs between patterns under hierarchical pooling: the factor,
    /// or else the parameter that the kernel's family names.
    pub fn size(&self) -> usize {
        if self.has_factor() {
            0
        } else {
            self.kernels[0].family.size
        }
    }

    /// The number of terms that a survivor needs.
    pub fn terms(&self) -> usize {
        let varying = self.kernels.iter().flat_map(PairKernel::varying);
        varying.map(|term| term.columns_needed()).max().unwrap_or(0)
    }

    /// The index of the kernel by which one type deletes another, or None if it never does.
    #[inline]
    pub fn pair(&self, older: usize, younger: usize) -> Option<usize> {
        self.index[older * self.types + younger].map(|pair| pair as usize)
    }

    /// The distinct kernels by which one type deletes the other types.
    #[inline]
    pub(super) fn kernels_from(&self, older: usize) -> impl Iterator<Item = usize> + '_ {
        self.outgoing[older].iter().map(|&pair| pair as usize)
    }

    /// The distinct kernels by which the other types delete one type.
    #[inline]
    pub(super) fn kernels_on(&self, younger: usize) -> impl Iterator<Item = usize> + '_ {
        self.incoming[younger].iter().map(|&pair| pair as usize)
    }

    /// For each distinct kernel by which the type `older` deletes other types, one of the types
    /// that it deletes by that kernel.
    pub fn unlike_types(&self, older: usize) -> impl Iterator<Item = usize> + '_ {
        self.kernels_from(older).filter_map(move |pair| {
            (0..self.types)
                .find(|&younger| younger != older && self.pair(older, younger) == Some(pair))
        })
    }

    /// The index of the kernel that a value belongs to. None for the factor, which belongs to no
    /// kernel.
    pub fn kernel_index_of(&self, value_index: usize) -> Option<usize> {
        let pair = self.kernels.partition_point(|kernel| kernel.values.end <= value_index);
        self.kernels
            .get(pair)
            .is_some_and(|kernel| kernel.values.contains(&value_index))
            .then_some(pair)
    }

    /// The pairs of types that use one kernel, each as `[older, younger]`.
    pub fn served_types(&self, pair: usize) -> impl Iterator<Item = [usize; 2]> + '_ {
        let entries = self.entries[pair].iter().map(|&entry| entry as usize);
        entries.map(|entry| [entry / self.types, entry % self.types])
    }

    /// For each kernel with a hard core, within which deletion is certain: the index of the core's
    /// radius among the values, and the first type that deletes its own type by that kernel, if any
    /// does.
    pub fn cores(&self) -> impl Iterator<Item = (usize, Option<usize>)> + '_ {
        let within = |pair: usize| {
            self.served_types(pair).find(|[a, b]| a == b).map(|[type_index, _]| type_index)
        };
        let kernels = self.kernels.iter().enumerate();
        kernels.filter_map(move |(pair, kernel)| Some((kernel.core()?, within(pair))))
    }

    /// Whether a value belongs to a kernel by which the type `younger` is deleted. The first value
    /// always counts, since it is the factor or belongs to the only kernel.
    pub fn bears_on(&self, value_index: usize, younger: usize) -> bool {
        let mut pairs = self.kernels_on(younger).chain(self.pair(younger, younger));
        value_index == 0 || pairs.any(|pair| self.kernels[pair].values.contains(&value_index))
    }

    /// Whether, under one kernel, it makes no difference which of two points of different types is
    /// the older. That holds if the kernel acts only within types, or if it does not vary and acts
    /// in both directions between the types that it serves.
    pub fn ignores_interleaving(&self, pair: usize) -> bool {
        let is_constant = !self.kernels[pair].varies();
        self.served_types(pair)
            .all(|[a, b]| a == b || (is_constant && self.pair(b, a) == Some(pair)))
    }

    /// Random starting values, from a uniform number for each value. `spacing` is the typical
    /// distance between the pattern's points, and sets the radii of kernels that have no spacing of
    /// their own. A `scale` below 1 shrinks the radii, and the spread of the coefficients.
    pub fn guess(&self, spacing: f64, scale: f64, uniforms: &[f64]) -> Values {
        // The coefficients start near zero and the factor near one. Each family then supplies its
        // own parameters.
        let mut values: Values =
            uniforms.iter().map(|uniform| 0.3 * scale * (uniform - 0.5)).collect();
        values[0] = values[0].exp();
        for kernel in &self.kernels {
            let (value_indices, spacing) =
                (kernel.family_values(), kernel.spacing.unwrap_or(spacing));
            let uniforms = &uniforms[value_indices.clone()];
            let guess = (kernel.family.guess)(scale * spacing, uniforms, kernel.profile.as_ref());
            values[value_indices].copy_from_slice(&guess);
            for value_index in kernel.type_radii.clone().unwrap_or_default() {
                values[value_index] = guess[0] * values[value_index].exp();
            }
            if let Some(intercept) = kernel.varying_radius.as_ref().and_then(Varying::intercept) {
                values[intercept] += scale.ln();
            }
        }
        values
    }
}
