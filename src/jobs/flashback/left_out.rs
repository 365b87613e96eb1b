//! The rows whose earlier form cannot be proved: how many, why, and a few of their keys.

use std::collections::{BTreeMap, HashSet};

use crate::format::record::{Layout, key_text};
use crate::storage::btree::{Doubt, key_digest};
use crate::support::error::Error;
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;

const KEYS_NAMED: usize = 5;

/// `id = 7`, from a key's fields.
pub(super) fn key_name<'a>(layout: &'a Layout, key: impl Iterator<Item = Option<&'a [u8]>>) -> String {
    key_text(layout.fields.iter().map(|field| layout.column(field)).zip(key))
}

#[derive(Default)]
pub(super) struct LeftOut {
    /// So that a row counts once, however many signs of its loss there are.
    digests: HashSet<u64>,
    by_doubt: BTreeMap<Doubt, (u64, Vec<String>)>,
}

impl LeftOut {
    pub fn add<'a>(&mut self, doubt: Doubt, layout: &'a Layout, key: impl Iterator<Item = &'a [u8]> + Clone) {
        if self.digests.insert(key_digest(key.clone())) {
            let (count, names) = self.by_doubt.entry(doubt).or_default();
            *count += 1;
            names.extend((names.len() < KEYS_NAMED).then(|| key_name(layout, key.map(Some))));
        }
    }

    /// Takes over those of other rows.
    pub fn absorb(&mut self, other: &mut Self) {
        self.digests.extend(other.digests.drain());
        for (doubt, (count, names)) in std::mem::take(&mut other.by_doubt) {
            let own = self.by_doubt.entry(doubt).or_default();
            own.0 += count;
            own.1.extend(names);
            own.1.truncate(KEYS_NAMED);
        }
    }

    pub fn findings(&self, table: &str) -> impl Iterator<Item = Finding> {
        self.by_doubt.iter().map(move |(doubt, (count, names))| {
            let more = if *count > names.len() as u64 { "; ..." } else { "" };
            let (rows, reason) = (counted(*count, "row"), doubt.reason());
            Kind::Undo
                .with(Error::new(format!("{table}: {rows} left out, because {reason}: {}{more}", names.join("; "))))
        })
    }
}
