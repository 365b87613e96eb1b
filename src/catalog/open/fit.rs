//! Tests a definition that came from outside the file against the file's pages, before any row is printed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::catalog::dictionary::Definition;
use crate::format::page::Page;
use crate::format::page::checksum::Algorithm;
use crate::format::record::{Content, Fields, Layout, Records};
use crate::model::schema::{ColumnType, Origin, Table};
use crate::model::value::Buffer;
use crate::storage::btree::{BTree, Location, Step};
use crate::storage::tablespace::{Integrity, Tablespace};
use crate::support::error::{Error, Result};

/// How many leaves are tested first. Every later page is still checked as it is read.
const SAMPLED_LEAVES: usize = 16;
/// How many different values it takes to doubt a column's sign.
const SIGN_WITNESSES: usize = 8;

pub(super) struct Fitted {
    pub tree: BTree,
    /// How many records bear the definition out.
    pub records: usize,
    pub note: Option<String>,
}

fn with_old_temporals(table: &Table) -> Table {
    let mut old = table.clone();
    for column in &mut old.columns {
        column.kind = match column.kind {
            ColumnType::Time { fsp: 0 } => ColumnType::OldTime,
            ColumnType::DateTime { fsp: 0 } => ColumnType::OldDateTime,
            other => other,
        };
    }
    old
}

/// The definition as given, then with what its source cannot show: storage from before 5.6.4, and the
/// document id that a dropped FULLTEXT index leaves behind.
fn readings(table: &Arc<Table>) -> Vec<Arc<Table>> {
    let mut readings = vec![table.clone()];
    if table.origin == Origin::CreateTable {
        readings.push(Arc::new(with_old_temporals(table)));
    }
    for index in (0..readings.len()).filter(|_| table.origin != Origin::Sdi) {
        let mut with_id = Table::clone(&readings[index]);
        with_id.add_document_id();
        readings.push(Arc::new(with_id));
    }
    readings.dedup();
    readings
}

pub(super) fn fitted(
    space: &Arc<Tablespace>,
    location: Location,
    definition: &Definition,
    instant_cols: Option<u16>,
    trusted: bool,
) -> Result<Fitted> {
    let try_reading = |table: Arc<Table>| {
        let tree = BTree::new(space.clone(), location, Layout::new(table, location.compact, instant_cols)?);
        Ok(Fitted { records: test(&tree, trusted)?, tree, note: None })
    };
    let results: Vec<Result<Fitted>> = readings(&definition.table).into_iter().map(try_reading).collect();
    let (fitting, misfits): (Vec<_>, Vec<_>) = results.into_iter().partition(Result::is_ok);
    let has_old_time =
        |fitted: &Fitted| fitted.tree.layout.table.columns.iter().any(|column| column.kind == ColumnType::OldTime);
    let is_ambiguous =
        fitting.iter().flatten().any(has_old_time) && fitting.iter().flatten().any(|fitted| !has_old_time(fitted));
    let source = definition.source.display();
    let best = fitting.into_iter().chain(misfits).next().unwrap_or_else(|| Err(Error::new("it has no reading")));
    let mut fitted = best.map_err(|error| {
        error
            .context(format!("the definition in {source} does not fit"))
            .hint("Give this table's own definition with --dict")
    })?;
    // The two forms of TIME have one size. Only servers that wrote the old checksum can have written the old form.
    if is_ambiguous && fitted.records > 0 && space.read(0).integrity == Integrity::Sound(Algorithm::Innodb) {
        fitted.note = Some(format!(
            "TIME is read as MySQL 5.6.4 and later store it; for an older table, put /* 5.5 binary format */ after the \
             type in {source}, or give the .frm"
        ));
    }
    Ok(fitted)
}

