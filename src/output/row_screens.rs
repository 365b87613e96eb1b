//! Rows for people: as a table with each record's version, or with each record taken apart.

use anstyle::Style;

use super::anatomy::{Part, record_parts};
use super::grid::{Cell, Grid};
use super::style::{BOLD, DIM, PALETTE, WARNING};
use super::{Console, Limit, Output, Selection, extras};
use crate::format::record::Source;
use crate::jobs::rows::{self, Row, Scan};
use crate::model::value::{self, Buffer};
use crate::support::error::Result;
use crate::support::finding::{Finding, Kind};

/// A job hands over its rows once they take this much.
const BUFFERED: usize = 256 << 10;
/// How much of a row's off-page values is shown. A cell takes several times the room of its value.
const MAX_SHOWN: usize = 16 << 20;

fn cells(row: Row<'_>, selection: &Selection, findings: &mut Vec<Finding>) -> Result<Vec<Cell>, Finding> {
    let (mut whole, mut text, mut lost) = (Vec::new(), Buffer::default(), Vec::new());
    let mut room = MAX_SHOWN;
    let mut cell = |position: usize| {
        let column = row.column(position);
        let is_off_page = row.is_off_page(position);
        let cell = match row.cell(position, &mut whole)? {
            rows::Cell::Null if row.source(position) == Source::Absent => Cell::default(),
            rows::Cell::Null => Cell::new("NULL", DIM),
            rows::Cell::Bytes(bytes) if is_off_page && bytes.len() > room => {
                Cell::new(&format!("({} bytes: too large for a table; see --format jsonl)", bytes.len()), WARNING)
            }
            rows::Cell::Bytes(bytes) => {
                room -= if is_off_page { bytes.len() } else { 0 };
                text.clear();
                let written = value::write_text(column, bytes.into(), selection.zone.as_ref(), &mut text);
                written.map_err(|invalid| row.finding(Kind::Record, invalid.in_column(column)))?;
                Cell::new(&text.text(), Style::new())
            }
            rows::Cell::Lost(finding) if !selection.salvage => return Err(finding),
            rows::Cell::Lost(finding) => {
                findings.push(finding);
                lost.push(column.original_name());
                Cell::new("(lost)", WARNING)
            }
        };
        Ok(if row.source(position) == Source::Default { cell.remarked(" (default)") } else { cell })
    };
    let mut cells = vec![Cell::new(&row.fields.label(), PALETTE[usize::from(row.fields.record.shape) % PALETTE.len()])];
    for position in selection.columns.iter().chain(selection.dropped.iter().flatten().map(|(position, _)| position)) {
        cells.push(cell(*position)?);
    }
    let meta = extras::meta(row, selection).filter(|(key, _)| is_shown(key));
    cells.extend(meta.map(|(_, value)| Cell::new(&extras::flat(&value).unwrap_or_default(), DIM)));
    cells.extend(selection.salvage.then(|| Cell::new(&extras::doubt(row, &lost).unwrap_or_default(), WARNING)));
    Ok(cells)
}

/// The table shows these two in its own way.
fn is_shown(meta_key: &str) -> bool {
    !matches!(meta_key, "version" | "defaulted")
}

