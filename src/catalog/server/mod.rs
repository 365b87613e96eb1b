//! A server's data directory: its logs, its dictionary, and the tables that the two lead to.

pub(crate) mod directory;
mod legacy;
mod listed;
mod modern;
mod spaces;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::dictionary::Definition;
use super::open::{Described, Files, OpenTable, StoredPart};
use crate::format::page::index::PAGE_MAX_TRX_ID;
use crate::model::schema::{Origin, Tree};
use crate::storage::recovery::Recovery;
use crate::storage::tablespace::Tablespace;
use crate::storage::undo::UndoLogs;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;
use directory::{DICTIONARY_SPACE, Directory, SYSTEM_SPACE};
pub(crate) use legacy::GeneralTablespace;
pub(crate) use listed::{Listed, Role, is_server_schema};
pub(crate) use spaces::Spaces;

enum Dictionary {
    Modern(modern::Dictionary),
    Legacy(legacy::Dictionary),
}

pub(crate) struct Server<'a> {
    pub spaces: Spaces<'a>,
    dictionary: Option<Dictionary>,
    /// Every table that the dictionary lists, by database and name. Views are not among them.
    pub tables: Vec<Listed>,
    /// What is wrong with the dictionary. With any of these, the list of tables may be short.
    damage: Vec<Finding>,
}

fn open_dictionary(spaces: &Spaces<'_>, damage: &mut Vec<Finding>) -> Result<(Dictionary, Vec<Listed>)> {
    let has_sdi = |system: Arc<Tablespace>| system.header.is_some_and(|header| header.flags.has_sdi());
    if spaces.directory.dictionary_file.is_some() || spaces.system().is_ok_and(has_sdi) {
        modern::Dictionary::open(spaces, damage).map(|(dictionary, tables)| (Dictionary::Modern(dictionary), tables))
    } else {
        legacy::Dictionary::open(spaces, damage).map(|(dictionary, tables)| (Dictionary::Legacy(dictionary), tables))
    }
}

impl<'a> Server<'a> {
    /// Never fails: a directory whose dictionary is lost has no tables of its own, and only [`Self::unknown_files`].
    pub fn open(spaces: Spaces<'a>) -> Self {
        let mut damage = Vec::new();
        let opened = open_dictionary(&spaces, &mut damage).map_err(|error| damage.push(Kind::Dictionary.with(error)));
        let (dictionary, mut tables) = opened.map_or((None, Vec::new()), |(found, tables)| (Some(found), tables));
        tables.sort_by(|one, other| (&one.schema, &one.name).cmp(&(&other.schema, &other.name)));
        if let Some(last) = damage.pop() {
            let instead = "tables that the server's dictionary no longer gives are read by their own files";
            damage.push(last.map(|error| error.also(instead)));
        }
        Self { spaces, dictionary, tables, damage }
    }

    pub fn directory(&self) -> &Directory {
        &self.spaces.directory
    }

    pub fn path(&self) -> &Path {
        &self.directory().path
    }

    /// `None` with `--as-stored`.
    pub fn recovery(&self) -> Option<&Arc<Recovery>> {
        self.spaces.recovery.as_ref()
    }

    /// `None` with `--as-stored`, and where `ibdata1` is lost.
    pub fn undo(&self) -> Option<&Arc<UndoLogs>> {
        self.spaces.undo.as_ref()
    }

    /// Whether its dictionary is `mysql.ibd`.
    pub fn is_modern(&self) -> bool {
        matches!(self.dictionary, Some(Dictionary::Modern(_)))
    }

    pub fn is_mariadb(&self) -> bool {
        !self.is_modern() && self.spaces.is_mariadb()
    }

    pub fn has_whole_dictionary(&self) -> bool {
        self.damage.is_empty()
    }

