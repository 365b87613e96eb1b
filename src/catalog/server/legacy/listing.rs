//! Every table of a server from before 8.0, or of MariaDB, as SYS_TABLES and SYS_INDEXES list them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use super::sys_tables::{SYS_DATAFILES, SYS_INDEXES, SYS_TABLES, SYS_TABLESPACES, SysTables};
use crate::catalog::dictionary::file_name;
use crate::catalog::open::StoredPart;
use crate::catalog::server::listed::{Listed, Role};
use crate::catalog::stored_rows::StoredRow;
use crate::model::schema::{RowFormat, Tree};
use crate::support::finding::Finding;

/// The first byte of the name of an index that is still being built.
const TEMP_INDEX_PREFIX: u8 = 0xFF;
const DICT_N_COLS_COMPACT: u64 = 1 << 31;
const DICT_TF_MASK_ZIP_SSIZE: u64 = 0b1_1110;
const DICT_TF_MASK_ATOMIC_BLOBS: u64 = 1 << 5;
/// In SYS_TABLESPACES.FLAGS.
const FSP_FLAGS_MASK_SHARED: u64 = 1 << 11;

/// A general tablespace of 5.7.
pub(crate) struct GeneralTablespace {
    pub space_id: u32,
    pub name: String,
    pub flags: u32,
    pub file: Option<PathBuf>,
}

impl GeneralTablespace {
    /// What finds its file.
    pub fn as_part(&self) -> StoredPart {
        StoredPart { space_id: self.space_id, file: self.file.clone(), ..StoredPart::default() }
    }
}

/// By SYS_TABLES.N_COLS and TYPE.
fn row_format((n_cols, flags): (u64, u64)) -> RowFormat {
    match () {
        _ if n_cols & DICT_N_COLS_COMPACT == 0 => RowFormat::Redundant,
        _ if flags & DICT_TF_MASK_ZIP_SSIZE != 0 => RowFormat::Compressed,
        _ if flags & DICT_TF_MASK_ATOMIC_BLOBS != 0 => RowFormat::Dynamic,
        _ => RowFormat::Compact,
    }
}

/// A row of SYS_INDEXES. `None` for an index that is still being built.
fn any_tree(row: &StoredRow<'_>) -> Option<(String, Tree)> {
    let name = row.bytes("NAME").filter(|name| name.first() != Some(&TEMP_INDEX_PREFIX))?;
    let (id, root, space_id) =
        (row.number("ID")?, row.number("PAGE_NO")? as u32, row.number("SPACE").map(|id| id as u32));
    Some((String::from_utf8_lossy(&name).into_owned(), Tree { id, root, space_id }))
}

/// A FULLTEXT index has no root.
fn named_tree(row: &StoredRow<'_>) -> Option<(String, Tree)> {
    any_tree(row).filter(|(_, tree)| tree.root != u32::MAX)
}

/// Every index that a row of SYS_INDEXES still tells of, deleted or not, with each name that its table has had.
pub(super) fn past_indexes(sys: &SysTables) -> Vec<(String, Tree)> {
    let (mut names, mut indexes) = (HashMap::<Option<u64>, Vec<String>>::new(), Vec::new());
    sys.each_row_ever(&SYS_TABLES, |row| {
        let name = row.text("NAME").map(|name| table_named_by(Path::new(&(name + ".ibd"))).full_name());
        names.entry(row.number("ID")).or_default().extend(name);
    });
    sys.each_row_ever(&SYS_INDEXES, |row| {
        let (Some((_, tree)), Some(names)) = (any_tree(row), names.get(&row.number("TABLE_ID"))) else { return };
        indexes.extend(names.iter().map(|name| (name.clone(), tree)));
    });
    indexes
}

