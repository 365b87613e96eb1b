//! The flags that every command takes, and what the commands share.

use std::path::{Path, PathBuf};

use crate::catalog::dictionary::{Definition, Input, Options};
use crate::catalog::folder;
use crate::catalog::open::{Files, OpenTable};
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
    /// The table to read, where a file holds several
    #[arg(long, global = true, value_name = "NAME")]
    table: Option<String>,
    /// The server's keyring file, for encrypted tables
    #[arg(long, global = true, value_name = "FILE")]
    keyring: Option<PathBuf>,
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
        let Common { format, output, dict, table, keyring: keyring_path, threads, verbatim, root, trust_dict } = common;
        let keyring = keyring_path.as_deref().map(Keyring::open).transpose()?;
        Ok(Self {
            format: format.unwrap_or(Format::Table),
            has_format: format.is_some(),
            output_path: output.filter(|path| path != Path::new("-")),
            options: Options { dict, table, keyring, root, trust_dict, ..Options::default() },
            threads: threads.map_or_else(crate::support::parallel::default_threads, usize::from),
            verbatim,
            console,
            keyring_path,
        })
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

    /// The table in these files, after telling the user what was met in opening it.
    pub fn open_table(&self, paths: &[PathBuf]) -> Result<OpenTable> {
        Files::open(paths, &self.options)?.table().map(|table| self.announce(table))
    }

    pub fn announce(&self, mut table: OpenTable) -> OpenTable {
        self.console.report(&mut table.findings);
        table.notes.drain(..).for_each(|note| self.console.note(note));
        table
    }

    /// The one table that a tablespace, a dictionary JSON, a `.frm` or a CREATE TABLE defines.
    pub fn definition_in(&self, input: Input, path: &Path) -> Result<Definition> {
        let (definitions, mut findings) = self.options.definitions_in(input, path)?;
        self.console.report(&mut findings);
        self.options.pick(&definitions, path)
    }

    /// Calls `visit` on the files of each table below some paths, and `fail` on each fault that it meets. Returns
    /// whether any visit went well. A single file that cannot be read is an error.
    pub fn each_group(
        &self,
        paths: &[PathBuf],
        mut visit: impl FnMut(&[PathBuf]) -> Result<()>,
        mut fail: impl FnMut(Error) -> Result<()>,
    ) -> Result<bool> {
        let (listing, mut is_any_read) = (folder::list(paths), false);
        listing.tables_elsewhere().for_each(|error| self.console.note(error));
        listing.errors.into_iter().try_for_each(&mut fail)?;
        for group in &listing.groups {
            match visit(group) {
                Ok(()) => is_any_read = true,
                Err(error) if (paths.len() == 1 && paths == group) || error.is_closed_pipe() => return Err(error),
                // A shell's `*` names the server's other files too.
                Err(error) if !error.is_io() && !folder::holds_tables(&group[0]) => {
                    self.console.note(format!("passed over {error}"))
                }
                Err(error) => fail(error)?,
            }
        }
        Ok(is_any_read)
    }

    /// Warns where a file changed under the reading.
    pub fn warn_if_changed(&self, unchanged: Result<()>) {
        unchanged.unwrap_or_else(|error| self.console.warn(&error));
    }
}
