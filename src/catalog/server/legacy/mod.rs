//! The dictionary of MySQL before 8.0, and of MariaDB: InnoDB's SYS_ tables, and a `.frm` for each table.

mod columns;
mod foreign_keys;
mod listing;
mod sys_tables;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::listed::Listed;
use super::spaces::Spaces;
use crate::catalog::dictionary::{self, Definition};
use crate::catalog::open::partition_name;
use crate::model::schema::{Origin, Table, Tree};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::read_file;
pub(crate) use listing::GeneralTablespace;
use sys_tables::SysTables;

pub(crate) struct Dictionary {
    sys: SysTables,
    pub general_tablespaces: Vec<GeneralTablespace>,
    foreign_keys: OnceLock<foreign_keys::ForeignKeys>,
    columns: OnceLock<columns::Columns>,
}

fn read_frm(file: &Path, version: u32) -> Result<Definition> {
    let mut definitions = dictionary::parse(&read_file(file)?, file, version)?;
    definitions.pop().ok_or_else(|| Error::new("it defines no table").in_file(file))
}

impl Dictionary {
    pub fn open(spaces: &Spaces<'_>, findings: &mut Vec<Finding>) -> Result<(Self, Vec<Listed>)> {
        let mut sys = SysTables::open(spaces)?;
        // The later SYS_ tables are listed in the first four, with no database.
        let (own, parts): (Vec<_>, Vec<_>) =
            listing::stored_parts(&sys, findings).into_iter().partition(|(file, _)| file.components().count() == 1);
        for (file, part) in own {
            let name = dictionary::file_name::stem(&file);
            sys.known.extend(part.clustered().map(|(_, tree)| (name, part.table_id, *tree)));
        }
        let general_tablespaces = listing::general_tablespaces(&sys, findings);
        let listed = listing::list(parts, &general_tablespaces, &spaces.directory.definition_files);
        Ok((Self { sys, general_tablespaces, foreign_keys: OnceLock::new(), columns: OnceLock::new() }, listed))
    }

    pub fn past_indexes(&self) -> Vec<(String, Tree)> {
        listing::past_indexes(&self.sys)
    }

    pub fn definition(
        &self,
        listed: &Listed,
        version: u32,
        findings: &mut Vec<Finding>,
        notes: &mut Vec<String>,
    ) -> Result<Definition> {
        let mut definition = match listed.definition_file.as_ref().map(|file| read_frm(file, version)) {
            Some(Ok(definition)) => definition,
            Some(Err(error)) => {
                findings.push(Kind::Dictionary.with(error));
                self.without_frm(listed, version, findings, notes)?
            }
            None => self.without_frm(listed, version, findings, notes)?,
        };
        let table = Arc::make_mut(&mut definition.table);
        (table.schema, table.name) = (listed.schema.clone(), listed.name.clone());
        if table.partitioning.is_none() && listed.tablespace.is_some() {
            table.options.tablespace.clone_from(&listed.tablespace);
        }
        table.row_format = listed.parts.first().and_then(|part| part.row_format).or(table.row_format);
        give_trees(table, listed);
        findings.extend(self.foreign_keys.get_or_init(|| foreign_keys::ForeignKeys::read(&self.sys)).add_to(table));
        Ok(definition)
    }

    fn without_frm(
        &self,
        listed: &Listed,
        version: u32,
        findings: &mut Vec<Finding>,
        notes: &mut Vec<String>,
    ) -> Result<Definition> {
        let (source, name) = (&self.sys.space.path, listed.full_name());
        let lost = |error: Error| error.context(format!("the definition of {name} is lost")).in_file(source);
        let part = listed.parts.first().ok_or_else(|| lost(Error::new("InnoDB does not know the table")))?;
        let columns = self.columns.get_or_init(|| columns::Columns::read(&self.sys));
        let draft = columns.draft(&listed.name, part).map_err(lost)?;
        let parsed = dictionary::parse(draft.statement.as_bytes(), source, version).map_err(lost)?.pop();
        let mut definition = parsed.ok_or_else(|| lost(Error::new("its columns make no table")))?;
        // Signs and character sets are as sure as a .frm's.
        Arc::make_mut(&mut definition.table).origin = Origin::Frm;
        notes.push(format!(
            "{name} has no .frm that can be read, so its definition is from SYS_COLUMNS, which has no defaults, \
             AUTO_INCREMENT, display widths, virtual columns, partitions or options, and rounds the digits of a \
             second up to an even count"
        ));
        if !draft.doubts.is_empty() {
            let error = Error::new(format!("without the .frm of {name}, {}", draft.doubts.join("; "))).in_file(source);
            findings.push(
                Kind::Dictionary.with(error.hint("Correct the output of `ibdinspect ddl`, and give it with --dict")),
            );
        }
        Ok(definition)
    }
}

/// Gives a `.frm`'s indexes the ids and roots that only InnoDB knows.
fn give_trees(table: &mut Table, listed: &Listed) {
    let positions = |trees: &[(String, Tree)], table: &Table| -> Vec<(usize, Tree)> {
        let position = |name: &str| table.indexes.iter().position(|index| index.name.eq_ignore_ascii_case(name));
        trees.iter().filter_map(|(name, tree)| Some((position(name)?, *tree))).collect()
    };
    for part in &listed.parts {
        let trees = positions(&part.trees, table);
        let Some(name) = &part.partition else {
            table.id = Some(part.table_id);
            trees.into_iter().for_each(|(position, tree)| table.indexes[position].tree = Some(tree));
            continue;
        };
        let mut partitions = table.partitioning.iter_mut().flat_map(|all| &mut all.partitions);
        if let Some(partition) = partitions.find(|partition| partition_name(partition) == *name) {
            (partition.table_id, partition.trees) = (Some(part.table_id), trees);
        }
    }
}
