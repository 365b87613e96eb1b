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

/// For each index of one fixed column, the values that it was seen to hold.
#[derive(Default)]
pub(super) struct Hints(Vec<HashSet<Vec<u8>>>);

impl Hints {
    /// Only records of one size are used, under a key of fixed fields: what precedes the key is then the column.
    pub fn of(subject: &Subject, structure: &Structure<'_>) -> Self {
        let (space, key) = (&subject.space, structure.key);
        if key.variable > 0 || space.is_shared() {
            return Self::default();
        }
        let rows: HashMap<&[u8], &[u8]> =
            structure.rows.iter().filter_map(|row| Some((row.data.get(..key.fixed)?, row.data))).collect();
        let mut held: BTreeMap<(u64, usize), HashSet<Vec<u8>>> = BTreeMap::new();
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
                    held.entry((page.index_id(), width)).or_default().insert(value.to_vec());
                }
            }
        }
        Self(held.into_values().collect())
    }

    /// Whether some index holds most of these values, or they are most of those that it was seen to hold.
    pub fn is_indexed<'a>(&self, values: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
        let width = values.clone().next().map_or(0, <[u8]>::len);
        let mut indexes = self.0.iter().filter(|held| held.iter().next().is_some_and(|value| value.len() == width));
        indexes.any(|held| {
            let different: HashSet<&[u8]> = values.clone().collect();
            let shared = different.iter().filter(|value| held.contains(**value)).count();
            shared * 10 >= different.len().min(held.len()) * 9 && (shared > 1 || held.len() == 1)
        })
    }

    pub fn saving<'a>(&self, values: impl Iterator<Item = &'a [u8]> + Clone) -> f64 {
        if self.is_indexed(values) { SAVING } else { 0.0 }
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
