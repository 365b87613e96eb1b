//! A summary of a set of entries that ignores their order, and has one size however many they are.

const BUCKETS: usize = 4096;

/// Each entry's hash falls in one bucket, which keeps their sum and a count to which each adds 1 or -1.
#[derive(Clone, PartialEq)]
pub(super) struct Digest {
    buckets: Vec<(u64, i64)>,
    pub count: u64,
}

pub(super) fn bucket_of(hash: u64) -> usize {
    hash as usize % BUCKETS
}

impl Default for Digest {
    fn default() -> Self {
        Self { buckets: vec![(0, 0); BUCKETS], count: 0 }
    }
}

impl Digest {
    pub fn add(&mut self, hash: u64) {
        let (sum, balance) = &mut self.buckets[bucket_of(hash)];
        (*sum, *balance) = (sum.wrapping_add(hash), *balance + if hash >> 63 == 0 { 1 } else { -1 });
        self.count += 1;
    }

    /// The buckets in which the two sets differ.
    pub fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = usize> + 'a {
        (0..BUCKETS).filter(|bucket| self.buckets[*bucket] != other.buckets[*bucket])
    }

    /// About how many entries are in only one of the sets: shared ones cancel, and the square of a sum of n random
    /// signs is n on average. It is 0 only for equal sets.
    pub fn distance(&self, other: &Self) -> u64 {
        let gap = |bucket: usize| self.buckets[bucket].1.abs_diff(other.buckets[bucket].1);
        let squares = self.differences(other).map(|bucket| gap(bucket).saturating_pow(2)).fold(0, u64::saturating_add);
        squares.max(self.differences(other).count() as u64)
    }

    /// How many buckets hold about so many entries.
    pub fn buckets_for(&self, entries: u64) -> usize {
        (entries * BUCKETS as u64 / self.count.max(1)).clamp(1, BUCKETS as u64) as usize
    }
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

    use super::*;

    fn digest(numbers: impl Iterator<Item = u32>) -> Digest {
        let mut digest = Digest::default();
        numbers.for_each(|number| digest.add(BuildHasherDefault::<DefaultHasher>::default().hash_one(number)));
        digest
    }

    #[test]
    fn ignores_order_and_estimates_the_difference() {
        let all = digest(0..50_000);
        assert_eq!(all.distance(&digest((0..50_000).rev())), 0);
        assert_eq!(all.distance(&digest(1..50_000)), 1);
        assert!((36_000..44_000).contains(&all.distance(&digest(20_000..70_000))));
    }
}
