//! The files of one table, or the one file that several share, and the tables that open from them.

use std::path::PathBuf;
use std::sync::Arc;

use super::parts::{self, Part};
use super::{Described, OpenTable, tree};
use crate::catalog::database_options;
use crate::catalog::dictionary::{Definition, Found, Options, file_name};
use crate::model::schema::Origin;
use crate::storage::btree::BTree;
use crate::storage::tablespace::Tablespace;
use crate::storage::undo::UndoLogs;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};

pub(crate) struct Files<'a> {
    pub spaces: Vec<Arc<Tablespace>>,
    /// What each space's own dictionary says.
    found: Vec<Found>,
    /// The tables that a server's dictionary puts in the spaces; `None` for files that came alone.
    described: Option<Vec<Described>>,
    settled: Option<Definition>,
    options: &'a Options,
    /// Whether they were reached through their data directory, and so are recovered unless `--as-stored` says no.
    pub is_in_data_directory: bool,
    /// The logs by which open transactions are rolled back.
    pub undo: Option<Arc<UndoLogs>>,
    /// Whether the files were sought, and not named, so that a partition without one is a loss.
    pub should_be_whole: bool,
    /// What was wrong in finding the files and their definitions.
    pub findings: Vec<Finding>,
    pub notes: Vec<String>,
}

impl<'a> Files<'a> {
    pub fn open(paths: &[PathBuf], options: &'a Options) -> Result<Self> {
        Ok(Self::new(paths.iter().map(|path| options.open_space(path)).collect::<Result<_>>()?, options))
    }

    pub fn new(spaces: Vec<Arc<Tablespace>>, options: &'a Options) -> Self {
        let found = spaces.iter().map(Found::in_space).collect();
        Self { found, described: None, ..Self::described(spaces, Vec::new(), options) }
    }

    /// Spaces whose tables a server's dictionary gives.
    pub fn described(spaces: Vec<Arc<Tablespace>>, tables: Vec<Described>, options: &'a Options) -> Self {
        let (found, findings, notes) = Default::default();
        let (described, should_be_whole, is_in_data_directory) = (Some(tables), false, false);
        Self {
            spaces,
            found,
            described,
            settled: None,
            options,
            undo: None,
            should_be_whole,
            is_in_data_directory,
            findings,
            notes,
        }
    }

    /// Marks them as found in a folder, not named.
    pub fn sought(self) -> Self {
        Self { should_be_whole: true, ..self }
    }

    /// Says which of the tables in them is meant.
    pub fn settled_on(self, definition: Definition) -> Self {
        Self { settled: Some(definition), ..self }
    }

    pub fn add_described(&mut self, table: Described) {
        self.described.get_or_insert_default().push(table);
    }

    /// The tables that a server's dictionary puts in these spaces.
    pub fn described_tables(&self) -> &[Described] {
        self.described.as_deref().unwrap_or_default()
    }

    /// The file to ask for the definition: of partitions, only the first has it.
    fn leading(&self) -> Result<(&Arc<Tablespace>, &Found)> {
        let mut all = self.spaces.iter().zip(&self.found);
        let with_definition = all.clone().find(|(_, found)| !found.own.is_empty());
        with_definition.or_else(|| all.next()).ok_or_else(|| Error::new("no file was given"))
    }

    /// Whether neither `--dict`, an SDI nor a `.frm` defines anything for them.
    pub fn lacks_definition(&self) -> bool {
        self.options.dict.is_none()
            && self.leading().is_ok_and(|(space, found)| self.options.definitions(space, found).is_err())
    }

    /// The definitions of a server's tables: those of `--dict` where it has them, or else the server's own.
    fn described_definitions(&self, tables: &[Described]) -> Result<Vec<Definition>> {
        let Some(space) = self.spaces.first() else { return Ok(Vec::new()) };
        tables.iter().map(|table| self.options.in_place_of(&table.definition, space)).collect()
    }

    pub fn definition(&self) -> Result<Definition> {
        if let Some(definition) = &self.settled {
            return Ok(definition.clone());
        }
        let Some(tables) = &self.described else {
            let (space, found) = self.leading()?;
            return self.options.definition(space, found);
        };
        match &self.described_definitions(tables)?[..] {
            [only] => Ok(only.clone()),
            [] => Err(Error::new("the server's dictionary puts no table in it")),
            several => crate::catalog::dictionary::pick(several, self.options.table.as_deref(), &[]),
        }
        .map_err(|error| self.spaces.iter().fold(error, |error, space| error.in_file(&space.path)))
    }

    /// Every table in the files, or the one that `--table` names.
    pub fn all_definitions(&self) -> Result<Vec<Definition>> {
        if let Some(tables) = &self.described {
            return self.described_definitions(tables);
        }
        let (space, found) = self.leading()?;
        // A FULLTEXT index's files of 5.x have no definition anywhere.
        if file_name::is_old_fulltext(&space.path) && self.options.dict.is_none() {
            return Ok(Vec::new());
        }
        if !space.is_shared() || self.options.table.is_some() {
            return Ok(vec![self.definition()?]);
        }
        // A general tablespace may rightly be empty.
        let has_whole_sdi = found.findings.is_empty() && space.header.is_some_and(|header| header.flags.has_sdi());
        if has_whole_sdi { Ok(found.own.clone()) } else { self.options.definitions(space, found) }
    }

