//! How a table changed by instant DDL, and how many rows each step still has.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::catalog::open::OpenTable;
use crate::format::record::Layout;
use crate::jobs::rows::Scan;
use crate::model::schema::{Column, Table};
use crate::support::error::{Result, bail};
use crate::support::finding::Finding;

const REC_MAX_N_FIELDS: usize = 1023;

/// A row version, or within version 0 an ADD COLUMN of the first generation or of MariaDB, which a field count tells apart.
pub(crate) struct Stage<'a> {
    pub version: u8,
    /// How many fields its records store, system ones included.
    pub fields: usize,
    /// Whether it is a step of the first generation.
    pub counted: bool,
    pub added: Vec<&'a str>,
    pub dropped: Vec<&'a str>,
    pub columns: Vec<&'a str>,
}

#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Tally {
    pub rows: u64,
    /// Delete-marked records count here too: they are still on disk.
    pub dropped_bytes: u64,
}

/// By version, count of fields and partition.
pub(crate) type Tallies = BTreeMap<(u8, usize, usize), Tally>;

impl Tally {
    fn plus(self, more: Self) -> Self {
        Self { rows: self.rows + more.rows, dropped_bytes: self.dropped_bytes + more.dropped_bytes }
    }
}

impl Stage<'_> {
    /// Its records in one partition, or in all.
    pub fn tally(&self, tallies: &Tallies, part: Option<usize>) -> Tally {
        let parts =
            (self.version, self.fields, part.unwrap_or(0))..=(self.version, self.fields, part.unwrap_or(usize::MAX));
        tallies.range(parts).map(|(_, tally)| *tally).fold(Tally::default(), Tally::plus)
    }
}

pub(crate) fn dropped_bytes(tallies: &Tallies) -> u64 {
    tallies.values().map(|tally| tally.dropped_bytes).sum()
}

/// The history that a dictionary gives, from the oldest form that any partition has.
pub(crate) fn layout_by_definition(table: &Arc<Table>) -> Result<Layout> {
    let of_partitions =
        table.partitioning.iter().flat_map(|all| &all.partitions).filter_map(|partition| partition.instant_cols);
    Layout::new(table.clone(), true, of_partitions.chain(table.instant_cols).min())
}

pub(crate) fn stages(layout: &Layout) -> Result<Vec<Stage<'_>>> {
    let table = &layout.table;
    if layout.unversioned_len - layout.plain_len > REC_MAX_N_FIELDS {
        bail!("the dictionary has more instant columns than the {REC_MAX_N_FIELDS} fields that a record can hold");
    }
    let first_generation = (layout.plain_len..=layout.unversioned_len).map(|count| (0, count));
    let mut stages: Vec<Stage<'_>> = Vec::new();
    let mut before: Option<Vec<usize>> = None;
    for (version, count) in first_generation.chain((1..=layout.newest_version).map(|version| (version, usize::MAX))) {
        let in_force = layout.fields.iter().filter(|field| layout.column(field).exists_in(version));
        let stored: Vec<usize> = in_force.take(count).map(|field| field.column.into()).collect();
        let is_shown = |column: &Column| column.is_users() || column.is_dropped();
        let mut now: Vec<usize> = stored.iter().copied().filter(|at| is_shown(&table.columns[*at])).collect();
        // A dropped column has lost its place in the table, so where one is in force the stored order is used.
        if now.iter().all(|at| !table.columns[*at].is_dropped()) {
            now.sort_unstable();
        }
        let mut seen = std::collections::BTreeSet::new();
        now.retain(|at| seen.insert(*at));
        let names = |of: &[usize], but: &[usize]| {
            let mut is_left_out = vec![false; table.columns.len()];
            but.iter().for_each(|at| is_left_out[*at] = true);
            of.iter().filter(|at| !is_left_out[**at]).map(|at| table.columns[*at].original_name()).collect()
        };
        let earlier = before.as_ref().unwrap_or(&now);
        let (added, dropped, columns) = (names(&now, earlier), names(earlier, &now), names(&now, &[]));
        stages.push(Stage {
            version,
            fields: stored.len(),
            counted: version == 0 && before.is_some(),
            added,
            dropped,
            columns,
        });
        before = Some(now);
    }
    // MariaDB does not say when a field was dropped, and goes on storing it.
    if let Some(last) = stages.last_mut().filter(|_| layout.core.is_some()) {
        let stored = layout.fields.iter().map(|field| layout.column(field));
        last.dropped = stored.filter(|column| column.is_dropped()).map(Column::original_name).collect();
    }
    Ok(stages)
}

/// Counts the records of every leaf. `report` gets the damage, and the number of pages done.
pub(crate) fn tally(
    table: &OpenTable,
    threads: usize,
    mut report: impl FnMut(&mut Vec<Finding>, u64) + Send,
) -> Result<Tallies> {
    let mut total = Tallies::new();
    let has_dropped = table.table.columns.iter().any(Column::is_dropped);
    Scan::new(table, threads).run(
        |_: &mut (), visit, turn| {
            let tallies: &mut Tallies = &mut turn.result.made;
            for row in visit.all_rows() {
                let shape = row.fields.shape();
                let tally = tallies.entry((shape.version, shape.fields.len(), visit.part)).or_default();
                tally.rows += u64::from(!row.fields.record.is_delete_marked());
                tally.dropped_bytes += if has_dropped { row.dropped_bytes() } else { 0 };
            }
            Ok(())
        },
        |_, _| {},
        |batch| {
            for (stage, tally) in std::mem::take(&mut batch.made) {
                let sum = total.entry(stage).or_default();
                *sum = sum.plus(tally);
            }
            report(&mut batch.findings, std::mem::take(&mut batch.pages));
            Ok(())
        },
    )?;
    Ok(total)
}
