//! Work on some of the items of a slice, as if they were a slice of their own.

/// Swaps the items at some increasing `indices` to the front, does the work on them, and swaps them
/// back.
pub fn with_subset<T, R>(
    items: &mut [T],
    indices: &[usize],
    work: impl FnOnce(&mut [T]) -> R,
) -> R {
    let swaps = indices.iter().copied().enumerate().filter(|(front, index)| front != index);
    swaps.clone().for_each(|(front, index)| items.swap(front, index));
    let outcome = work(&mut items[..indices.len()]);
    swaps.rev().for_each(|(front, index)| items.swap(front, index));
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_items_change_and_all_keep_their_positions() {
        let mut items = [0, 1, 2, 3, 4];
        with_subset(&mut items, &[1, 2, 4], |chosen| {
            assert_eq!(chosen, [1, 2, 4]);
            chosen.iter_mut().for_each(|item| *item *= 10);
        });
        assert_eq!(items, [0, 10, 20, 3, 40]);
    }
}