    /// The same for a walk over many files, where `--table` passes over the files of other tables.
    pub fn all_definitions_named(&self) -> Result<Vec<Definition>> {
        let is_filtered = self.options.dict.is_none() && self.described.is_none();
        let Some(name) = self.options.table.as_ref().filter(|_| is_filtered) else { return self.all_definitions() };
        let (space, found) = self.leading()?;
        if file_name::is_old_fulltext(&space.path) {
            return Ok(Vec::new());
        }
        Ok(self.options.definitions(space, found)?.into_iter().filter(|found| found.is_named(name)).collect())
    }

    /// What is wrong with the files' headers, lengths and dictionaries.
    pub fn damage(&self) -> Vec<Finding> {
        let of_space = |space: &Arc<Tablespace>| {
            let whole = space.damage().into_iter().map(|finding| finding.map(|error| error.in_file(&space.path)));
            whole.collect::<Vec<_>>()
        };
        self.spaces.iter().flat_map(of_space).chain(self.dictionary_damage()).collect()
    }

    /// What was wrong in finding the files and their definitions.
    pub fn dictionary_damage(&self) -> impl Iterator<Item = Finding> {
        self.found.iter().flat_map(|found| &found.findings).chain(&self.findings).cloned()
    }

    /// The table that the user means, with the damage met on the way.
    pub fn table(&self) -> Result<OpenTable> {
        self.table_as(&self.definition()?)
    }

    pub fn table_as(&self, definition: &Definition) -> Result<OpenTable> {
        let mut table = self.open_table(definition)?;
        table.findings.splice(..0, self.damage());
        Ok(table)
    }

    /// The table's own findings are in it, but not the files' [`damage`](Self::damage).
    pub fn open_table(&self, definition: &Definition) -> Result<OpenTable> {
        let mut notes = self.notes.clone();
        let definition = &self.with_database_charset(definition, &mut notes)?;
        let mut parts = self.parts(definition)?;
        parts.sort_by_key(|part| part.partition);
        let mut open = OpenTable { notes, ..OpenTable::new(definition.table.clone()) };
        open.lacks_foreign_keys = definition.table.origin == Origin::Frm && self.described.is_none();
        for (part, mut fitted) in parts.iter().zip(tree::open_all(&parts, definition, self.options)?) {
            if let Some(logs) = &self.undo {
                fitted.tree.roll_back(logs, part.table_id);
            }
            open.notes.extend(fitted.note);
            open.findings.append(&mut fitted.doubts);
            open.trees.push(fitted.tree);
        }
        BTree::align_partitions(&mut open.trees);
        // Fitting can correct a definition, and the partitions then share the one that holds for the first.
        if let Some(first) = open.trees.first() {
            open.table = first.layout.table.clone();
        }
        self.tell_of_missing_partitions(&parts, &mut open);
        open.notes.dedup();
        Ok(open)
    }

    /// The space of each partition that the files hold, by its position among the table's.
    pub fn placements(&self, definition: &Definition) -> Vec<(Option<usize>, &Arc<Tablespace>)> {
        let mut placed: Vec<_> = match &self.described {
            Some(_) => self.parts(definition).into_iter().flatten().map(|part| (part.partition, part.space)).collect(),
            None => self.spaces.iter().map(|space| (parts::partition_of(&definition.table, space), space)).collect(),
        };
        placed.sort_by_key(|(partition, _)| *partition);
        placed
    }

    /// A table that names no character set got its database's.
    fn with_database_charset(&self, definition: &Definition, notes: &mut Vec<String>) -> Result<Definition> {
        let first = self.spaces.first().filter(|_| definition.assumes_charset);
        let Some(collation) = first.and_then(|space| database_options::beside(&space.path)) else {
            return Ok(definition.clone());
        };
        let (source, charset) = (definition.source.display(), collation.charset.name);
        notes.push(format!("{source} names no character set, so text is read as {charset}, as db.opt says"));
        definition.with_default_collation(collation)
    }

    fn parts(&self, definition: &Definition) -> Result<Vec<Part<'_>>> {
        let table = &*definition.table;
        let Some(tables) = &self.described else {
            return parts::by_files(table, (&self.spaces, &self.found), self.options.dict.is_some());
        };
        let is_same = |other: &&Described| {
            let other = &other.definition.table;
            other.name == table.name && (other.schema == table.schema || table.schema.is_empty())
        };
        let only = tables.first().filter(|_| tables.len() == 1);
        let described = only.or_else(|| tables.iter().find(is_same));
        let described = described.ok_or_else(|| Error::new(format!("the dictionary has no table `{}`", table.name)))?;
        Ok(parts::by_dictionary(table, described, &self.spaces))
    }

    fn tell_of_missing_partitions(&self, parts: &[Part<'_>], open: &mut OpenTable) {
        let (name, total) = (open.table.full_name(), parts::partitions(&open.table).len());
        let Some(first) = parts.first().filter(|_| parts.len() < total) else { return };
        if self.should_be_whole {
            let missing = parts::missing(&open.table, parts).join(", ");
            let error = Error::new(format!("table {name} lacks the file of partition {missing}, and so those rows"));
            let folder = first.space.path.parent().unwrap_or(&first.space.path);
            open.findings.push(Kind::Missing.with(error.in_file(folder).hint("Give the folder that has it too")));
        } else if self.described.is_none() {
            open.notes.push(format!("reading {} of the {total} partitions of `{}`", parts.len(), open.table.name));
        }
    }
}
