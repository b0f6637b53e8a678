//! A table of kernels, with one for each pair of types. A pattern without types has a table of one
//! row and one column.
//!
//! The table says which kernel an older type uses to delete a younger one. The parameters of all
//! its kernels are one flat list of *values*, and a value's *holder* is the kernel that it belongs
//! to.

use std::ops::Range;

use super::family::Values;
use super::pairs::PairKernel;
use super::profile::CORE;
use super::varying::Varying;
use crate::base::error::{ensure, Result};
use crate::geometry::Lists;

/// Up to this many types, a list or a pass for each type costs less than it saves.
const FEW_TYPES: usize = 4;

pub struct Table {
    pub types: usize,
    /// The index of the kernel for each pair of types, by older type and then younger. None if the
    /// older type never deletes the younger.
    index: Vec<Option<u32>>,
    pub kernels: Vec<PairKernel>,
    /// For each kernel, the positions in `index` that name it.
    cells: Lists<u32>,
    /// For each type, the distinct kernels by which it deletes other types.
    outgoing: Lists<u32>,
    /// For each type, the distinct kernels by which other types delete it.
    incoming: Lists<u32>,
    /// Whether every kernel is constant, and the same whichever type is older.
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
    /// The table of one kernel, whose values are all that there are.
    pub fn single(kernel: PairKernel) -> Self {
        Self::indexed(1, vec![Some(0)], vec![kernel])
    }

    fn indexed(types: usize, index: Vec<Option<u32>>, kernels: Vec<PairKernel>) -> Self {
        let pair = |older: usize, younger: usize| index[older * types + younger];
        let named =
            index.iter().zip(0..).filter_map(|(pair, cell)| Some(((*pair)? as usize, cell)));
        let mut cells = Lists::default();
        cells.refill(kernels.len(), named);
        let is_symmetric = !kernels.iter().any(PairKernel::varies)
            && (0..types).all(|a| (0..a).all(|b| pair(a, b) == pair(b, a)));
        let outgoing = distinct_kernels(types, &pair);
        let incoming = distinct_kernels(types, &|younger, older| pair(older, younger));
        Self { types, index, kernels, cells, outgoing, incoming, is_symmetric }
    }

    /// A table whose first value is a factor that multiplies every radius.
    pub fn new(index: Vec<Option<usize>>, kernels: Vec<PairKernel>) -> Result<Self> {
        let types = (index.len() as f64).sqrt() as usize;
        let count = kernels.last().map_or(1, |kernel| kernel.values.end);
        let is_sound = |kernel: &PairKernel| {
            let (Range { start, end }, of_family) = (kernel.values.clone(), kernel.family_values());
            let is_within = |term: &Varying| term.values().end <= end;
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
            // An unseen survivor is known by its shadows, so each type must cast some.
            && (0..types).all(|type_index| index[type_index * types + type_index].is_some())
            && kernels.iter().all(is_sound);
        ensure(sound, "The table of kernels is damaged. Fit the model again.")?;
        let index = index.into_iter().map(|pair| pair.map(|pair| pair as u32)).collect();
        Ok(Self::indexed(types, index, kernels))
    }

    /// Whether there are so many types that nothing may be held or done for each type of each
    /// point.
    #[inline]
    pub fn has_many_types(&self) -> bool {
        self.types > FEW_TYPES
    }

    /// Whether a search for neighbours of one type is worth making apart from that for the others.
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

    /// The index of the value that hierarchical pooling lets vary.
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
        varying.map(|term| term.last_column()).max().unwrap_or(0)
    }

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

    /// One other type for each different kernel by which a type deletes others.
    pub fn unlike_types(&self, older: usize) -> impl Iterator<Item = usize> + '_ {
        self.kernels_from(older).filter_map(move |pair| {
            (0..self.types)
                .find(|&younger| younger != older && self.pair(older, younger) == Some(pair))
        })
    }

    /// The index of the kernel that holds one of the values, unless that is the factor.
    pub fn kernel_index_of(&self, value: usize) -> Option<usize> {
        let pair = self.kernels.partition_point(|kernel| kernel.values.end <= value);
        self.kernels.get(pair).is_some_and(|kernel| kernel.values.contains(&value)).then_some(pair)
    }

    /// The older and the younger types that one of the kernels serves.
    pub fn served_types(&self, pair: usize) -> impl Iterator<Item = [usize; 2]> + '_ {
        let cells = self.cells[pair].iter().map(|&cell| cell as usize);
        cells.map(|cell| [cell / self.types, cell % self.types])
    }

    /// The index of each core among the values, with the type within which it acts, if it does.
    pub fn cores(&self) -> impl Iterator<Item = (usize, Option<usize>)> + '_ {
        let within = |pair: usize| {
            self.served_types(pair).find(|[a, b]| a == b).map(|[type_index, _]| type_index)
        };
        let kernels = self.kernels.iter().enumerate();
        kernels.filter_map(move |(pair, kernel)| Some((kernel.core()?, within(pair))))
    }

    /// Whether one of the values bears on the deletion of a type.
    pub fn bears_on(&self, value: usize, younger: usize) -> bool {
        let mut pairs = self.kernels_on(younger).chain(self.pair(younger, younger));
        value == 0 || pairs.any(|pair| self.kernels[pair].values.contains(&value))
    }

    /// Whether the probability that a kernel's close pairs survive is the same however the births
    /// of one type fall among those of another.
    pub fn ignores_interleaving(&self, pair: usize) -> bool {
        let is_constant = !self.kernels[pair].varies();
        self.served_types(pair)
            .all(|[a, b]| a == b || (is_constant && self.pair(b, a) == Some(pair)))
    }

    /// Starting values for a pattern with some spacing, from a uniform number for each value. The
    /// radii shrink by `scale`.
    pub fn guess(&self, spacing: f64, scale: f64, uniforms: &[f64]) -> Values {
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