    /// What is wrong with the logs and the dictionary.
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.spaces.findings.iter().chain(&self.damage)
    }

    /// What crash recovery did, and the transactions that it left prepared.
    pub fn notes(&self) -> Vec<String> {
        let open = self.undo().map_or(0, |logs| logs.open_count()) as u64;
        let redone = self.recovery().and_then(|recovery| recovery.summary());
        let rolled_back =
            (open > 0 || redone.is_some()).then(|| format!("rolled back {}", counted(open, "transaction")));
        let done: Vec<String> = redone.into_iter().chain(rolled_back).collect();
        let summary = (!done.is_empty()).then(|| format!("{}: {}", self.path().display(), done.join("; ")));
        summary.into_iter().chain(self.undo().into_iter().flat_map(|logs| logs.notes())).collect()
    }

    pub fn table_named(&self, schema: &str, name: &str) -> Option<&Listed> {
        self.tables.iter().find(|table| table.schema == schema && table.name == name)
    }

    /// The table that has this id in InnoDB. Each partition has an id of its own.
    pub fn table_with_id(&self, id: u64) -> Option<&Listed> {
        self.tables.iter().find(|table| table.parts.iter().any(|part| part.table_id == id))
    }

    /// One of the InnoDB tables of the `mysql` database, whatever `--dict` and `--table` say.
    pub fn own_table(&self, name: &str) -> Result<OpenTable> {
        if let Some(Dictionary::Modern(dictionary)) = &self.dictionary
            && dictionary.tables.has(name)
        {
            return dictionary.tables.table(name);
        }
        let absent = || Error::new(format!("it has no table mysql/{name}")).in_file(self.path());
        let files = self.files(self.table_named("mysql", name).ok_or_else(absent)?)?;
        files.table_as(&files.described_tables().first().ok_or_else(absent)?.definition)
    }

    /// Those of a server from before 8.0. Later ones are in `mysql.tablespaces`.
    pub fn general_tablespaces(&self) -> &[GeneralTablespace] {
        match &self.dictionary {
            Some(Dictionary::Legacy(dictionary)) => &dictionary.general_tablespaces,
            _ => &[],
        }
    }

    /// Why a table has no rows that can be read, where the dictionary alone shows that.
    pub fn refusal(&self, table: &Listed) -> Option<Error> {
        let cause = match &table.other_engine {
            Some(engine) => format!("its engine is {engine}, not InnoDB"),
            None if table.parts.is_empty() => "InnoDB has no tablespace for it: it may have been discarded".into(),
            None => return None,
        };
        Some(Error::new(cause).context(format!("table {}", table.full_name())).in_file(self.path()))
    }

    /// `first_space` holds the table's first part. What is met on the way goes to `files`.
    fn describe(
        &self,
        table: &Listed,
        first_space: Option<&Arc<Tablespace>>,
        files: &mut Files<'_>,
    ) -> Result<Described> {
        let mut definition = match &self.dictionary {
            Some(Dictionary::Modern(modern)) => {
                modern.definition(table, (first_space, &self.spaces), &mut files.findings)?
            }
            Some(Dictionary::Legacy(legacy)) => {
                legacy.definition(table, self.spaces.version(), &mut files.findings, &mut files.notes)?
            }
            None => return Err(Error::new("the server's dictionary is lost").in_file(self.path())),
        };
        if definition.table.is_mariadb() {
            self.add_root_counter(&mut definition, table);
        }
        let parts = table.parts.clone();
        // The key that holds the rows can move in a .frm, while InnoDB keeps its trees.
        let clustered =
            parts.first().and_then(StoredPart::clustered).filter(|_| definition.table.origin == Origin::Frm);
        let position = |name: &str| definition.table.indexes.iter().position(|key| key.name.eq_ignore_ascii_case(name));
        if let Some(position) = clustered.and_then(|(name, _)| position(name)) {
            definition = definition.clustered_by(position);
        }
        Ok(Described { definition, parts })
    }

    /// MariaDB keeps the last AUTO_INCREMENT value in the clustered index's root, in a field that is otherwise unused.
    fn add_root_counter(&self, definition: &mut Definition, table: &Listed) {
        let last = |part: &StoredPart| {
            let (space, (_, tree)) = (self.spaces.of(part).ok()?, part.clustered()?);
            Some(space.page(tree.root).ok()?.page().u64(PAGE_MAX_TRX_ID))
        };
        if definition.table.columns.iter().any(|column| column.declared.auto_increment) {
            let next = table.parts.iter().filter_map(last).max().map(|last| last.saturating_add(1));
            Arc::make_mut(&mut definition.table).options.auto_increment = next;
        }
    }

    /// The table's definition, even where its files are gone.
    pub fn definition(&self, table: &Listed) -> Result<(Definition, Files<'a>)> {
        let mut met = Files::described(Vec::new(), Vec::new(), self.spaces.options);
        let space = table.parts.first().and_then(|part| self.spaces.of(part).ok());
        Ok((self.describe(table, space.as_ref(), &mut met)?.definition, met))
    }

    fn files_in(&self, spaces: Vec<Arc<Tablespace>>) -> Files<'a> {
        self.recovered(Files::described(spaces, Vec::new(), self.spaces.options))
    }

    fn recovered(&self, mut files: Files<'a>) -> Files<'a> {
        (files.undo, files.is_in_data_directory) = (self.undo().cloned(), true);
        let unsound = files
            .spaces
            .iter()
            .filter_map(|space| Some(self.recovery()?.unsound(space.id)?.map(|error| error.in_file(&space.path))));
        files.findings.extend(unsound.collect::<Vec<_>>());
        files
    }

    /// The files of a table, with its definition. A partition whose file is lost is a finding.
    pub fn files(&self, table: &Listed) -> Result<Files<'a>> {
        self.files_of_parts(table, |_| true)
    }

    /// The same for only some of its parts.
    pub fn files_of_parts(&self, table: &Listed, is_wanted: impl Fn(&StoredPart) -> bool) -> Result<Files<'a>> {
        self.refusal(table).map_or(Ok(()), Err)?;
        let (mut spaces, mut faults) = (Vec::<Arc<Tablespace>>::new(), Vec::new());
        for part in table.parts.iter().filter(|part| is_wanted(part)) {
            let partition = part.partition.as_ref().map_or(String::new(), |name| format!(", partition {name}"));
            match self.spaces.of(part) {
                Ok(space) if spaces.iter().any(|other| other.id == space.id) => {}
                Ok(space) => spaces.push(space),
                Err(error) => faults.push(error.context(format!("table {}{partition}", table.full_name()))),
            }
        }
        if spaces.is_empty() && !faults.is_empty() {
            return Err(faults.swap_remove(0));
        }
        let mut files = self.files_in(spaces);
        let named = |finding: Finding| finding.map(|error| error.context(format!("table {}", table.full_name())));
        files.findings = files.findings.into_iter().map(named).collect();
        files.findings.extend(faults.into_iter().map(|error| Kind::Missing.with(error)));
        self.add_table(table, &mut files)?;
        Ok(files)
    }

    fn add_table(&self, table: &Listed, files: &mut Files<'a>) -> Result<()> {
        // Before 8.0 nothing defines the parts of a FULLTEXT index.
        if table.role == Role::Hidden && !self.is_modern() {
            return Ok(());
        }
        let first_id = table.parts.first().map(|part| part.space_id);
        let first_space = files.spaces.iter().find(|space| Some(space.id) == first_id).cloned();
        let described = self.describe(table, first_space.as_ref(), files)?;
        files.add_described(described);
        Ok(())
    }

    /// A space that tables share, with those of them that are wanted.
    pub fn shared_files(&self, space: Arc<Tablespace>, is_wanted: impl Fn(&Listed) -> bool) -> Files<'a> {
        let id = space.id;
        let mut files = self.files_in(vec![space]);
        let is_inside = |table: &&Listed| table.parts.iter().any(|part| part.space_id == id);
        for table in self.tables.iter().filter(is_inside).filter(|table| is_wanted(table)) {
            if let Err(error) = self.add_table(table, &mut files) {
                files.findings.push(Kind::Dictionary.with(error));
            }
        }
        files
    }

    /// Spaces that were opened apart from the directory, with the tables that its dictionary puts in them.
    pub fn describing(&self, spaces: &[Arc<Tablespace>]) -> Files<'a> {
        let mut files = Files::described(spaces.to_vec(), Vec::new(), self.spaces.options);
        let is_inside =
            |part: &StoredPart| spaces.iter().any(|space| space.id == part.space_id && part.could_be_in(space));
        for table in self.tables.iter().filter(|table| table.parts.iter().any(is_inside)) {
            if let Err(error) = self.add_table(table, &mut files) {
                files.findings.push(Kind::Dictionary.with(error));
            }
        }
        files
    }

    /// Files that the dictionary does not know, recovered like the rest, and read by their own SDI or `.frm`.
    pub fn loose_files(&self, spaces: Vec<Arc<Tablespace>>) -> Files<'a> {
        self.recovered(Files::new(spaces, self.spaces.options))
    }

    /// The tablespaces that no table of the dictionary has, and the `.frm` files of tables that InnoDB does not know.
    pub fn unknown_files(&self) -> Vec<PathBuf> {
        let general = self.general_tablespaces().iter().map(GeneralTablespace::as_part).collect::<Vec<_>>();
        let parts = self.tables.iter().flat_map(|table| &table.parts).chain(&general);
        let is_own_file = |part: &&StoredPart| !matches!(part.space_id, SYSTEM_SPACE | DICTIONARY_SPACE);
        let known: BTreeSet<PathBuf> = parts.filter(is_own_file).filter_map(|part| self.spaces.file_of(part)).collect();
        let defined: BTreeSet<&PathBuf> =
            self.tables.iter().filter_map(|table| table.definition_file.as_ref()).collect();
        let definitions: BTreeSet<&PathBuf> =
            self.directory().definition_files.iter().filter(|file| !defined.contains(file)).collect();
        // A dictionary that lags behind a RENAME TABLE gives the file to the old name.
        let is_unknown = |file: &&PathBuf| !known.contains(*file) || definitions.contains(&file.with_extension("frm"));
        let spaces = self.directory().table_files.iter().filter(is_unknown);
        spaces.chain(definitions.iter().copied()).cloned().collect()
    }

    /// Every index that the dictionary's pages still tell of, with its table's full name. Deleted rows stay there until
    /// later DDL takes their room.
    pub fn past_indexes(&self) -> Vec<(String, Tree)> {
        match &self.dictionary {
            Some(Dictionary::Modern(dictionary)) => dictionary.past_indexes(),
            Some(Dictionary::Legacy(dictionary)) => dictionary.past_indexes(),
            None => Vec::new(),
        }
    }

    /// The system tablespace and the general ones, which outlive their tables.
    pub fn spaces_of_many_tables(&self) -> Vec<Arc<Tablespace>> {
        let at_top = self.directory().table_files.iter().filter(|file| directory::folder_of(file) == self.path());
        let general = at_top.filter_map(|file| self.spaces.open_files(std::slice::from_ref(file)).ok());
        self.spaces.system().into_iter().chain(general.filter(|space| space.is_shared())).collect()
    }

    /// The spaces that the server would delete or put back on starting, to finish a DDL statement that was cut short.
    pub fn spaces_in_ddl_log(&self) -> BTreeSet<u32> {
        let mut ids = BTreeSet::new();
        if let Some(Dictionary::Modern(dictionary)) = &self.dictionary {
            let add = |row: &super::stored_rows::StoredRow<'_>| ids.extend(row.number("space_id").map(|id| id as u32));
            dictionary.tables.each_row("innodb_ddl_log", &mut Vec::new(), add);
        }
        ids
    }
}
