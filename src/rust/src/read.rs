//! Reading named R lists, without trusting them.

use extendr_api::prelude::*;
use matern3_core::base::error::{Error, Result};
use matern3_core::base::random::{stream, Rng};

/// 2^53, up to which a double holds every whole number exactly.
const MAX_COUNT: f64 = 9_007_199_254_740_992.0;

/// The rows of a matrix that is packed row after row. `name` is the element to blame if the length
/// does not fit.
pub fn rows<'a>(
    values: &'a [f64],
    width: usize,
    name: &str,
) -> Result<std::slice::Chunks<'a, f64>> {
    (values.len() % width == 0).then(|| values.chunks(width)).ok_or_else(|| malformed(name))
}

/// Splits R's list of subpatterns by pattern. A subpattern is the points of one type in one
/// pattern. Each pattern has this number of `types`, which follow one another in the list.
pub fn by_pattern<T>(subpatterns: Vec<T>, types: usize) -> Vec<Vec<T>> {
    let (patterns, mut subpatterns) = (subpatterns.len().div_ceil(types), subpatterns.into_iter());
    (0..patterns).map(|_| subpatterns.by_ref().take(types).collect()).collect()
}

pub fn malformed(name: &str) -> Error {
    Error::Invalid(format!("The element `{name}` is missing or damaged. Fit the model again."))
}

/// The elements of a named R list. Each method that takes a `name` reads that element, and gives
/// the error [`malformed`] if it is missing or has the wrong form.
pub struct NamedList(Vec<(&'static str, Robj)>);

impl NamedList {
    pub fn new(list: &Robj) -> Result<Self> {
        list.as_list().map(|list| Self(list.iter().collect())).ok_or_else(|| malformed("list"))
    }

    fn read<T>(&self, name: &str, convert: impl FnOnce(&Robj) -> Option<T>) -> Result<T> {
        let element = self.0.iter().find(|(key, _)| *key == name);
        element.and_then(|(_, value)| convert(value)).ok_or_else(|| malformed(name))
    }

    /// Whether the element is present and not NULL.
    pub fn has(&self, name: &str) -> bool {
        self.read(name, |value| (!value.is_null()).then_some(())).is_ok()
    }

    /// Doubles, or integers without NA. A missing double comes through as NaN.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        self.read(name, |value| match value.as_integer_slice() {
            Some(whole) => whole.iter().map(|&x| (!x.is_na()).then_some(f64::from(x))).collect(),
            None => value.as_real_slice().map(<[f64]>::to_vec),
        })
    }

    pub fn array<const N: usize>(&self, name: &str) -> Result<[f64; N]> {
        self.numbers(name)?.try_into().map_err(|_| malformed(name))
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.array(name).map(|[value]| value)
    }

    /// A single whole number that is not negative.
    pub fn count(&self, name: &str) -> Result<u64> {
        let value = self.number(name)?;
        let whole = (0.0..=MAX_COUNT).contains(&value) && value.fract() == 0.0;
        whole.then_some(value as u64).ok_or_else(|| malformed(name))
    }

    /// The random number generator for the elements `seed` and `stream`. One seed has many
    /// independent streams.
    pub fn rng(&self) -> Result<Rng> {
        Ok(stream(self.count("seed")?, self.count("stream")?))
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.read(name, |value| value.as_bool())
    }

    pub fn text(&self, name: &str) -> Result<String> {
        self.read(name, |value| value.as_str().map(str::to_owned))
    }

    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        self.read(name, |value| value.as_string_vector())
    }

    /// Converts R's indices, which count from one, to indices that count from zero. A zero in R
    /// gives None, as does any number below one, or NaN.
    pub fn indices_from_one(&self, name: &str) -> Result<Vec<Option<usize>>> {
        Ok(self.numbers(name)?.into_iter().map(|x| (x as usize).checked_sub(1)).collect())
    }

    /// Reads each element of a list of lists.
    pub fn each<T>(&self, name: &str, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.list(name)?.iter().map(|element| read(&Self::new(element)?)).collect()
    }

    pub fn bytes(&self, name: &str) -> Result<Vec<u8>> {
        self.read(name, |value| value.as_raw_slice().map(<[u8]>::to_vec))
    }

    pub fn list(&self, name: &str) -> Result<Vec<Robj>> {
        self.read(name, |value| Some(value.as_list()?.values().collect()))
    }

    /// An element that is itself a named list. NULL is an error, so `.ok()` reads an optional list.
    pub fn named_list(&self, name: &str) -> Result<Self> {
        self.read(name, |value| Self::new(value).ok().filter(|_| !value.is_null()))
    }
}
