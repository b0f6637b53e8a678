//! The pairs of an older and a younger type whose shadows a move changes, so that the move can skip
//! all other pairs. A set of such pairs is a *block*.
//!
//! A survivor's *shadow* is the region in which it may delete younger events. A move goes along one
//! *direction* in the space of the kernels' parameters. The *table* lists the model's kernels, and
//! assigns one to each pair of an older and a younger type. Several pairs may share a kernel.

use smallvec::{smallvec, SmallVec};

use crate::model::Table;

/// A set of types, which are named by their indices.
#[derive(Clone, Copy, PartialEq)]
pub enum TypeSet {
    One(usize),
    AllBut(usize),
    All,
}

impl TypeSet {
    #[inline]
    pub fn has(self, type_index: usize) -> bool {
        match self {
            Self::One(only) => type_index == only,
            Self::AllBut(other) => type_index != other,
            Self::All => true,
        }
    }
}

/// The pairs whose older type is in `older` and whose younger type is in `younger`.
#[derive(Clone, Copy)]
pub struct PairBlock {
    pub older: TypeSet,
    pub younger: TypeSet,
    /// If set, the block has only the pairs to which the table assigns the kernel with this index.
    pub kernel: Option<usize>,
}

/// The blocks of one direction. No two of them have a younger type in common.
pub type PairBlocks = SmallVec<[PairBlock; 2]>;

impl PairBlock {
    pub const ALL: Self = Self { older: TypeSet::All, younger: TypeSet::All, kernel: None };

    /// Whether the block contains the pair of types with these indices.
    #[inline]
    pub fn holds(&self, table: &Table, older: usize, younger: usize) -> bool {
        self.older.has(older)
            && self.younger.has(younger)
            && (self.kernel.is_none() || table.pair(older, younger) == self.kernel)
    }

    /// The blocks that cover the pairs that have the kernel with this index. A lone pair, or a pair
    /// and its reverse, get a block each, so that a move need visit only the points of those types.
    pub fn for_kernel(table: &Table, kernel: usize) -> PairBlocks {
        let single = |[older, younger]: [usize; 2]| Self {
            older: TypeSet::One(older),
            younger: TypeSet::One(younger),
            kernel: None,
        };
        match Vec::from_iter(table.served_types(kernel).take(3))[..] {
            [only] => smallvec![single(only)],
            [[a, b], reverse] if reverse == [b, a] => smallvec![single([a, b]), single(reverse)],
            _ => smallvec![Self { kernel: Some(kernel), ..Self::ALL }],
        }
    }

    /// The blocks that cover every pair in which one type is the older, the younger or both.
    pub fn with_type(type_index: usize) -> PairBlocks {
        let as_younger = Self { younger: TypeSet::One(type_index), ..Self::ALL };
        smallvec![
            as_younger,
            Self {
                older: TypeSet::One(type_index),
                younger: TypeSet::AllBut(type_index),
                kernel: None
            }
        ]
    }
}
