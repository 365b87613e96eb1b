//! The flags that every command takes, and what the commands share.

use std::path::{Path, PathBuf};

use crate::catalog::database_options::collation_named;
use crate::catalog::dictionary::{Definition, Options};
use crate::catalog::folder;
use crate::catalog::open::OpenTable;
use crate::catalog::sources::{Defined, Given, Group, Sources};
use crate::model::charset::Collation;
use crate::output::{Console, Format, Output, Report};
use crate::storage::tablespace::Keyring;
use crate::support::error::{Error, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub(super) struct Common {
    /// How to print [default: table]
    #[arg(long, global = true, value_enum)]
    format: Option<Format>,
    /// Write to this file, which appears only once it is whole
    #[arg(short, long, global = true, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The table's definition: dictionary JSON, a .frm, a CREATE TABLE or dump, or another .ibd
    #[arg(long, global = true, value_name = "FILE")]
    dict: Option<PathBuf>,
    /// The table to read, where a file or a directory holds several: NAME or SCHEMA/NAME
    #[arg(long, global = true, value_name = "NAME")]
    table: Option<String>,
    /// The server's keyring file, for encrypted tables
    #[arg(long, global = true, value_name = "FILE")]
    keyring: Option<PathBuf>,
    /// Read a data directory's files as they lie, with no crash recovery
    #[arg(long, global = true)]
    as_stored: bool,
    /// The character set or collation of a CREATE TABLE that names none [default: by db.opt, or by the pages]
    #[arg(long, global = true, value_name = "NAME", value_parser = charset)]
    default_charset: Option<&'static Collation>,
    /// How many threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
    /// In csv, leave text as it is even where a spreadsheet would run it as a formula
    #[arg(long, global = true)]
    verbatim: bool,
    /// The root page of the table's clustered index, for a shared 5.7 tablespace
    #[arg(long, global = true, value_name = "PAGE", hide_short_help = true)]
    root: Option<u32>,
    /// Accept a definition that fits the pages although its values look unlikely
    #[arg(long, global = true, hide_short_help = true)]
    trust_dict: bool,
}

fn charset(name: &str) -> Result<&'static Collation, String> {
    collation_named(name).ok_or_else(|| "give a character set such as utf8mb4 or latin1, or a collation".into())
}

pub(super) struct Context<'a> {
    pub format: Format,
    /// Whether `--format` was given.
    pub has_format: bool,
    pub output_path: Option<PathBuf>,
    pub options: Options,
    pub threads: usize,
    pub verbatim: bool,
    pub console: &'a Console,
    keyring_path: Option<PathBuf>,
}

impl<'a> Context<'a> {
    pub fn new(common: Common, console: &'a Console) -> Result<Self> {
        let Common { format, output, dict, table, keyring: keyring_path, threads, verbatim, root, trust_dict, .. } =
            common;
        let (as_stored, default_collation) = (common.as_stored, common.default_charset);
        let keyring = keyring_path.as_deref().map(Keyring::open).transpose()?;
        Ok(Self {
            format: format.unwrap_or(Format::Table),
            has_format: format.is_some(),
            output_path: output.filter(|path| path != Path::new("-")),
            options: Options {
                dict,
                table,
                keyring,
                root,
                trust_dict,
                as_stored,
                default_collation,
                ..Options::default()
            },
            threads: threads.map_or_else(crate::support::parallel::default_threads, usize::from),
            verbatim,
            console,
            keyring_path,
        })
    }

    /// The same options, but for a `--table` that would narrow the tables read. With `--dict` it picks the definition.
    pub fn options_for_every_table(&self) -> Result<Options> {
        let Options { root, trust_dict, as_stored, default_collation, .. } = self.options;
        let (dict, keyring) = (self.options.dict.clone(), self.keyring_path.as_deref().map(Keyring::open).transpose()?);
        let table = self.options.table.clone().filter(|_| dict.is_some());
        Ok(Options { dict, table, keyring, root, trust_dict, as_stored, default_collation, ..Options::default() })
    }

    /// A file to write, which is none of the inputs.
    pub fn create(&self, path: &Path, inputs: &[PathBuf]) -> Result<Output> {
        let inputs = inputs.iter().chain(&self.options.dict).chain(&self.keyring_path);
        Output::create(path, &inputs.map(PathBuf::as_path).collect::<Vec<_>>())
    }

    /// Runs `write` on `-o` or standard output, and completes the file if it succeeds.
    pub fn with_output(&self, inputs: &[PathBuf], write: impl FnOnce(&mut Output) -> Result<()>) -> Result<()> {
        let mut output = self.output_path.as_ref().map_or_else(Output::stdout, |path| self.create(path, inputs))?;
        write(&mut output)?;
        output.finish()
    }

    /// Prints a report whose rows `fill` gives.
    pub fn report(
        &self,
        keys: &[&str],
        output: &mut Output,
        fill: impl FnOnce(&mut Report<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut report = Report::new(keys, self.format, self.verbatim, output)?;
        fill(&mut report)?;
        report.finish(self.console)
    }

    /// What is at the user's paths, after telling what was met in each data directory.
    pub fn sources(&self, paths: &[PathBuf]) -> Sources<'_> {
        self.told(Sources::open(paths, &self.options))
    }

    pub fn told<'s>(&self, sources: Sources<'s>) -> Sources<'s> {
        sources.errors.iter().for_each(|error| self.console.warn(error));
        for server in &sources.servers {
            server.notes().into_iter().for_each(|note| self.console.note(note));
            server.findings().for_each(|finding| self.console.warn(&finding.error));
        }
        sources
    }

    /// The one table that the user means, after telling what was met in opening it.
    pub fn open_table(&self, paths: &[PathBuf]) -> Result<OpenTable> {
        self.sources(paths).table().map(|table| self.announce(table))
    }

    pub fn announce(&self, mut table: OpenTable) -> OpenTable {
        self.console.report(&mut table.findings);
        table.notes.drain(..).for_each(|note| self.console.note(note));
        table
    }

    /// The definition of the one table that the user means. `text` is what [`Sources::text`] gave.
    pub fn definition(&self, sources: &Sources<'_>, text: Option<&[u8]>) -> Result<Definition> {
        let Defined { definition, mut findings, notes } = sources.definition(text)?;
        self.console.report(&mut findings);
        notes.into_iter().for_each(|note| self.console.note(note));
        Ok(definition)
    }

    /// Calls `visit` on each file, or each table's partitions, and `fail` on each fault that it meets. Returns whether
    /// any visit went well. A single file that cannot be read is an error.
    pub fn each_group<'s>(
        &self,
        sources: &Sources<'s>,
        mut visit: impl FnMut(&Path, Given<'s>) -> Result<()>,
        mut fail: impl FnMut(Error) -> Result<()>,
    ) -> Result<bool> {
        let mut is_any_read = false;
        sources.each_group(sources.options.table.as_deref(), |Group { path, is_named, given }| {
            match given.and_then(|given| visit(path, given)) {
                Ok(()) => is_any_read = true,
                Err(error) if sources.is_one_file() || error.is_closed_pipe() => return Err(error),
                // A shell's `*` names the server's other files too.
                Err(error) if is_named && !error.is_io() && !folder::holds_tables(path) => {
                    self.console.note(format!("passed over {error}"))
                }
                Err(error) => fail(error)?,
            }
            Ok(())
        })?;
        Ok(is_any_read)
    }

    /// Warns where a file changed under the reading.
    pub fn warn_if_changed(&self, unchanged: Result<()>) {
        unchanged.unwrap_or_else(|error| self.console.warn(&error));
    }
}
