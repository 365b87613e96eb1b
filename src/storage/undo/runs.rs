//! A map from undo pages that stays small: a long log's pages mostly follow one another.

use std::collections::BTreeMap;

use super::PageAt;

/// By the first page of each run: the number of its last page, and the value that they share.
#[derive(Default)]
pub(crate) struct PageRuns<T>(BTreeMap<PageAt, (u32, T)>);

impl<T: Copy + PartialEq> PageRuns<T> {
    pub fn get(&self, at: PageAt) -> Option<T> {
        let (first, (last, value)) = self.0.range(..=at).next_back()?;
        (first.space == at.space && at.number <= *last).then_some(*value)
    }

    /// A page keeps the first value that it is given.
    pub fn insert(&mut self, at: PageAt, value: T) {
        match self.0.range_mut(..=at).next_back().filter(|(first, _)| first.space == at.space) {
            Some((_, (last, _))) if at.number <= *last => {}
            Some((_, (last, shared))) if at.number - 1 == *last && *shared == value => *last = at.number,
            _ => _ = self.0.insert(at, (at.number, value)),
        }
    }

    /// In order.
    pub fn pages(&self) -> impl Iterator<Item = PageAt> {
        self.0.iter().flat_map(|(first, (last, _))| (first.number..=*last).map(|number| PageAt { number, ..*first }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_share_a_run_only_in_one_space_and_with_one_value() {
        let (mut runs, at) = (PageRuns::default(), |space, number| PageAt { space, number });
        for (space, number, value) in [(0, 7, 'a'), (0, 8, 'a'), (0, 9, 'b'), (1, 10, 'b'), (0, 8, 'c'), (0, 0, 'a')] {
            runs.insert(at(space, number), value);
        }
        assert_eq!(runs.0.len(), 4);
        let found =
            [(0, 6), (0, 8), (0, 9), (0, 10), (1, 9), (1, 10)].map(|(space, number)| runs.get(at(space, number)));
        assert_eq!(found, [None, Some('a'), Some('b'), None, None, Some('b')]);
        assert_eq!(runs.pages().map(|at| at.number).collect::<Vec<_>>(), [0, 7, 8, 9, 10]);
    }
}
