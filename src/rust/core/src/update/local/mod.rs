//! The local exchange update: the kernels move along one line at a time, at fixed birth times.
//!
//! It is a surrogate transition (Liu, 2001) whose exact step is the exchange algorithm. Both look
//! only at the pairs of types that the line changes, and auxiliary points fall only where a shadow
//! changes. So a sweep over all lines costs in proportion to the events, however many types there
//! are. Behind an imperfect record, the true places near the rim of a shadow move with the radius.

mod blocks;
mod chord;
mod decision;
mod envelope;
mod escapes;
mod lines;
mod movable;
mod pairs;
mod pattern;
mod sweep;
mod transition;

pub use sweep::LocalExchange;

pub fn tune(name: &'static str, default: f64) -> f64 {
    static ALL: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    let all = ALL.get_or_init(|| {
        std::env::vars()
            .filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_owned(), v.parse().ok()?)))
            .collect()
    });
    all.iter().find(|x| x.0 == name).map_or(default, |x| x.1)
}
