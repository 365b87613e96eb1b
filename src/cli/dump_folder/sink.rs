//! Where an export goes: one stream, or a file for each table.

use std::path::{Path, PathBuf};

use super::{FileNames, make_folder};
use crate::catalog::objects::Name;
use crate::catalog::open::OpenTable;
use crate::cli::context::Context;
use crate::cli::dump_request::DumpRequest;
use crate::output::restore::{self, Places, Script};
use crate::output::{Output, Selection};
use crate::support::error::Result;

/// A table's file has its database and a dot before its name, so none can have this one, or a script's.
const LOADER: &str = "load.sql";

pub(super) struct Sink<'a> {
    request: &'a DumpRequest<'a>,
    context: &'a Context<'a>,
    to: Target<'a>,
}

enum Target<'a> {
    Stream {
        output: Output,
        database: Option<String>,
    },
    /// `steps` has each file to load, with the database that it needs.
    Folder {
        path: &'a Path,
        names: FileNames,
        steps: Vec<(Option<String>, String)>,
    },
}

impl<'a> Sink<'a> {
    pub fn open(request: &'a DumpRequest<'a>, context: &'a Context<'a>) -> Result<Self> {
        let to = match &context.output_path {
            Some(path) => {
                make_folder(path).map(|()| Target::Folder { path, names: FileNames::default(), steps: Vec::new() })?
            }
            None => Target::Stream { output: Output::stdout()?, database: None },
        };
        Ok(Self { request, context, to })
    }

    pub fn is_stream(&self) -> bool {
        matches!(self.to, Target::Stream { .. })
    }

    /// Writes a table, and returns the count of its rows. One that `is_loaded` is part of the restored server.
    pub fn table(&mut self, name: &Name, open: &OpenTable, is_loaded: bool, places: &mut Places<'_>) -> Result<u64> {
        let (request, context) = (self.request, self.context);
        match &mut self.to {
            Target::Stream { output, database } => {
                // Flags that do not fit the table must fail before any of it is written.
                let selection = Selection { in_stream: true, ..request.rows.selection(open, false, context)? };
                if database.is_none() {
                    output.data(restore::stream_start())?;
                }
                if request.rows.ddl {
                    output.data(places.take())?;
                }
                if database.replace(name.schema.clone()).as_ref() != Some(&name.schema) {
                    output.data(format!("\n{}", restore::use_database(&name.schema)))?;
                }
                let (before, after) = restore::around_rows(open, request.rows.ddl);
                output.data(before)?;
                let rows = request.rows.print_selection(
                    request.salvaging_scan(open, context)?,
                    &selection,
                    output,
                    context,
                )?;
                output.data(after).map(|()| rows)
            }
            Target::Folder { path, names, steps } => {
                let file = names.next(&[&name.schema, &name.own], context.format.extension());
                let inputs: Vec<PathBuf> = open.trees.iter().map(|tree| tree.space.path.clone()).collect();
                let mut output = context.create(&path.join(&file), &inputs)?;
                let selection = request.rows.selection(open, false, context)?;
                let rows = request.rows.print_selection(
                    request.salvaging_scan(open, context)?,
                    &selection,
                    &mut output,
                    context,
                )?;
                output.finish()?;
                steps.extend(is_loaded.then(|| (Some(name.schema.clone()), file)));
                Ok(rows)
            }
        }
    }

    /// Writes the databases that are still to be made, and the scripts that follow the rows.
    pub fn finish(self, places: &mut Places<'_>, scripts: &[Script]) -> Result<()> {
        match self.to {
            Target::Stream { mut output, database } => {
                if database.is_none() {
                    output.data(restore::stream_start() + &places.take())?;
                }
                for script in scripts {
                    output.data([b"\n", &script.text[..]].concat())?;
                }
                output.data(restore::STREAM_END)?;
                output.finish()
            }
            Target::Folder { .. } if !self.request.rows.ddl => Ok(()),
            Target::Folder { path, mut steps, .. } => {
                let write = |file: &str, text: &[u8]| {
                    let mut output = self.context.create(&path.join(file), self.request.paths)?;
                    output.data(text)?;
                    output.finish()
                };
                let step = |script: &Script| {
                    let file = format!("{}.sql", script.name.replace(' ', "-"));
                    write(&file, &script.text).map(|()| (None, file))
                };
                steps.insert(0, step(&places.take_script())?);
                steps.extend(scripts.iter().map(step).collect::<Result<Vec<_>>>()?);
                write(LOADER, restore::loader(&steps).as_bytes())
            }
        }
    }
}
