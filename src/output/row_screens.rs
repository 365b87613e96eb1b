//! Rows for people, as a table with each record's version.

use anstyle::Style;

use super::grid::{Cell, Grid};
use super::meta::{Marks, Meta};
use super::style::{DIM, PALETTE, WARNING};
use super::{Console, Limit, Output, Selection, extras};
use crate::format::record::{Place, Source};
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
                findings.extend(Some(finding).filter(|_| row.fields.record.place != Place::Indexes));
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
    for meta in shown_meta(selection) {
        text.clear();
        meta.write(row, Marks::default(), &mut text);
        cells.push(Cell::new(&text.text(), DIM));
    }
    cells.extend(selection.salvage.then(|| Cell::new(&extras::doubt(row, &lost).unwrap_or_default(), WARNING)));
    Ok(cells)
}

/// The table shows the other two in its own way.
fn shown_meta(selection: &Selection) -> impl Iterator<Item = Meta> {
    Meta::selected(selection).filter(|meta| !matches!(meta, Meta::Version | Meta::Defaulted))
}

/// Makes something of each row on all cores, and shows the results in order.
pub(super) fn each_row<T: Send>(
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
    let has_versions = scan.table.trees.iter().all(|tree| tree.layout.core.is_none());
    let dropped = selection.dropped.iter().flatten().map(|(position, _)| &columns[*position]);
    let names = std::iter::once("version".to_owned())
        .chain(selection.columns.iter().map(|position| columns[*position].name.clone()))
        .chain(dropped.map(|column| match has_versions {
            true => format!("{} (dropped in v{})", column.original_name(), column.instant.version_dropped),
            false => format!("{} (dropped)", column.original_name()),
        }))
        .chain(shown_meta(selection).map(|meta| format!("_{}", meta.name())))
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
