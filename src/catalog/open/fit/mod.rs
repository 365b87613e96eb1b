//! Tests a definition that came from outside the file against the file's pages, before any row is printed. Where
//! the definition leaves something open, the pages choose.

mod charset;
mod key;
mod pages;
mod signs;

use std::sync::Arc;

use crate::catalog::dictionary::Definition;
use crate::catalog::guess::{self, Subject};
use crate::format::page::checksum::Algorithm;
use crate::format::record::Layout;
use crate::model::schema::{ColumnType, Origin, Table};
use crate::storage::btree::{BTree, Location};
use crate::storage::tablespace::{Integrity, Tablespace};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};

pub(super) struct Fitted {
    pub tree: BTree,
    /// How many records bear the definition out.
    pub records: usize,
    /// What was chosen for the user, and why.
    pub note: Option<String>,
    /// Choices that the pages could not settle, and that may give wrong values.
    pub doubts: Vec<Finding>,
    /// The definition with what these pages proved of it, which holds for the table's other partitions too.
    pub settled: Option<Definition>,
}

impl Fitted {
    /// A tree whose definition is the file's own.
    pub fn untested(tree: BTree) -> Self {
        Self { tree, records: 0, note: None, doubts: Vec::new(), settled: None }
    }

    fn add_note(&mut self, note: String) {
        self.note = Some(self.note.take().map_or_else(|| note.clone(), |earlier| format!("{earlier}; {note}")));
    }

    fn add_doubt(&mut self, doubt: Error) {
        self.doubts.push(Kind::Dictionary.with(doubt.in_file(&self.tree.space.path)));
    }
}

/// The tree that definitions are tried on.
#[derive(Clone, Copy)]
struct Trial<'a> {
    space: &'a Arc<Tablespace>,
    location: Location,
    instant_cols: Option<u16>,
    /// `--trust-dict`.
    trusted: bool,
}

pub(super) fn fitted(
    space: &Arc<Tablespace>,
    location: Location,
    definition: &Definition,
    instant_cols: Option<u16>,
    trusted: bool,
) -> Result<Fitted> {
    let trial = Trial { space, location, instant_cols, trusted };
    let fitted =
        if definition.assumes_charset { charset::choose(trial, definition) } else { key::choose(trial, definition) };
    fitted.map_err(|error| {
        trial
            .with_difference(error, definition)
            .context(format!("the definition in {} does not fit", definition.source.display()))
            .hint("Give this table's own definition with --dict")
    })
}

impl Trial<'_> {
    /// Adds what the records have that the definition lacks. In a shared file most trees are other tables'.
    fn with_difference(self, misfit: Error, definition: &Definition) -> Error {
        let subject = Subject { space: self.space.clone(), location: self.location };
        let layout = Layout::new(definition.table.clone(), self.location.compact, self.instant_cols).ok();
        match layout.filter(|_| !self.space.is_shared()).and_then(|layout| guess::difference(&subject, &layout)) {
            Some(difference) => misfit.also(format!("judging by the pages, {difference}")).hint(
                "Correct the definition or give this table's own with --dict; `ibdinspect ddl FILE --guess` drafts one",
            ),
            None => misfit,
        }
    }

    /// The first reading of the definition that fits, or else the misfit of the definition as given.
    fn first_reading(self, definition: &Definition) -> Result<Fitted> {
        let results = readings(&definition.table).into_iter().map(|table| self.reading(table));
        let (fitting, misfits): (Vec<_>, Vec<_>) = results.partition(Result::is_ok);
        let has_old_time =
            |fitted: &Fitted| fitted.tree.layout.table.columns.iter().any(|column| column.kind == ColumnType::OldTime);
        let is_ambiguous =
            fitting.iter().flatten().any(has_old_time) && fitting.iter().flatten().any(|fitted| !has_old_time(fitted));
        let best = fitting.into_iter().chain(misfits).next();
        let mut fitted = best.unwrap_or_else(|| Err(Error::new("it has no reading")))?;
        // The two forms of TIME have one size. Only servers that wrote the old checksum can have written the old form.
        if is_ambiguous && fitted.records > 0 && self.space.read(0).integrity == Integrity::Sound(Algorithm::Innodb) {
            fitted.add_note(format!(
                "TIME is read as MySQL 5.6.4 and later store it; for an older table, put /* 5.5 binary format */ after \
                 the type in {}, or give the .frm",
                definition.source.display()
            ));
        }
        Ok(fitted)
    }

    fn reading(self, table: Arc<Table>) -> Result<Fitted> {
        let layout = self.location.layout(self.space, table, self.instant_cols)?;
        let tree = BTree::new(self.space.clone(), self.location, layout);
        Ok(Fitted { records: pages::test(&tree, self.trusted)?, ..Fitted::untested(tree) })
    }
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