/// Each row of SYS_TABLES, with its name as a file's: `shop/orders#P#p0.ibd`.
pub(super) fn stored_parts(sys: &SysTables, findings: &mut Vec<Finding>) -> Vec<(PathBuf, StoredPart)> {
    let mut trees: HashMap<u64, Vec<(String, Tree)>> = HashMap::new();
    sys.each_row(&SYS_INDEXES, findings, |row| {
        trees.entry(row.number("TABLE_ID").unwrap_or(0)).or_default().extend(named_tree(row));
    });
    let mut parts = Vec::new();
    sys.each_row(&SYS_TABLES, findings, |row| {
        let (Some(name), Some(table_id)) = (row.text("NAME"), row.number("ID")) else { return };
        let file = PathBuf::from(format!("{name}.ibd"));
        let part = StoredPart {
            partition: file_name::partition(&file),
            table_id,
            space_id: row.number("SPACE").unwrap_or(0) as u32,
            file: Some(file.clone()),
            row_format: row.number("N_COLS").zip(row.number("TYPE")).map(row_format),
            trees: trees.remove(&table_id).unwrap_or_default(),
        };
        parts.push((file, part));
    });
    parts
}

pub(super) fn general_tablespaces(sys: &SysTables, findings: &mut Vec<Finding>) -> Vec<GeneralTablespace> {
    let mut spaces = Vec::new();
    sys.each_row(&SYS_TABLESPACES, findings, |row| {
        let flags = row.number("FLAGS").filter(|flags| flags & FSP_FLAGS_MASK_SHARED != 0);
        // A table's own space is named after the table, with a slash.
        let name = row.text("NAME").filter(|name| !name.contains('/'));
        if let (Some(flags), Some(name), Some(id)) = (flags, name, row.number("SPACE")) {
            spaces.push(GeneralTablespace { space_id: id as u32, name, flags: flags as u32, file: None });
        }
    });
    sys.each_row(&SYS_DATAFILES, findings, |row| {
        if let Some(space) = spaces.iter_mut().find(|space| row.number("SPACE") == Some(space.space_id.into())) {
            space.file = row.text("PATH").map(PathBuf::from);
        }
    });
    spaces
}

fn folder_name(file: &Path) -> String {
    file.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy().into_owned()
}

/// The table that a file is named after, with nothing known of it yet.
pub(super) fn table_named_by(file: &Path) -> Listed {
    let role = match () {
        _ if file_name::is_leftover(file) => Role::Leftover,
        _ if file_name::is_fulltext_name(&file_name::stem(file)) => Role::Hidden,
        _ => Role::Table,
    };
    Listed { schema: file_name::unescape(&folder_name(file)), name: file_name::table(file), role, ..Listed::default() }
}

pub(super) fn list(
    parts: Vec<(PathBuf, StoredPart)>,
    general: &[GeneralTablespace],
    definitions: &[PathBuf],
) -> Vec<Listed> {
    let mut tables: BTreeMap<(String, String, bool), Listed> = BTreeMap::new();
    let key = |file: &Path| (folder_name(file), file_name::stem(file), file_name::is_leftover(file));
    for (file, mut part) in parts {
        let table = tables.entry(key(&file)).or_insert_with(|| table_named_by(&file));
        if let Some(space) = general.iter().find(|space| space.space_id == part.space_id) {
            (part.file, table.tablespace) = (space.file.clone(), Some(space.name.clone()));
        }
        table.parts.push(part);
    }
    let named: BTreeSet<_> = definitions.iter().map(|file| key(file)).collect();
    for file in definitions {
        // On Windows and macOS InnoDB has every name in lower case, while the files may keep the user's.
        let (folder, stem, is_leftover) = key(file);
        let lower =
            Some((folder.to_lowercase(), stem.to_lowercase(), is_leftover)).filter(|lower| !named.contains(lower));
        let known = Some(key(file)).filter(|key| tables.contains_key(key)).or(lower);
        if let Some(table) = known.and_then(|key| tables.get_mut(&key)) {
            let Listed { schema, name, .. } = table_named_by(file);
            (table.schema, table.name, table.definition_file) = (schema, name, Some(file.clone()));
            table.role = if table.role == Role::Hidden { Role::Table } else { table.role };
        }
    }
    // Where the .frm is lost, the order in which partitions were made is the best guide to their order.
    tables.values_mut().for_each(|table| table.parts.sort_by_key(|part| part.table_id));
    tables.into_values().collect()
}
