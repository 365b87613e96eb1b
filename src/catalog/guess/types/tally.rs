//! A column's values counted, so that the cost of a type is that of a dozen typical values.
//!
//! With the cost of all values, a large table would outweigh everything that is known of how tables are declared, and
//! any unevenness in an integer's bytes would split it.

/// The bits that it takes to pick one of `count` things.
pub(super) fn bits_for(count: f64) -> f64 {
    count.max(1.0).log2()
}

/// The bits that a value takes on average, where values are as common as these counts say.
pub(in crate::catalog::guess) fn entropy(counts: impl Iterator<Item = f64> + Clone) -> f64 {
    let total: f64 = counts.clone().sum();
    counts.filter(|count| *count > 0.0).map(|count| count / total * (total / count).log2()).sum()
}

pub(super) struct Tally {
    /// Each different value, in order.
    pub entries: Vec<Entry>,
    /// The bits that say which of the drawn values repeat an earlier one, and which one.
    repeats: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub value: u64,
    /// How often it is drawn.
    pub draws: f64,
    /// The chance that it is drawn at all.
    chance: f64,
}

impl Tally {
    pub fn new(mut values: Vec<u64>, draws: f64) -> Self {
        values.sort_unstable();
        let total = values.len() as f64;
        let chance_of = |count: f64| 1.0 - (1.0 - draws / total).max(0.0).powf(count);
        let of_single = chance_of(1.0);
        let entry = |equal: &[u64]| {
            let count = equal.len() as f64;
            let chance = if equal.len() == 1 { of_single } else { chance_of(count) };
            Entry { value: equal[0], draws: draws * count / total, chance }
        };
        let entries: Vec<Entry> = values.chunk_by(u64::eq).map(entry).collect();
        let fresh: f64 = entries.iter().map(|entry| entry.chance).sum();
        let repeated = (draws - fresh).max(0.0);
        let which = entropy(entries.iter().map(|entry| entry.draws)).min(bits_for(fresh));
        let whether = if entries.len() > 1 { draws / 2.0 * entropy([fresh, repeated].into_iter()) } else { 0.0 };
        Self { entries, repeats: repeated * which + whether }
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = u64> + Clone {
        self.entries.iter().map(|entry| entry.value)
    }

    /// The cost of the values, given that of each: as they come, or each different one once. `None` where one is invalid.
    pub fn cost(&self, mut bits: impl FnMut(u64) -> Option<f64>) -> Option<f64> {
        let (mut plain, mut listed) = (0.0, self.repeats);
        for entry in &self.entries {
            let bits = bits(entry.value)?;
            (plain, listed) = (plain + entry.draws * bits, listed + entry.chance * bits);
        }
        Some(plain.min(listed))
    }

    /// The same where every value costs as much as any other.
    pub fn flat_cost(&self, bits: f64) -> f64 {
        self.cost(|_| Some(bits)).unwrap_or(0.0)
    }
}
