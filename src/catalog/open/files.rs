//! From files to a table: pairs each tablespace with its definition, partition and clustered index.

use std::path::PathBuf;
use std::sync::Arc;

use super::{OpenTable, fit};
use crate::catalog::dictionary::{Definition, Found, Options, file_name, pick};
use crate::format::page::types;
use crate::format::record::Layout;
use crate::model::schema::{Origin, Partition, RowFormat, Table, Tree};
use crate::storage::btree::{BTree, Location, census};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};
use crate::support::finding::Finding;

/// The files of one table, or the one file that several share, with what their own dictionaries say.
pub(crate) struct Files<'a> {
    pub spaces: Vec<Arc<Tablespace>>,
    found: Vec<Found>,
    options: &'a Options,
}

/// `p0` or `p0#sp#p0sp1`, as file names and `INNODB_TABLES` have it after `#p#`.
pub(crate) fn partition_name(partition: &Partition) -> String {
    let subpartition = partition.subpartition.as_ref().map_or(String::new(), |name| format!("#sp#{name}"));
    format!("{}{subpartition}", partition.name).to_lowercase()
}

/// The position of the partition that a file holds: by its name, or else by its space id.
pub(crate) fn partition_of(table: &Table, space: &Tablespace) -> Option<usize> {
    let partitions = &table.partitioning.as_ref()?.partitions;
    let in_space = |partition: &Partition| partition.trees.iter().any(|(_, tree)| tree.space_id == Some(space.id));
    let by_name = || {
        let name = file_name::partition(&space.path)?;
        partitions.iter().position(|partition| partition_name(partition) == name)
    };
    by_name().or_else(|| partitions.iter().position(in_space))
}

/// The clustered index's tree, as a dictionary gives it.
fn named_tree(table: &Table, partition: Option<&Partition>) -> Option<Tree> {
    match partition {
        Some(partition) => partition.trees.iter().map(|(_, tree)| *tree).min_by_key(|tree| tree.id),
        None => table
            .indexes
            .iter()
            .filter_map(|index| index.tree)
            .filter(|tree| tree.root != u32::MAX)
            .min_by_key(|tree| tree.id),
    }
}

impl<'a> Files<'a> {
    pub fn open(paths: &[PathBuf], options: &'a Options) -> Result<Self> {
        Ok(Self::new(paths.iter().map(|path| options.open_space(path)).collect::<Result<_>>()?, options))
    }

    /// Opens the files that can be opened, if there are any, and gives `report` the faults of the rest.
    pub fn open_readable(paths: &[PathBuf], options: &'a Options, report: impl FnMut(&Error)) -> Result<Self> {
        let (mut spaces, mut errors) = (Vec::new(), Vec::new());
        paths.iter().for_each(|path| {
            options.open_space(path).map_or_else(|error| errors.push(error), |space| spaces.push(space))
        });
        let last = spaces.is_empty().then(|| errors.pop()).flatten();
        errors.iter().for_each(report);
        last.map_or_else(|| Ok(Self::new(spaces, options)), Err)
    }

    pub fn new(spaces: Vec<Arc<Tablespace>>, options: &'a Options) -> Self {
        Self { found: spaces.iter().map(Found::in_space).collect(), spaces, options }
    }

    /// The file to ask for the definition: of partitions, only the first has it.
    fn leading(&self) -> Result<(&Arc<Tablespace>, &Found)> {
        let mut all = self.spaces.iter().zip(&self.found);
        all.clone()
            .find(|(_, found)| !found.own.is_empty())
            .or_else(|| all.next())
            .ok_or_else(|| Error::new("no file was given"))
    }

    pub fn definition(&self) -> Result<Definition> {
        let (space, found) = self.leading()?;
        self.options.definition(space, found)
    }

    /// Every table in the files, or the one that `--table` names.
    pub fn all_definitions(&self) -> Result<Vec<Definition>> {
        let (space, found) = self.leading()?;
        if !space.is_shared() || self.options.table.is_some() {
            return Ok(vec![self.definition()?]);
        }
        // A general tablespace may rightly be empty.
        let has_whole_sdi = found.findings.is_empty() && space.header.is_some_and(|header| header.flags.has_sdi());
        if has_whole_sdi { Ok(found.own.clone()) } else { self.options.definitions(space, found) }
    }

    /// The same for a walk over many files, where `--table` passes over the files of other tables.
    pub fn all_definitions_named(&self) -> Result<Vec<Definition>> {
        let Some(name) = self.options.table.as_ref().filter(|_| self.options.dict.is_none()) else {
            return self.all_definitions();
        };
        let (space, found) = self.leading()?;
        Ok(self.options.definitions(space, found)?.into_iter().filter(|found| found.is_named(name)).collect())
    }

    /// What is wrong with the files' headers, lengths and dictionaries.
    pub fn damage(&self) -> Vec<Finding> {
        let of_file = |(space, found): (&Arc<Tablespace>, &Found)| {
            let whole = space.damage().into_iter().map(|finding| finding.map(|error| error.in_file(&space.path)));
            whole.chain(found.findings.clone()).collect::<Vec<_>>()
        };
        self.spaces.iter().zip(&self.found).flat_map(of_file).collect()
    }

    /// The table that the user means, with the damage met on the way.
    pub fn table(&self) -> Result<OpenTable> {
        self.table_as(&self.definition()?)
    }

    pub fn table_as(&self, definition: &Definition) -> Result<OpenTable> {
        Ok(OpenTable { findings: self.damage(), ..self.open_table(definition)? })
    }

