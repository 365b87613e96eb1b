use std::io;
use std::path::PathBuf;

use serde::Serializer as _;
use serde_json::{Serializer, Value, json};

use super::Context;
use crate::catalog::dictionary::sdi;
use crate::output::{Format, Output};
use crate::support::error::{Error, Result};
use crate::support::printable::is_unprintable;

/// Print a file's raw dictionary: the same JSON value as ibd2sdi
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect sdi member.ibd -o member.sdi.json")]
pub(super) struct Args {
    /// A tablespace of MySQL 8.0 or later
    file: PathBuf,
}

/// Takes JSON text, and escapes the control characters that a JSON string may hold raw. The value stays the same.
struct JsonOutput<'a> {
    output: &'a mut Output,
    written: Result<()>,
}

impl io::Write for JsonOutput<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_escaped = |character: char| character != '\n' && is_unprintable(character);
        self.written = String::from_utf8_lossy(bytes).split_inclusive(is_escaped).try_for_each(|piece| {
            let plain = piece.trim_end_matches(is_escaped);
            self.output.data(plain)?;
            piece[plain.len()..].chars().try_for_each(|last| self.output.data(format!("\\u{:04x}", u32::from(last))))
        });
        self.written.clone().map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A document's type, id and text. Its values would take many times the room, and a file can hold thousands.
type Document = (u64, u64, String);

fn write_array(documents: &[Document], is_one_line: bool, output: &mut Output) -> Result<()> {
    let entries = documents.iter().map(|(kind, id, text)| {
        let mut entry = json!({"type": kind, "id": id});
        entry["object"] = serde_json::from_str(text).unwrap_or_default();
        entry
    });
    let (all, mut json) =
        (std::iter::once(Value::from("ibd2sdi")).chain(entries), JsonOutput { output, written: Ok(()) });
    // Only writing can fail, and `written` has that error.
    let _ = if is_one_line {
        Serializer::new(&mut json).collect_seq(all)
    } else {
        Serializer::pretty(&mut json).collect_seq(all)
    };
    json.written.and_then(|()| output.end_line())
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let files = context.sources(std::slice::from_ref(&args.file)).chosen()?;
    let space = &files.spaces[0];
    let wanted = context
        .options
        .table
        .as_ref()
        .map(|name| files.definition().map_or(name.clone(), |found| found.table.name.clone()));
    let (mut documents, mut has_any) = (Vec::new(), false);
    let mut findings = sdi::read(space, files.undo.as_ref(), |sdi::Entry { kind, id, object }| {
        has_any = true;
        let is_other = |name: &String| object["dd_object_type"] == "Table" && object["dd_object"]["name"] != **name;
        if !wanted.as_ref().is_some_and(is_other) {
            documents.push((kind, id, object.to_string()));
        }
    });
    if !has_any {
        let error = findings
            .pop()
            .map_or_else(|| Error::new("it has no dictionary (SDI), which came in MySQL 8.0"), Error::from);
        return Err(error.in_file(&args.file).hint("Try `ibdinspect ddl` on the table's .frm, or on an older copy"));
    }
    findings.into_iter().for_each(|finding| context.console.warn(&finding.error.in_file(&args.file)));
    context.warn_if_changed(space.check_unchanged());
    context.with_output(std::slice::from_ref(&args.file), |output| match context.format {
        Format::Table | Format::Json | Format::Jsonl => {
            write_array(&documents, context.format == Format::Jsonl, output)
        }
        _ => context.report(&["type", "id", "object"], output, |report| {
            documents.into_iter().try_for_each(|(kind, id, text)| report.row([json!(kind), json!(id), text.into()]))
        }),
    })
}
