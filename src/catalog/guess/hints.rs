//! What the secondary indexes show: each of their records starts with a whole column's value, and ends with the key.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::sample::Subject;
use super::structure::Structure;
use crate::format::page::{Page, types};

/// How many of the file's pages are looked at for other trees.
const PAGES: usize = 256;
/// The widest first column that is looked for.
const WIDEST: usize = 20;
/// The bits saved by a column that an index holds.
const SAVING: f64 = 10.0;
/// How many rows, or else different values, an index must be seen to share with a column.
const FEWEST_SHARED: usize = 4;

#[derive(Default)]
pub(super) struct Hints {
    key_bytes: usize,
    indexes: Vec<Held>,
}

/// What an index of one fixed column was seen to hold.
struct Held {
    width: usize,
    by_key: HashMap<Vec<u8>, Vec<u8>>,
    values: HashSet<Vec<u8>>,
}

impl Hints {
    /// Only records of one size are used, under a key of fixed fields: what precedes the key is then the column.
    pub fn of(subject: &Subject, structure: &Structure<'_>) -> Self {
        let (space, key) = (&subject.space, structure.key);
        if key.variable > 0 || space.is_shared() {
            return Self::default();
        }
        let rows: HashMap<&[u8], &[u8]> =
            structure.rows.iter().filter_map(|row| Some((row.data.get(..key.fixed)?, row.data))).collect();
        let mut held: BTreeMap<(u64, usize), HashMap<Vec<u8>, Vec<u8>>> = BTreeMap::new();
        let stride = (space.page_total() as usize).div_ceil(PAGES).max(1);
        for buffer in space.page_numbers().step_by(stride).flat_map(|number| space.page(number)) {
            let page = buffer.page();
            let is_other_leaf =
                page.page_type() == types::INDEX && page.level() == 0 && page.index_id() != subject.location.id;
            let Some(width) = is_other_leaf.then(|| column_width(page, key.fixed)).flatten() else { continue };
            for (origin, _) in page.chain() {
                let Some((value, key)) = page.slice(origin, width + key.fixed).map(|entry| entry.split_at(width))
                else {
                    continue;
                };
                if rows.get(key).is_some_and(|row| row.windows(width).any(|bytes| bytes == value)) {
                    held.entry((page.index_id(), width)).or_default().insert(key.to_vec(), value.to_vec());
                }
            }
        }
        let index = |((_, width), by_key): ((u64, usize), HashMap<Vec<u8>, Vec<u8>>)| Held {
            width,
            values: by_key.values().cloned().collect(),
            by_key,
        };
        Self { key_bytes: key.fixed, indexes: held.into_iter().map(index).collect() }
    }

    /// Whether some index holds a column, which is given as records, each with its value.
    pub fn is_indexed<'a>(&self, column: impl Iterator<Item = (&'a [u8], &'a [u8])> + Clone) -> bool {
        let width = column.clone().next().map_or(0, |(_, value)| value.len());
        let by_key = column.map(|(record, value)| (&record[..self.key_bytes.min(record.len())], value));
        self.indexes.iter().any(|held| held.width == width && held.holds(by_key.clone()))
    }

    pub fn saving<'a>(&self, column: impl Iterator<Item = (&'a [u8], &'a [u8])> + Clone) -> f64 {
        if self.is_indexed(column) { SAVING } else { 0.0 }
    }
}

impl Held {
    /// Row by row where both samples have the same rows. In a large table they seldom do, and the values must tell.
    fn holds<'a>(&self, by_key: impl Iterator<Item = (&'a [u8], &'a [u8])> + Clone) -> bool {
        let agreements = by_key.clone().filter_map(|(key, value)| Some(self.by_key.get(key)? == value));
        let (shared, agreeing) = (agreements.clone().count(), agreements.filter(|agrees| *agrees).count());
        if agreeing * 10 < shared * 9 {
            return false;
        }
        shared >= FEWEST_SHARED.min(by_key.clone().count()) || {
            let different: HashSet<&[u8]> = by_key.map(|(_, value)| value).collect();
            let common = different.iter().filter(|value| self.values.contains(**value)).count();
            common >= FEWEST_SHARED && common * 10 >= different.len().min(self.values.len()) * 9
        }
    }
}

/// The size of what precedes the key, where all of a leaf's records have one size.
fn column_width(page: Page<'_>, key_bytes: usize) -> Option<usize> {
    let first = page.chain().chain(page.free_list()).map(|(origin, _)| origin).min()?;
    let (size, count) = (page.data_size(), page.record_count());
    let header = first.checked_sub(page.style().heap_start)?;
    let width = size.checked_div(count).filter(|each| each * count == size)?.checked_sub(header + key_bytes)?;
    (1..=WIDEST).contains(&width).then_some(width)
}
