//! The SYS_ tables inside `ibdata1`, whose own definitions are built into the server (dict/dict0boot.cc).

use std::sync::Arc;

use crate::catalog::server::spaces::Spaces;
use crate::catalog::stored_rows::{StoredRow, each_row_ever, each_row_of};
use crate::format::page::types;
use crate::format::record::Layout;
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnType, Index, IndexKind, KeyPart, Origin, Table, Tree};
use crate::storage::btree::{BTree, Location};
use crate::storage::tablespace::Tablespace;
use crate::storage::undo::UndoLogs;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};

/// The page that names the roots of the first four tables.
const DICT_HDR_PAGE: u32 = 7;

/// A table's name, the length of its key, and its columns, each with its size; 0 is a string.
pub(crate) struct SysTable(pub &'static str, usize, &'static [(&'static str, u8)]);

pub(crate) const SYS_TABLES: SysTable = SysTable(
    "SYS_TABLES",
    1,
    &[
        ("NAME", 0),
        ("ID", 8),
        ("N_COLS", 4),
        ("TYPE", 4),
        ("MIX_ID", 8),
        ("MIX_LEN", 4),
        ("CLUSTER_NAME", 0),
        ("SPACE", 4),
    ],
);
pub(crate) const SYS_COLUMNS: SysTable = SysTable(
    "SYS_COLUMNS",
    2,
    &[("TABLE_ID", 8), ("POS", 4), ("NAME", 0), ("MTYPE", 4), ("PRTYPE", 4), ("LEN", 4), ("PREC", 4)],
);
pub(crate) const SYS_INDEXES: SysTable = SysTable(
    "SYS_INDEXES",
    2,
    &[
        ("TABLE_ID", 8),
        ("ID", 8),
        ("NAME", 0),
        ("N_FIELDS", 4),
        ("TYPE", 4),
        ("SPACE", 4),
        ("PAGE_NO", 4),
        ("MERGE_THRESHOLD", 4),
    ],
);
pub(crate) const SYS_FIELDS: SysTable = SysTable("SYS_FIELDS", 2, &[("INDEX_ID", 8), ("POS", 4), ("COL_NAME", 0)]);
pub(crate) const SYS_FOREIGN: SysTable =
    SysTable("SYS_FOREIGN", 1, &[("ID", 0), ("FOR_NAME", 0), ("REF_NAME", 0), ("N_COLS", 4)]);
pub(crate) const SYS_FOREIGN_COLS: SysTable =
    SysTable("SYS_FOREIGN_COLS", 2, &[("ID", 0), ("POS", 4), ("FOR_COL_NAME", 0), ("REF_COL_NAME", 0)]);
pub(crate) const SYS_TABLESPACES: SysTable = SysTable("SYS_TABLESPACES", 1, &[("SPACE", 4), ("NAME", 0), ("FLAGS", 4)]);
pub(crate) const SYS_DATAFILES: SysTable = SysTable("SYS_DATAFILES", 1, &[("SPACE", 4), ("PATH", 0)]);

/// The first four tables: each one's id, which is its index's too, and the place of its root on the header page.
const BOOTSTRAP: [(&str, u64, usize); 4] =
    [("SYS_TABLES", 1, 70), ("SYS_COLUMNS", 2, 78), ("SYS_INDEXES", 3, 82), ("SYS_FIELDS", 4, 86)];

impl SysTable {
    fn definition(&self) -> Table {
        let Self(name, key_len, columns) = *self;
        let text = Collation::named("utf8mb4_bin").unwrap_or_else(Collation::binary);
        let column = |&(name, bytes): &(&str, u8)| {
            let kind = if bytes == 0 { ColumnType::Varchar { bytes: 4096 } } else { ColumnType::Integer { bytes } };
            Column { unsigned: true, nullable: true, collation: text, ..Column::new(name, kind) }
        };
        let mut table = Table::new(name.into(), Origin::Sdi, text);
        table.columns = columns.iter().map(column).collect();
        let parts = (0..key_len).map(|column| KeyPart { column, ..KeyPart::default() }).collect();
        table.indexes.push(Index { kind: IndexKind::Primary, parts, ..Index::default() });
        table.add_engine_columns();
        // 5.7 added MERGE_THRESHOLD and left older records without it, as an instant ADD COLUMN does.
        table.instant_cols = (name == SYS_INDEXES.0).then(|| columns.len() as u16 - 1);
        table
    }
}

pub(crate) struct SysTables {
    pub space: Arc<Tablespace>,
    undo: Option<Arc<UndoLogs>>,
    /// Each table's name, id and clustered index.
    pub(super) known: Vec<(String, u64, Tree)>,
}

impl SysTables {
    pub fn open(spaces: &Spaces<'_>) -> Result<Self> {
        let space = spaces.system()?;
        let header = space.page(DICT_HDR_PAGE).map_err(|lost| lost.error.in_file(&space.path))?;
        let tree = |id: u64, at: usize| Tree { id, root: header.page().u32(at), space_id: Some(space.id) };
        let known = BOOTSTRAP.map(|(name, id, at)| (name.to_owned(), id, tree(id, at))).into();
        drop(header);
        Ok(Self { space, undo: spaces.undo.clone(), known })
    }

    /// `None` for a table that this server does not have.
    pub fn tree(&self, table: &SysTable) -> Result<Option<BTree>> {
        let Some((_, id, root)) = self.known.iter().find(|(name, ..)| name == table.0) else { return Ok(None) };
        let lost = || Error::new("its root is lost").at_page(root.root);
        let location =
            Location::named(&self.space, *root).filter(|found| found.page_type == types::INDEX).ok_or_else(lost)?;
        let definition = table.definition();
        let instant_cols = definition.instant_cols;
        let layout = Layout::new(Arc::new(definition), location.compact, instant_cols)?;
        let mut tree = BTree::new(self.space.clone(), location, layout);
        if let Some(logs) = &self.undo {
            tree.roll_back(logs, Some(*id));
        }
        Ok(Some(tree))
    }

    /// The deleted rows too.
    pub fn each_row_ever(&self, table: &SysTable, visit: impl FnMut(&StoredRow<'_>)) {
        if let Ok(Some(tree)) = self.tree(table) {
            each_row_ever(&tree, visit);
        }
    }

    /// Gives `visit` each row of a table, and adds what could not be read to `findings`.
    pub fn each_row(&self, table: &SysTable, findings: &mut Vec<Finding>, visit: impl FnMut(&StoredRow<'_>)) {
        let faults = match self.tree(table) {
            Ok(tree) => {
                tree.map_or(Vec::new(), |tree| each_row_of(&tree, visit)).into_iter().map(Error::from).collect()
            }
            Err(error) => vec![error],
        };
        let in_table = |error: Error| error.context(format!("in {}", table.0)).in_file(&self.space.path);
        findings.extend(faults.into_iter().map(|error| Kind::Dictionary.with(in_table(error))));
    }
}
