use std::path::PathBuf;

use serde_json::{Value, json};

use super::Context;
use crate::dictionary::sdi;
use crate::error::{Error, Result};
use crate::output::Format;

/// Print a file's raw dictionary: the same JSON value as ibd2sdi
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect sdi member.ibd -o member.sdi.json")]
pub(super) struct Args {
    /// A tablespace of MySQL 8.0 or later
    file: PathBuf,
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let space = context.options.open_space(&args.file)?;
    let mut entries = Vec::new();
    let mut findings = sdi::read(&space, |entry| entries.push(entry));
    if entries.is_empty() {
        let error = findings
            .pop()
            .map_or_else(|| Error::new("it has no dictionary (SDI), which came in MySQL 8.0"), Error::from);
        return Err(error.in_file(&args.file).hint("Try `ibdinspect ddl` on the table's .frm, or on an older copy"));
    }
    findings.into_iter().for_each(|finding| context.console.warn(&finding.error.in_file(&args.file)));
    if let Some(name) = &context.options.table {
        entries
            .retain(|entry| entry.object["dd_object_type"] != "Table" || entry.object["dd_object"]["name"] == **name);
    }
    context.with_output(std::slice::from_ref(&args.file), |output| match context.format {
        Format::Table | Format::Json | Format::Jsonl => {
            let entries =
                entries.into_iter().map(|entry| json!({"type": entry.kind, "id": entry.id, "object": entry.object}));
            let all: Value = std::iter::once(json!("ibd2sdi")).chain(entries).collect();
            output.data(if context.format == Format::Jsonl { format!("{all}\n") } else { format!("{all:#}\n") })
        }
        _ => context.report(&["type", "id", "object"], output, |report| {
            entries.into_iter().try_for_each(|entry| report.row([json!(entry.kind), json!(entry.id), entry.object]))
        }),
    })
}