/// Returns how many records were tested.
fn test(tree: &BTree, trusted: bool) -> Result<usize> {
    let (mut records, mut signs) = (Records::default(), Signs::default());
    let (mut tested, mut unsummed_misfit) = (0, None);
    let leaves = tree.steps().filter_map(|step| if let Step::Leaf(leaf) = step { Some(leaf.number) } else { None });
    let root = tree.location.root.filter(|root| tree.page(*root, Some(0)).is_err());
    let mut test_page = |number: u32| -> Result<()> {
        let Ok(buffer) = tree.page(number, None) else { return Ok(()) };
        match test_records(buffer.page(), &tree.layout, &mut records, trusted) {
            // With no checksum to vouch for the page, it may be the page that is wrong.
            Err(error) if buffer.integrity == Integrity::Sound(Algorithm::None) => {
                _ = unsummed_misfit.get_or_insert(error)
            }
            Err(error) => return Err(error),
            Ok(()) if buffer.page().level() == 0 => {
                tested += records.list.len();
                records.iter(buffer.page(), &tree.layout).for_each(|record| signs.observe(record));
            }
            Ok(()) => {}
        }
        Ok(())
    };
    // Leaves explain a misfit best, but a root that does not fit would make finding them a search of the whole file.
    if let Some(error) = root.and_then(|root| test_page(root).err()) {
        let near_root = root.into_iter().flat_map(|root| (root..).skip(1).take(64));
        let mut leaves = near_root.filter(|number| tree.page(*number, Some(0)).is_ok());
        return Err(leaves.next().and_then(|leaf| test_page(leaf).err()).unwrap_or(error));
    }
    leaves.take(SAMPLED_LEAVES).try_for_each(test_page)?;
    let doubts_signs = !trusted && tree.layout.table.origin == Origin::CreateTable;
    match unsummed_misfit.filter(|_| tested == 0).or_else(|| signs.doubt(&tree.layout).filter(|_| doubts_signs)) {
        Some(error) => Err(error),
        None => Ok(tested),
    }
}

fn test_records(page: Page<'_>, layout: &Layout, records: &mut Records, trusted: bool) -> Result<()> {
    let mut findings = Vec::new();
    records.read(page, layout, &mut findings);
    // A broken list is the page's fault under any definition.
    if let Some(finding) =
        findings.into_iter().next().filter(|finding| finding.kind == crate::support::finding::Kind::Record)
    {
        return Err(finding.error);
    }
    let (mut scratch, mut previous) = (Buffer::default(), None);
    let is_typed = layout.table.origin == Origin::CreateTable;
    for record in records.iter(page, layout).filter(|_| page.level() == 0) {
        let misfit = |cause: &str| Err(record.locate(Error::new(cause)));
        if !trusted && !record.has_plausible_transaction() {
            return misfit("the record has no transaction id where the definition's key ends");
        }
        record.check_values(is_typed && !trusted, &mut scratch).map_err(|error| record.locate(error))?;
        if layout.has_exact_order() && previous.replace(record.key()).is_some_and(|previous| previous >= record.key()) {
            return misfit("the records are not in the order of the definition's key");
        }
    }
    Ok(())
}

/// Signed and unsigned integers have one size, and differ by half their range. Read with the wrong sign,
/// ordinary small numbers all land in a sliver of it.
#[derive(Default)]
struct Signs {
    /// For each column, its values in that sliver; `None` once one was outside.
    in_sliver: BTreeMap<u16, Option<BTreeSet<u64>>>,
}

impl Signs {
    fn observe(&mut self, record: Fields<'_>) {
        for (field, span) in record.iter().filter(|(_, span)| span.content == Content::Inline) {
            let column = record.layout.column(field);
            if matches!(column.kind, ColumnType::Integer { bytes: 3.. }) && column.is_users() {
                let (stored, values) =
                    (record.stored(span), self.in_sliver.entry(field.column).or_insert(Some(BTreeSet::new())));
                match values {
                    Some(values) if stored.block::<1>(0) == [if column.unsigned { 0x80 } else { 0 }] => {
                        values.extend((values.len() < SIGN_WITNESSES).then(|| stored.unsigned()));
                    }
                    _ => *values = None,
                }
            }
        }
    }

    fn doubt(&self, layout: &Layout) -> Option<Error> {
        let is_doubted =
            |values: &Option<BTreeSet<u64>>| values.as_ref().is_some_and(|values| values.len() >= SIGN_WITNESSES);
        let column =
            &layout.table.columns[usize::from(*self.in_sliver.iter().find(|(_, values)| is_doubted(values))?.0)];
        let (is, should_be) = if column.unsigned { ("UNSIGNED", "signed") } else { ("signed", "UNSIGNED") };
        let cause = format!("column `{}` is {is}, but its values look like small {should_be} numbers", column.name);
        Some(Error::new(cause).hint("Correct the column, or pass --trust-dict if it is right"))
    }
}
