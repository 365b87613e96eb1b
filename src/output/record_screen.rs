//! Rows for people, with each record taken apart.

use anstyle::Style;

use super::anatomy::{Part, record_parts, value_parts};
use super::grid::{Cell, Grid};
use super::row_screens::each_row;
use super::style::{BOLD, DIM};
use super::{Console, Limit, Output, Selection, extras};
use crate::format::record::Place;
use crate::jobs::rows::{Row, Scan};
use crate::support::error::Result;
use crate::support::finding::Finding;

const BYTES_PER_LINE: usize = 8;

/// One record, taken apart.
struct Anatomy {
    title: String,
    /// Its page's offset in the file; `None` for a record that was put together in memory.
    base: Option<u64>,
    /// Its parts, each with its bytes.
    parts: Vec<(Part, Vec<u8>)>,
}

impl Anatomy {
    fn new(row: Row<'_>, selection: &Selection) -> Self {
        let (fields, record) = (row.fields, row.fields.record);
        let is_stored = !row.is_rewound() && record.place != Place::Indexes;
        let state = if row.is_rewound() { "an earlier version, from the undo log".into() } else { fields.state_text() };
        let parts = if is_stored { record_parts } else { value_parts }(fields, selection.zone.as_ref());
        let remarks =
            selection.recovered.then(|| record.place.name().to_owned()).into_iter().chain(extras::doubt(row, &[]));
        let remarks: String = remarks.map(|remark| format!(", {remark}")).collect();
        let with_bytes = |part: Part| {
            let bytes = fields.page.0.get(part.range.clone()).unwrap_or_default().to_vec();
            (part, bytes)
        };
        Self {
            title: format!("page {}, offset {}: {state}{remarks}", fields.page.number(), record.origin),
            base: is_stored.then(|| row.tree.space.shown_offset(fields.page.number())),
            parts: parts.into_iter().map(with_bytes).collect(),
        }
    }

    fn show(self, room: Option<usize>, output: &mut Output) -> Result<()> {
        output.line(BOLD, &self.title)?;
        let names = ["offset", "bytes", "field", "pos", "actual", "value"];
        let mut grid = Grid::new(names.into_iter().map(String::from), room).wrapping_last();
        let number = |number: Option<usize>| Cell::new(&number.map_or(String::new(), |n| n.to_string()), Style::new());
        for (part, bytes) in self.parts {
            let line = |index: usize, bytes: &[u8]| {
                let offset = self.base.map(|base| base + (part.range.start + index * BYTES_PER_LINE) as u64);
                let hex: Vec<String> = bytes.chunks(1).map(hex::encode).collect();
                let offset = offset.filter(|_| !bytes.is_empty()).map_or(String::new(), |at| format!("{at:08x}"));
                vec![Cell::new(&offset, DIM), Cell::new(&hex.join(" "), part.style)]
            };
            let mut first = line(0, &bytes[..bytes.len().min(BYTES_PER_LINE)]);
            let value = Cell::new(&part.value, if bytes.is_empty() { DIM } else { Style::new() });
            first.extend([Cell::new(&part.name, part.style), number(part.position), number(part.actual), value]);
            grid.hold(first);
            bytes.chunks(BYTES_PER_LINE).enumerate().skip(1).for_each(|(index, bytes)| grid.hold(line(index, bytes)));
        }
        grid.flush(output)
    }
}

pub(crate) fn show_records(
    scan: Scan<'_>,
    selection: &Selection,
    limit: &Limit,
    output: &mut Output,
    console: &Console,
) -> Result<u64> {
    let (room, mut is_first) = (output.width.filter(|_| !selection.wide), true);
    let make = |row: Row<'_>, _: &mut Vec<Finding>| {
        let anatomy = Anatomy::new(row, selection);
        let size = anatomy.parts.iter().map(|(part, bytes)| 200 + part.value.len() + bytes.len()).sum();
        Ok((anatomy, size))
    };
    each_row(scan, limit, console, make, |anatomy| {
        if !std::mem::take(&mut is_first) {
            output.end_line()?;
        }
        anatomy.show(room, output)
    })
}
