//! A redo record in a few words.

use super::input::Input;
use super::record::{Body, FileChange, IndexChange, NewValue, PageChange, Record, UndoChange, Writer};

impl Record<'_> {
    pub fn detail(&self) -> String {
        match self.body {
            Body::Page(change) => page_change(change),
            Body::File(change) => file_change(change),
            Body::AutoIncrement { table, value, .. } => format!("AUTO_INCREMENT of table {table} reaches {value}"),
            Body::GroupEnd | Body::Other => String::new(),
        }
    }
}

fn file_change(change: FileChange<'_>) -> String {
    let text = |name: &[u8]| String::from_utf8_lossy(name).trim_end_matches('\0').to_owned();
    match change {
        FileChange::Name(name) | FileChange::Delete(name) => text(name),
        FileChange::Rename { from, to } => format!("{} to {}", text(from), text(to)),
        FileChange::Truncate(lsn) => format!("voids the changes before LSN {lsn}"),
    }
}

fn page_change(change: PageChange<'_>) -> String {
    match change {
        PageChange::Number { at, value, .. } => format!("{value} at {at}"),
        PageChange::Bytes { at, bytes } => format!("{} bytes at {at}", bytes.len()),
        PageChange::Compressed { head, tail, .. } => format!("an image of {} bytes", head.len() + tail.len()),
        PageChange::MinimumMark { origin } => format!("record {origin}"),
        PageChange::SecondaryDeleteMark { origin, deleted } => mark(origin, deleted),
        PageChange::Index(_, change) => index_change(change),
        PageChange::Undo(UndoChange::Append(bytes)) => format!("an undo record of {} bytes", bytes.len()),
        PageChange::Undo(UndoChange::CreateHeader { trx_id } | UndoChange::ReuseHeader { trx_id }) => {
            format!("transaction {trx_id}")
        }
        PageChange::Init | PageChange::InitBitmap | PageChange::CreateIndexPage { .. } | PageChange::Undo(_) => {
            String::new()
        }
    }
}

fn index_change(change: IndexChange<'_>) -> String {
    let by = |writer: Option<Writer>| writer.map_or(String::new(), |by| format!(", by transaction {}", by.trx_id));
    match change {
        IndexChange::Insert { after, .. } => format!("after record {after}"),
        IndexChange::Fill(records) => format!("{} bytes of records", records.len()),
        IndexChange::DeleteMark { origin, deleted, writer } => mark(origin, deleted) + &by(writer),
        IndexChange::Update { origin, writer, fields, .. } => {
            let mut fields = Input(fields);
            let positions = std::iter::from_fn(|| NewValue::parse(&mut fields).ok());
            let positions: Vec<String> = positions.map(|value| value.0.to_string()).collect();
            format!("record {origin}, fields [{}]{}", positions.join(" "), by(writer))
        }
        IndexChange::Delete { origin } => format!("record {origin}"),
        IndexChange::DeleteFrom { origin } => format!("from record {origin}"),
        IndexChange::DeleteBefore { origin } => format!("before record {origin}"),
        IndexChange::Reorganize | IndexChange::Recompress => String::new(),
    }
}

fn mark(origin: usize, deleted: bool) -> String {
    format!("{} record {origin}", if deleted { "marks" } else { "unmarks" })
}
