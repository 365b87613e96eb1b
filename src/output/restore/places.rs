//! What must be there before a table: its database and its general tablespace.

use std::collections::BTreeSet;

use super::script::Script;
use crate::catalog::objects::{Database, GeneralTablespace, Objects};
use crate::catalog::open::OpenTable;
use crate::sql::ddl::quoted_text;
use crate::support::text::quoted_name;

/// Makes each database and tablespace once.
pub(crate) struct Places<'a> {
    objects: &'a Objects,
    databases: BTreeSet<String>,
    tablespaces: BTreeSet<String>,
    /// The statements that have not been taken yet.
    pending: String,
    pub notes: Vec<String>,
}

impl<'a> Places<'a> {
    pub fn new(objects: &'a Objects) -> Self {
        let (databases, tablespaces, pending, notes) = Default::default();
        Self { objects, databases, tablespaces, pending, notes }
    }

    /// Those with no table too.
    pub fn add_all_databases(&mut self) {
        self.objects.databases.iter().for_each(|database| self.add_database(database));
    }

    pub fn add_all_tablespaces(&mut self) {
        self.objects.tablespaces.iter().for_each(|tablespace| self.add_tablespace(tablespace));
    }

    /// Adds what a table needs. What no dictionary describes is made from the table's own file.
    pub fn prepare_for(&mut self, schema: &str, open: &OpenTable) {
        let described = self.objects.databases.iter().find(|database| database.name == schema);
        self.add_database(described.unwrap_or(&Database::named(schema)));
        let is_general = |name: &&String| !name.starts_with("innodb_") && *name != "mysql";
        let Some(name) = open.table.options.tablespace.as_ref().filter(is_general) else { return };
        let of_file = open.trees.first().map(|tree| GeneralTablespace {
            name: name.clone(),
            file: tree.space.path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            block_size: tree.space.size.zip.then_some(tree.space.size.physical),
            is_encrypted: open.table.options.encrypted,
            autoextend_size: 0,
        });
        let described = self.objects.tablespaces.iter().find(|tablespace| tablespace.name == *name);
        described.or(of_file.as_ref()).into_iter().for_each(|tablespace| self.add_tablespace(tablespace));
    }

    /// The statements added since the last call.
    pub fn take(&mut self) -> String {
        std::mem::take(&mut self.pending)
    }

    pub fn take_script(&mut self) -> Script {
        let mut script = Script::new("databases");
        script.add(self.take());
        script
    }

    fn add_database(&mut self, database: &Database) {
        if !self.databases.insert(database.name.clone()) {
            return;
        }
        self.pending += &format!("CREATE DATABASE IF NOT EXISTS {}", quoted_name(&database.name));
        match database.collation.as_ref().map(|collation| collation.as_str()) {
            Some("binary") => self.pending += " CHARACTER SET binary",
            Some(collation) => {
                let charset = collation.split('_').next().unwrap_or_default();
                self.pending += &format!(" CHARACTER SET {charset} COLLATE {collation}");
            }
            None => {}
        }
        if !database.comment.is_empty() {
            self.pending += &format!(" COMMENT {}", quoted_text(&database.comment));
        }
        self.pending += if database.is_encrypted { " ENCRYPTION 'Y';\n" } else { ";\n" };
    }

    fn add_tablespace(&mut self, tablespace: &GeneralTablespace) {
        if !self.tablespaces.insert(tablespace.name.clone()) {
            return;
        }
        // The new server need not have the old one's folders, or be allowed to use them.
        let (folder, file) = tablespace.file.rsplit_once(['/', '\\']).unwrap_or((".", &tablespace.file));
        if folder != "." {
            self.notes
                .push(format!("tablespace {} was in {folder}, and is made in the data directory", tablespace.name));
        }
        let clauses = [
            Some(format!("CREATE TABLESPACE {} ADD DATAFILE {}", quoted_name(&tablespace.name), quoted_text(file))),
            (tablespace.autoextend_size > 0).then(|| format!("AUTOEXTEND_SIZE={}", tablespace.autoextend_size)),
            tablespace.block_size.map(|size| format!("FILE_BLOCK_SIZE={size}")),
            tablespace.is_encrypted.then(|| "ENCRYPTION='Y'".into()),
            Some("ENGINE=InnoDB;\n".into()),
        ];
        self.pending += &clauses.into_iter().flatten().collect::<Vec<_>>().join(" ");
    }
}
