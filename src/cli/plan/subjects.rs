//! The tables to plan for, and the server that wrote them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::catalog::dictionary::ASSUMED_SERVER;
use crate::catalog::open::Files;
use crate::catalog::sources::{Given, Sources};
use crate::cli::Context;
use crate::jobs::plan::{Facts, Subject, refuse_mariadb};
use crate::model::schema::{ASSUMED_MARIADB, Origin, Table, version_text};
use crate::storage::btree::BTree;
use crate::storage::tablespace::Integrity;
use crate::support::error::{Error, Result};
use crate::support::text::read_file;

/// What a file from before 8.0 is taken for where no `.frm` tells its server.
const ASSUMED_LEGACY_SERVER: u32 = 50744;
const FIRST_ONLINE_DDL: u32 = 50600;

struct Loader<'a> {
    context: &'a Context<'a>,
    server: Option<u32>,
    subjects: Vec<Subject>,
    /// The newest server that any file names: a table keeps its old one's number through an upgrade.
    newest: Option<u32>,
}

pub(super) fn load(paths: &[PathBuf], server: Option<u32>, context: &Context<'_>) -> Result<(Vec<Subject>, u32)> {
    let mut loader = Loader { context, server, subjects: Vec::new(), newest: None };
    let mut texts = Vec::new();
    // A table that cannot be read matters only if a statement names it, and that is then an error.
    let pass_over = |error: Error| match error.file() {
        Some(file) if paths.iter().any(|path| path == file) => Err(error),
        _ => {
            context.console.note(format!("passed over {error}"));
            Ok(())
        }
    };
    let add = |path: &Path, given: Given<'_>| match given {
        Given::Files(files) => loader.add_tablespaces(&files),
        Given::Text(file) => {
            texts.push((path.to_owned(), file));
            Ok(())
        }
    };
    let options = context.options_for_every_table()?;
    context.each_group(&context.told(Sources::open(paths, &options)), add, pass_over)?;
    texts.iter().try_for_each(|(path, file)| loader.add_definitions(file, path))?;
    for path in paths.iter().filter(|path| path.is_dir()).flat_map(|folder| definition_files(folder)) {
        // A data directory has .frm files of views and of other engines, and JSON that is no dictionary.
        let _ = read_file(&path).and_then(|file| loader.add_definitions(&file, &path));
    }
    loader.finish(&paths[0])
}

fn definition_files(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let files =
        walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().flatten().map(walkdir::DirEntry::into_path);
    files.filter(|path| {
        path.extension().is_some_and(|extension| extension == "frm" || extension == "json") && path.is_file()
    })
}

/// Whether its root is a leaf with no record, which is how the server tells.
fn is_empty(tree: &BTree) -> Option<bool> {
    let root = tree.space.read(tree.location.root?);
    matches!(root.integrity, Integrity::Sound(_)).then(|| root.page().record_count() == 0)
}

impl Loader<'_> {
    fn add(&mut self, table: Table, facts: Facts) {
        let version = table.written_by();
        self.newest = self.newest.max(version);
        self.subjects.push(Subject { table, facts });
    }

    fn add_definitions(&mut self, file: &[u8], path: &Path) -> Result<()> {
        let version = self.server.or(self.newest).unwrap_or(ASSUMED_SERVER);
        for definition in
            self.context.options.parse(file, path, version)?.into_iter().filter(|found| !found.table.hidden)
        {
            self.add(Table::clone(&definition.table), Facts::default());
        }
        Ok(())
    }

    /// They are only to be refused by name. An old `.frm` beside MariaDB's pages can be MySQL's.
    fn add_mariadb_tables(&mut self, files: &Files<'_>) -> Result<()> {
        for definition in files.all_definitions()? {
            let mysql_version = definition.table.mysql_version.max(ASSUMED_MARIADB);
            self.add(Table { mysql_version, ..Table::clone(&definition.table) }, Facts::default());
        }
        Ok(())
    }

    fn add_tablespaces(&mut self, files: &Files<'_>) -> Result<()> {
        if files.spaces.iter().any(|space| space.is_mariadb()) {
            return self.add_mariadb_tables(files);
        }
        self.context.console.report(&mut files.damage());
        for definition in files.all_definitions()?.iter().filter(|found| !found.table.hidden) {
            let open = files.open_table(definition)?;
            let Some(space) = open.trees.first().map(|tree| &tree.space) else { continue };
            let mut table = Table::clone(&open.table);
            if table.origin != Origin::Sdi {
                let first = &open.trees[0];
                table.row_format = first.space.row_format(|| Some(first.location.compact)).or(table.row_format);
            }
            let is_whole = open.trees.len() >= table.partitioning.as_ref().map_or(1, |all| all.partitions.len());
            let emptiness: Option<Vec<bool>> = open.trees.iter().map(is_empty).collect();
            let facts = Facts {
                page_size: space.size.logical,
                bytes: (is_whole && !space.is_shared())
                    .then(|| open.trees.iter().map(|tree| tree.space.byte_count()).sum()),
                is_empty: emptiness.map(|trees| !trees.contains(&false)).filter(|is_empty| is_whole || !is_empty),
            };
            self.newest = self.newest.max(space.header.and_then(|header| header.server_version));
            self.add(table, facts);
        }
        Ok(())
    }

    fn finish(mut self, first_path: &Path) -> Result<(Vec<Subject>, u32)> {
        // A tablespace knows more than the definition beside it, and came first.
        let mut seen = HashSet::new();
        self.subjects.retain(|subject| seen.insert(subject.table.full_name()));
        refuse_mariadb(&self.subjects)?;
        let Some(first) = self.subjects.first() else {
            return Err(Error::new("it holds no table")
                .in_file(first_path)
                .hint("Give a table's .ibd, its definition, or a folder of them"));
        };
        let version = match self.server.or(self.newest) {
            Some(version @ ..FIRST_ONLINE_DDL) => {
                let error =
                    Error::new(format!("it was written by MySQL {}, which has no online DDL", version_text(version)));
                return Err(error.in_file(first_path).hint("Name the server that has it now with --server"));
            }
            Some(version) => version,
            None => {
                let assumed = if first.table.mysql_version < 80000 { ASSUMED_LEGACY_SERVER } else { ASSUMED_SERVER };
                self.context.console.note(format!(
                    "no file tells the server, so this is for MySQL {}; --server names another",
                    version_text(assumed)
                ));
                assumed
            }
        };
        Ok((self.subjects, version))
    }
}
