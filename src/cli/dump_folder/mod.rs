//! `dump DIR`: a whole server, as one stream of SQL or as a folder with a file for each table.

mod choice;
mod names;
mod sink;
mod tally;

use std::collections::BTreeSet;

pub(super) use names::{FileNames, make_folder};

use super::context::Context;
use super::dump_request::DumpRequest;
use crate::catalog::objects::{Accounts, Name, Objects, count_from_rows};
use crate::catalog::open::{LACKS_FOREIGN_KEYS, OpenTable};
use crate::catalog::server::Role;
use crate::catalog::sources::{Entry, Sources};
use crate::output::Format;
use crate::output::restore::{Contents, Places, Restored};
use crate::support::error::{Error, Result};
use choice::Choice;
use sink::Sink;
use tally::Tally;

#[derive(clap::Args)]
#[command(next_help_heading = "A whole data directory")]
pub(super) struct ServerOptions {
    /// Export only this database; repeat it for more [default: all but the server's own]
    #[arg(long = "schema", value_name = "NAME")]
    schemas: Vec<String>,
    /// With --format sql --ddl, add CREATE USER, with the stored password hashes, and the GRANTs
    #[arg(long)]
    accounts: bool,
}

impl ServerOptions {
    pub fn is_set(&self) -> bool {
        self.accounts || !self.schemas.is_empty()
    }

    pub fn dump(&self, request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
        self.check(request, context)?;
        let sources = context.sources(request.paths);
        let choice = Choice::new(self, &sources, context);
        let objects = Objects::read(&sources.servers, request.paths, &|schema| choice.has_schema(schema));
        choice.check_schemas(&objects)?;
        let accounts = if self.accounts { Some(Accounts::read(sources.server()?)) } else { None };
        // One table, or the tables of some files, come without the rest of their database.
        let is_whole = context.options.table.is_none() && request.paths.iter().any(|path| path.is_dir());
        let entries = choice.entries(context.console);
        if entries.is_empty() && !(is_whole && request.rows.ddl && !objects.databases.is_empty()) {
            return Err(choice.nothing_found());
        }
        let mut export = Export {
            request,
            context,
            sources: &sources,
            sink: Sink::open(request, context)?,
            places: Places::new(&objects),
            tables: BTreeSet::new(),
            lacks_foreign_keys: false,
            tally: Tally::default(),
        };
        if is_whole {
            export.places.add_all_databases();
            if self.schemas.is_empty() {
                export.places.add_all_tablespaces();
            }
        }
        export.all_tables(&entries)?;
        if export.tally.tables == 0 && !entries.is_empty() {
            return Err(Error::new("no table in it could be exported").in_file(sources.first_path()));
        }
        let none = Objects::default();
        export.finish(if is_whole { &objects } else { &none }, accounts.as_ref(), &choice)
    }

    fn check(&self, request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
        if self.accounts && !request.rows.ddl {
            return Err(Error::new("--accounts needs --format sql --ddl"));
        }
        if context.output_path.is_none() && context.format != Format::Sql {
            let error = Error::new("it is a folder, and its tables need a folder to go to");
            let error = request.paths.iter().fold(error, |error, path| error.in_file(path));
            return Err(error.hint("Add -o OUTDIR, --format sql for one stream, or --table NAME for one table"));
        }
        Ok(())
    }
}

struct Export<'a> {
    request: &'a DumpRequest<'a>,
    context: &'a Context<'a>,
    sources: &'a Sources<'a>,
    sink: Sink<'a>,
    places: Places<'a>,
    /// Those that are written.
    tables: BTreeSet<Name>,
    lacks_foreign_keys: bool,
    tally: Tally,
}

impl Export<'_> {
    fn all_tables(&mut self, entries: &[&Entry]) -> Result<()> {
        // The bar counts leaves, of which a file's size tells enough.
        let weight = |entry: &Entry| 1 + (entry.bytes >> 14);
        let (console, mut done) = (self.context.console, 0);
        console.with_overall_progress(entries.iter().map(|entry| weight(entry)).sum(), || {
            for entry in entries {
                console.start_step(&entry.full_name(), done);
                done += weight(entry);
                if let Some(table) = self.open(entry) {
                    self.table(entry, &table)?;
                }
            }
            Ok(())
        })
    }

    /// `None` for what is left out, after saying so.
    fn open(&mut self, entry: &Entry) -> Option<OpenTable> {
        let console = self.context.console;
        if entry.role == Role::Copy && self.sink.is_stream() {
            entry.remarks.iter().for_each(|remark| console.warn(&remark.error.clone().also("it is left out")));
            return None;
        }
        let opened = self.sources.open_table(entry).inspect_err(|error| self.lose(entry, error));
        let mut open = self.context.announce(opened.ok()?);
        if open.table.system_period().is_some() {
            let name = entry.full_name();
            console.note(format!("{name} is system-versioned: its history is not exported, and --versions prints it"));
        }
        self.lacks_foreign_keys |= open.lacks_foreign_keys;
        if self.request.rows.ddl {
            count_from_rows(&mut open);
        }
        Some(open)
    }

    fn lose(&mut self, entry: &Entry, error: &Error) {
        let is_named = error.to_string().contains(&entry.full_name());
        let named =
            if is_named { error.clone() } else { error.clone().context(format_args!("table {}", entry.full_name())) };
        self.context.console.warn(&named.also("it is left out"));
        self.tally.lost_tables += 1;
    }

    fn table(&mut self, entry: &Entry, open: &OpenTable) -> Result<()> {
        let name = Name::new(&entry.schema, &open.table.name);
        if self.sink.is_stream() && self.tables.contains(&name) {
            self.lose(entry, &Error::new("the export has another table of that name").in_file(&entry.path));
            return Ok(());
        }
        self.places.prepare_for(&entry.schema, open);
        let is_loaded = entry.role != Role::Copy && !self.tables.contains(&name);
        match self.sink.table(&name, open, is_loaded, &mut self.places) {
            Ok(rows) => {
                self.tally.tables += 1;
                self.tally.rows += rows;
                self.tables.extend(is_loaded.then_some(name));
            }
            // The next table would meet the same full disk.
            Err(error) if error.is_io() => return Err(error),
            Err(error) => self.lose(entry, &error),
        }
        Ok(())
    }

    /// Writes all that follows the rows, and the last line.
    fn finish(mut self, objects: &Objects, accounts: Option<&Accounts>, choice: &Choice<'_>) -> Result<()> {
        let console = self.context.console;
        let mut scripts = Vec::new();
        if self.request.rows.ddl {
            if self.lacks_foreign_keys {
                console.note(LACKS_FOREIGN_KEYS);
            }
            let databases = objects.databases.iter().map(|database| database.name.clone()).collect();
            let contents = Contents { is_wanted: &|schema| choice.has_schema(schema), databases, tables: self.tables };
            let restored = Restored::new(objects, accounts, contents);
            let faults = objects.faults.iter().chain(accounts.iter().flat_map(|accounts| &accounts.faults));
            faults.chain(&restored.losses).for_each(|error| console.warn(error));
            objects.notes.iter().chain(&self.places.notes).chain(&restored.notes).for_each(|note| console.note(note));
            (scripts, self.tally.objects) = (restored.scripts, restored.counts);
        } else if let Some(unexported) = tally::unexported(objects) {
            console.note(unexported);
        }
        self.sink.finish(&mut self.places, &scripts)?;
        console.note(self.tally.last_line(self.context.output_path.as_deref(), console.warning_count()));
        Ok(())
    }
}
