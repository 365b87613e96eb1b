//! The log's records, for a reader.

use super::groups::Groups;
use crate::format::mariadb_redo::change::{Change, Cursor, FileChange, Source};
use crate::format::redo::index::Listed;
use crate::support::text::counted;

/// How many written bytes are shown.
const SHOWN_BYTES: usize = 8;

/// A record's LSN is that of its group, as in the server.
pub(super) fn records(log: &Groups) -> impl Iterator<Item = Listed> {
    log.groups.iter().zip(1..).flat_map(|(group, number)| {
        let mut cursor = Cursor::default();
        log.onward(group.at).filter_map(move |record| {
            let change = record.change()?;
            Some(Listed {
                lsn: group.start_lsn,
                group: number,
                type_name: change.name(),
                space: (!matches!(change, Change::File(FileChange::Checkpoint(_)))).then_some(record.space),
                page: record.page,
                size: record.size,
                detail: detail(change, cursor.place(&record, &change)),
            })
        })
    })
}

fn detail(change: Change<'_>, at: usize) -> String {
    let bytes = |len: usize| counted(len as u64, "byte");
    let text = String::from_utf8_lossy;
    match change {
        Change::Bytes { len, source, .. } => {
            let what = match source {
                Source::Literal(new) if len <= SHOWN_BYTES => format!(": {}", hex::encode(new)),
                Source::Pattern(new) if new.len() <= SHOWN_BYTES => format!(", filled with {}", hex::encode(new)),
                Source::Copied(distance) => format!(", copied from {}", at.saturating_add_signed(distance)),
                _ => String::new(),
            };
            format!("{} at {at}{what}", bytes(len))
        }
        Change::AppendUndo(record) => bytes(record.len()),
        Change::Insert(insert) => format!("after the record at infimum + {}", insert.after),
        Change::Delete { after, .. } => format!("the record after that at infimum + {after}"),
        Change::File(FileChange::Create(name) | FileChange::Delete(name) | FileChange::Modify(name)) => {
            text(name).into()
        }
        Change::File(FileChange::Rename(from, to)) => format!("{} to {}", text(from), text(to)),
        Change::File(FileChange::Checkpoint(lsn @ 1..)) => format!("of LSN {lsn}"),
        _ => String::new(),
    }
}