    pub fn open_table(&self, definition: &Definition) -> Result<OpenTable> {
        let mut placed: Vec<(Option<usize>, BTree)> = Vec::new();
        let mut notes = Vec::new();
        for (space, found) in self.spaces.iter().zip(&self.found) {
            let partition = partition_of(&definition.table, space);
            let is_other =
                found.own.iter().any(|own| self.options.dict.is_none() && own.table.name != definition.table.name);
            let has_place = partition.is_some() && placed.iter().all(|(other, _)| *other != partition);
            let is_unnamed = definition.table.partitioning.is_none() && file_name::partition(&space.path).is_some();
            let same_stem = file_name::stem(&space.path) == file_name::stem(&self.spaces[0].path);
            let is_repeated = placed.iter().any(|(_, tree)| tree.space.id == space.id);
            if self.spaces.len() > 1 && (is_other || is_repeated || !(has_place || is_unnamed) || !same_stem) {
                let error = Error::new(format!("it is not another partition of `{}`", definition.table.name));
                return Err(error
                    .in_file(&space.path)
                    .hint("Give one table at a time, or a folder with `dump DIR -o OUTDIR`"));
            }
            placed.push((partition, self.tree(space, found, definition, partition, &mut notes)?));
        }
        placed.sort_by_key(|(partition, _)| *partition);
        let total = definition.table.partitioning.as_ref().map_or(0, |partitioning| partitioning.partitions.len());
        if placed.len() < total {
            notes.push(format!("reading {} of the {total} partitions of `{}`", placed.len(), definition.table.name));
        }
        if definition.assumes_charset {
            let (source, charset) = (definition.source.display(), definition.table.collation.charset.name);
            notes.push(format!("{source} names no character set, so text is read as {charset}, the server's default"));
        }
        notes.dedup();
        // Fitting can correct a definition, and the partitions then share the one that holds for the first.
        let table = placed.first().map_or(&definition.table, |(_, tree)| &tree.layout.table).clone();
        Ok(OpenTable { table, trees: placed.into_iter().map(|(_, tree)| tree).collect(), findings: Vec::new(), notes })
    }

    fn tree(
        &self,
        space: &Arc<Tablespace>,
        found: &Found,
        definition: &Definition,
        partition: Option<usize>,
        notes: &mut Vec<String>,
    ) -> Result<BTree> {
        let table = &definition.table;
        let partition = partition.and_then(|at| table.partitioning.as_ref()?.partitions.get(at));
        let instant_cols = partition.map_or(table.instant_cols, |partition| partition.instant_cols);
        let is_own = found.own.iter().any(|own| own.table == *table);
        let locations =
            self.locations(space, found, definition, partition).map_err(|error| error.in_file(&space.path))?;
        if let (true, [location]) = (is_own, &locations[..]) {
            let layout = Layout::new(table.clone(), location.compact, instant_cols)
                .map_err(|error| error.in_file(&space.path))?;
            return Ok(BTree::new(space.clone(), *location, layout));
        }
        let judged =
            locations.iter().map(|at| fit::fitted(space, *at, definition, instant_cols, self.options.trust_dict));
        let (mut fitting, misfits): (Vec<_>, Vec<_>) = judged.partition(Result::is_ok);
        if fitting.len() > 1 {
            fitting.retain(|fitted| fitted.as_ref().is_ok_and(|fitted| fitted.records > 0));
            if fitting.len() != 1 {
                let roots: Vec<String> = locations.iter().filter_map(|at| Some(at.root?.to_string())).collect();
                let error = Error::new(format!(
                    "the definition fits several indexes; the roots are pages {}",
                    roots.join(", ")
                ));
                return Err(error.in_file(&space.path).hint("Pick one with --root PAGE"));
            }
        }
        let fitted = fitting.into_iter().chain(misfits).next().unwrap_or_else(|| Err(Error::new("it holds no index")));
        let fitted = fitted.map_err(|error| error.in_file(&space.path))?;
        notes.extend(fitted.note);
        Ok(fitted.tree)
    }

    /// Where the clustered index may be. There are several answers only in a shared file with no dictionary.
    fn locations(
        &self,
        space: &Tablespace,
        found: &Found,
        definition: &Definition,
        partition: Option<&Partition>,
    ) -> Result<Vec<Location>> {
        if let Some(root) = self.options.root {
            let location = Location::at_root(space, root, types::INDEX);
            return Ok(vec![location.ok_or_else(|| Error::new("it is not the root of an index").at_page(root))?]);
        }
        let table = &definition.table;
        let own = pick(&found.own, None, &[table.full_name(), table.name.clone()]).ok();
        let tree = match own.filter(|own| own.table.partitioning.is_none()) {
            Some(own) => named_tree(&own.table, None),
            // A table made again has new ids, so another file's dictionary counts only for this very space.
            None => named_tree(table, partition)
                .filter(|tree| table.origin == Origin::Sdi && tree.space_id == Some(space.id)),
        };
        let named = tree.and_then(|tree| Location::named(space, tree));
        if named.is_none() && tree.is_none() && space.is_shared() {
            return Ok(census(space, types::INDEX).into_values().collect());
        }
        let compact = table.row_format != Some(RowFormat::Redundant);
        let first = || Location::first(space).filter(|_| !space.is_shared());
        Ok(vec![named.or_else(first).unwrap_or_else(|| Location::lost(space, tree, compact))])
    }
}
