//! `--guess`: `ddl`, `dump`, `recover` and `carve` for a table whose definition is lost.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

use super::context::Context;
use super::deleted_rows;
use super::dump_request::DumpRequest;
use crate::catalog::dictionary::file_name;
use crate::jobs::guess::{self, Guessed};
use crate::output::{Format, Output};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};
use crate::support::text::counted;

const SQL_WARNING: &str =
    "-- A GUESS: ibdinspect --guess worked these columns out from the pages alone. Check them before use.\n";

#[derive(clap::Args)]
pub(super) struct GuessOptions {
    /// Work out a lost definition from the pages alone. The result is a draft, and the exit status is 1
    #[arg(long)]
    guess: bool,
}

impl GuessOptions {
    pub fn is_set(&self) -> bool {
        self.guess
    }

    pub fn ddl(&self, path: &Path, context: &Context<'_>) -> Result<()> {
        let paths = [path.to_owned()];
        let Guessed { statement, table, .. } = in_files(&paths, context)?;
        context.with_output(&paths, |output| match context.format {
            Format::Table | Format::Sql => output.data(format!("{SQL_WARNING}{statement};\n")),
            _ => context
                .report(&["name", "ddl"], output, |report| report.row([json!(table.table.name), json!(statement)])),
        })
    }

    pub fn dump(&self, request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
        print(&in_files(request.paths, context)?, false, request, context)
    }

    pub fn recover(&self, request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
        print(&in_files(request.paths, context)?, true, request, context)
    }

    /// The rows of the one space that was found in a disk image with no definition.
    pub fn carved(
        &self,
        nameless: &[Arc<Tablespace>],
        deleted: bool,
        request: &DumpRequest<'_>,
        context: &Context<'_>,
    ) -> Result<()> {
        let [space] = nameless else {
            let error =
                Error::new(format!("the image holds {} with no definition", counted(nameless.len() as u64, "space")));
            return Err(error.hint("List them with `ibdinspect carve IMAGE`, and pick one with --space ID"));
        };
        print(&announced(nameless, format!("space_{}", space.id), context)?, deleted, request, context)
    }
}

fn in_files(paths: &[PathBuf], context: &Context<'_>) -> Result<Guessed> {
    if let Some(folder) = paths.iter().find(|path| path.is_dir()) {
        return Err(Error::new("--guess takes one table's files, not a folder")
            .in_file(folder)
            .hint("Name the table's .ibd"));
    }
    let spaces: Vec<_> = paths.iter().map(|path| context.options.open_space(path)).collect::<Result<_>>()?;
    announced(&spaces, paths.first().map(|path| file_name::table(path)).unwrap_or_default(), context)
}

/// Makes the guess, and tells the user that it is one.
fn announced(spaces: &[Arc<Tablespace>], name: String, context: &Context<'_>) -> Result<Guessed> {
    if context.options.dict.is_some() {
        return Err(Error::new("--guess and --dict both give the definition").hint("Leave one of them out"));
    }
    let guessed = guess::open(spaces, context.options.table.as_ref().unwrap_or(&name), context.options.root)?;
    let failures = match guessed.misfits {
        0 => String::new(),
        count => format!(", but it cannot read {count} of those pages"),
    };
    let cause = format!(
        "the definition is a guess: it fits the sizes of {} on {}{failures}. Its types and the boundaries between its \
         columns are only likely, and the names are lost",
        counted(guessed.records as u64, "record"),
        counted(guessed.pages as u64, "page")
    );
    let hint = "Check and correct the draft that `ibdinspect ddl FILE --guess` prints, and give it with --dict";
    context.console.warn(&Error::new(cause).in_file(&spaces[0].path).hint(hint));
    Ok(Guessed { table: context.announce(guessed.table), ..guessed })
}

fn print(guessed: &Guessed, deleted: bool, request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
    context.with_output(request.paths, |output: &mut Output| {
        if context.format == Format::Sql {
            output.data(SQL_WARNING)?;
        }
        match deleted {
            true => deleted_rows::print(&guessed.table, request.rows, output, context),
            false => request.print(&guessed.table, output, context),
        }
    })
}
