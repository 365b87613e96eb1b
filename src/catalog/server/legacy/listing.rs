//! Every table of a server from before 8.0, or of MariaDB, as SYS_TABLES and SYS_INDEXES list them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use super::sys_tables::{SYS_DATAFILES, SYS_INDEXES, SYS_TABLES, SYS_TABLESPACES, SysTables};
use crate::catalog::dictionary::file_name;
use crate::catalog::open::StoredPart;
use crate::catalog::server::listed::{Listed, Role};
use crate::model::schema::Tree;
use crate::support::finding::Finding;

/// The first byte of the name of an index that is still being built.
const TEMP_INDEX_PREFIX: u8 = 0xFF;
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

/// Each row of SYS_TABLES, with its name as a file's: `shop/orders#P#p0.ibd`.
pub(super) fn stored_parts(sys: &SysTables, findings: &mut Vec<Finding>) -> Vec<(PathBuf, StoredPart)> {
    let mut trees: HashMap<u64, Vec<(String, Tree)>> = HashMap::new();
    sys.each_row(&SYS_INDEXES, findings, |row| {
        let name = row.bytes("NAME").filter(|name| name.first() != Some(&TEMP_INDEX_PREFIX));
        let root = row.number("PAGE_NO").map(|root| root as u32).filter(|root| *root != u32::MAX);
        if let (Some(name), Some(root), Some(id), Some(table)) = (name, root, row.number("ID"), row.number("TABLE_ID"))
        {
            let tree = Tree { id, root, space_id: row.number("SPACE").map(|space| space as u32) };
            trees.entry(table).or_default().push((String::from_utf8_lossy(&name).into_owned(), tree));
        }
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
    tables.into_values().collect()
}
