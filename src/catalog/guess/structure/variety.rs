//! A choice of records that shows every null bit both set and clear.

use std::collections::{BTreeMap, BTreeSet};

use super::heap::is_null;
use crate::catalog::guess::spaced;

pub(in crate::catalog::guess) fn varying_bits(bitmaps: &[&[u8]]) -> Vec<usize> {
    let first = bitmaps.first().copied().unwrap_or_default();
    (0..8 * first.len())
        .filter(|bit| bitmaps.iter().any(|nulls| is_null(nulls, *bit) != is_null(first, *bit)))
        .collect()
}

/// The positions of about `count` records: some of each bitmap, the rarest bits first, and then an even spread.
pub(in crate::catalog::guess) fn varied(
    bitmaps: &[&[u8]],
    count: usize,
    is_preferred: impl Fn(usize) -> bool,
) -> Vec<usize> {
    if bitmaps.len() <= count {
        return (0..bitmaps.len()).collect();
    }
    let (preferred, others): (Vec<usize>, Vec<usize>) = (0..bitmaps.len()).partition(|at| is_preferred(*at));
    let mut alike: BTreeMap<&[u8], Vec<usize>> = BTreeMap::new();
    preferred.iter().chain(&others).for_each(|at| alike.entry(bitmaps[*at]).or_default().push(*at));

    let mut chosen = BTreeSet::new();
    let kinds: Vec<&[u8]> = alike.keys().copied().collect();
    for (bit, is_set) in varying_bits(&kinds).into_iter().flat_map(|bit| [(bit, true), (bit, false)]) {
        let having =
            || alike.iter().filter(|(nulls, _)| is_null(nulls, bit) == is_set).flat_map(|(_, all)| all.iter().take(6));
        let lacking = 6usize.saturating_sub(having().filter(|at| chosen.contains(*at)).count());
        chosen.extend(spaced(&having().copied().collect::<Vec<_>>(), lacking));
    }
    let each = (count / 2 / kinds.len()).clamp(1, 3);
    spaced(&kinds, count / 2).for_each(|nulls| chosen.extend(alike[nulls].iter().take(each)));
    chosen.extend(spaced(&preferred, count.saturating_sub(chosen.len()).max(count / 3)));
    chosen.extend(spaced(&others, count.saturating_sub(chosen.len())));
    chosen.into_iter().collect()
}
