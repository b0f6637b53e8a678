//! Many short lists in one buffer. Items are pushed to the last list, which is open until it is
//! closed.

use std::ops::{Index, IndexMut, Range};

use crate::base::interrupt::poll;

#[derive(Clone, Debug)]
pub struct Lists<T> {
    /// List `i` is `items[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<u32>,
    /// The items of the closed lists, and then those of the open one.
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { bounds: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// The number of closed lists.
    #[inline]
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn clear(&mut self) {
        self.bounds.truncate(1);
        self.items.clear();
    }

    /// Adds to the open list.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.items.push(item);
    }

    /// The items of the open list so far.
    #[inline]
    pub fn open(&mut self) -> &mut [T] {
        let start = self.bounds[self.len()] as usize;
        &mut self.items[start..]
    }

    /// Ends the open list, and opens another.
    #[inline]
    pub fn close(&mut self) {
        self.bounds.push(self.items.len() as u32);
    }

    /// The items of all lists, end to end.
    #[inline]
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// Where a list lies in [`Self::items`].
    #[inline]
    pub fn span(&self, list: usize) -> Range<usize> {
        self.bounds[list] as usize..self.bounds[list + 1] as usize
    }

    /// The closed lists in order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &[T]> + Clone {
        self.bounds.windows(2).map(|ends| &self.items[ends[0] as usize..ends[1] as usize])
    }

    #[inline]
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut [T]> {
        let mut later_items = self.items.as_mut_slice();
        self.bounds.windows(2).map(move |ends| {
            let list;
            (list, later_items) =
                std::mem::take(&mut later_items).split_at_mut((ends[1] - ends[0]) as usize);
            list
        })
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Replaces the contents by closed lists of these lengths, in which every item is `value`.
    pub fn reset(&mut self, lengths: impl Iterator<Item = u32>, value: T) {
        self.clear();
        let mut end = 0;
        self.bounds.extend(lengths.map(|length| {
            end += length;
            end
        }));
        self.items.resize(end as usize, value);
    }

    /// Replaces the contents by `count` closed lists, from pairs of a list's index and an item for
    /// that list. The method is a counting sort, which keeps the order of each list's items.
    pub fn refill(&mut self, count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) {
        let Self { bounds, items } = self;
        bounds.clear();
        bounds.resize(count + 2, 0);
        // The counts are stored two ahead, so that after the running sum `bounds[list + 1]` is
        // where a list starts. It advances as the list is filled, and so finishes at the list's
        // end.
        pairs.clone().for_each(|(list, _)| bounds[list + 2] += 1);
        // Check now and then whether the user has interrupted.
        poll(bounds.len());
        for list in 2..bounds.len() {
            bounds[list] += bounds[list - 1];
        }
        items.resize(bounds[count + 1] as usize, T::default());
        pairs.for_each(|(list, item)| {
            items[bounds[list + 1] as usize] = item;
            bounds[list + 1] += 1;
        });
        bounds.pop();
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.span(list)]
    }
}

impl<T> IndexMut<usize> for Lists<T> {
    #[inline]
    fn index_mut(&mut self, list: usize) -> &mut [T] {
        let span = self.span(list);
        &mut self.items[span]
    }
}