/// Makes something of each row on all cores, and shows the results in order.
fn each_row<T: Send>(
    scan: Scan<'_>,
    limit: &Limit,
    console: &Console,
    make: impl Fn(Row<'_>, &mut Vec<Finding>) -> Result<(T, usize), Finding> + Sync,
    mut show: impl FnMut(T) -> Result<()> + Send,
) -> Result<u64> {
    let mut shown = 0;
    scan.run(
        |size: &mut usize, visit, turn| {
            for row in visit.rows().take_while(|_| !limit.is_reached()) {
                match make(row, &mut turn.result.findings) {
                    Ok((made, bytes)) => {
                        limit.count(1);
                        *size += bytes;
                        Vec::push(&mut turn.result.made, made);
                    }
                    Err(finding) => turn.result.findings.push(finding),
                }
                if *size > BUFFERED {
                    *size = 0;
                    turn.flush()?;
                }
            }
            Ok(())
        },
        |size, _| *size = 0,
        |batch| {
            shown += batch.made.len() as u64;
            batch.made.drain(..).try_for_each(&mut show)?;
            console.absorb(&mut batch.findings, std::mem::take(&mut batch.pages));
            Ok(())
        },
    )?;
    Ok(shown)
}

pub(crate) fn show_rows(
    scan: Scan<'_>,
    selection: &Selection,
    limit: &Limit,
    output: &mut Output,
    console: &Console,
) -> Result<u64> {
    let columns = &scan.table.table.columns;
    let dropped = selection.dropped.iter().flatten().map(|(position, _)| &columns[*position]);
    let names = std::iter::once("version".to_owned())
        .chain(selection.columns.iter().map(|position| columns[*position].name.clone()))
        .chain(
            dropped
                .map(|column| format!("{} (dropped in v{})", column.original_name(), column.instant.version_dropped)),
        )
        .chain(extras::meta_keys(selection).filter(|key| is_shown(key)).map(|key| format!("_{key}")))
        .chain(selection.salvage.then(|| "_trust".into()));
    let mut grid = Grid::new(names, output.width.filter(|_| !selection.wide));
    let make = |row: Row<'_>, findings: &mut Vec<Finding>| {
        cells(row, selection, findings).map(|cells| {
            let size = cells.iter().map(Cell::size).sum();
            (cells, size)
        })
    };
    let shown = each_row(scan, limit, console, make, |row| grid.push(row, output))?;
    grid.flush(output)?;
    if grid.has_cut {
        console.note("values that end in … are cut to fit the terminal; --wide shows them whole");
    }
    Ok(shown)
}

const BYTES_PER_LINE: usize = 8;

/// One record, taken apart.
struct Anatomy {
    title: String,
    /// Its page's offset in the file.
    base: u64,
    /// Its parts, each with its bytes.
    parts: Vec<(Part, Vec<u8>)>,
}

impl Anatomy {
    fn new(row: Row<'_>, selection: &Selection) -> Self {
        let (fields, record) = (row.fields, row.fields.record);
        let state = match fields.layout_name() {
            "plain" if !fields.layout.is_counted(record.shape) => "version 0, with no version byte".into(),
            "versioned" => format!("version {}", fields.version()),
            _ => format!("first generation, {}", fields.label()),
        };
        let remarks =
            selection.recovered.then(|| record.place.name().to_owned()).into_iter().chain(extras::doubt(row, &[]));
        let remarks: String = remarks.map(|remark| format!(", {remark}")).collect();
        let with_bytes = |part: Part| {
            let bytes = fields.page.0.get(part.range.clone()).unwrap_or_default().to_vec();
            (part, bytes)
        };
        Self {
            title: format!("page {}, offset {}: {state}{remarks}", fields.page.number(), record.origin),
            base: row.tree.space.shown_offset(fields.page.number()),
            parts: record_parts(fields, selection.zone.as_ref()).into_iter().map(with_bytes).collect(),
        }
    }

    fn show(self, room: Option<usize>, output: &mut Output) -> Result<()> {
        output.line(BOLD, &self.title)?;
        let names = ["offset", "bytes", "field", "pos", "actual", "value"];
        let mut grid = Grid::new(names.into_iter().map(String::from), room).wrapping_last();
        let number = |number: Option<usize>| Cell::new(&number.map_or(String::new(), |n| n.to_string()), Style::new());
        for (part, bytes) in self.parts {
            let line = |index: usize, bytes: &[u8]| {
                let offset = self.base + (part.range.start + index * BYTES_PER_LINE) as u64;
                let hex: Vec<String> = bytes.chunks(1).map(hex::encode).collect();
                let offset = if bytes.is_empty() { String::new() } else { format!("{offset:08x}") };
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
