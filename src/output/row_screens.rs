//! Rows for people, as a table with each record's version.

use std::borrow::Cow;

use anstyle::Style;

use super::cells::{Cell, Sheet};
use super::grid::Grid;
use super::meta::{Marks, Meta};
use super::style::{DIM, PALETTE, WARNING};
use super::{Console, Limit, Output, Selection, extras};
use crate::format::record::{Layout, Place, Source};
use crate::jobs::rows::{self, Batch, Row, Scan};
use crate::model::value::{self, Buffer};
use crate::support::error::Result;
use crate::support::finding::{Finding, Kind};
use crate::support::parallel::Turn;

/// A job hands over its rows once they take this much.
const BUFFERED: usize = 256 << 10;
/// How much of a row's off-page values is shown. A cell takes several times the room of its value.
const MAX_SHOWN: usize = 16 << 20;

/// What a thread keeps from row to row.
#[derive(Default)]
struct Scratch {
    whole: Vec<u8>,
    text: Buffer,
    /// The last row's partition and shape, and the label that they have.
    label: Option<((*const Layout, u16), Cell<'static>)>,
}

impl Scratch {
    fn label(&mut self, row: Row<'_>) -> &Cell<'static> {
        let shape = (std::ptr::from_ref(row.fields.layout), row.fields.record.shape);
        let made = || (shape, Cell::new(&row.fields.label(), PALETTE[usize::from(shape.1) % PALETTE.len()]));
        self.label.take_if(|(known, _)| *known != shape);
        &self.label.get_or_insert_with(made).1
    }
}

/// Adds a row's cells, and leaves the row open.
fn add_cells(
    row: Row<'_>,
    selection: &Selection,
    scratch: &mut Scratch,
    sheet: &mut Sheet,
    findings: &mut Vec<Finding>,
) -> Result<(), Finding> {
    sheet.push(scratch.label(row));
    let (Scratch { whole, text, .. }, mut lost, mut room) = (scratch, Vec::new(), MAX_SHOWN);
    for &position in selection.columns.iter().chain(selection.dropped.iter().flatten().map(|(position, _)| position)) {
        let (column, is_off_page, shown) = (row.column(position), row.is_off_page(position), &mut Cow::Borrowed(""));
        let cell = match row.cell(position, whole)? {
            rows::Cell::Null if row.source(position) == Source::Absent => Cell::default(),
            rows::Cell::Null => Cell::borrowed("NULL", DIM),
            rows::Cell::Bytes(bytes) if is_off_page && bytes.len() > room => {
                Cell::new(&format!("({} bytes: too large for a table; see --format jsonl)", bytes.len()), WARNING)
            }
            rows::Cell::Bytes(bytes) => {
                room -= if is_off_page { bytes.len() } else { 0 };
                // Within its page a value can be read in whole words.
                let in_page = row.span(position).filter(|_| !is_off_page).map(|span| row.fields.stored(span));
                text.clear();
                let written = value::write_text(column, in_page.unwrap_or(bytes.into()), selection.zone.as_ref(), text);
                written.map_err(|invalid| row.finding(Kind::Record, invalid.in_column(column)))?;
                *shown = text.text();
                Cell::borrowed(shown, Style::new())
            }
            rows::Cell::Lost(finding) if !selection.salvage => return Err(finding),
            rows::Cell::Lost(finding) => {
                findings.extend(Some(finding).filter(|_| row.fields.record.place != Place::Indexes));
                lost.push(column.original_name());
                Cell::borrowed("(lost)", WARNING)
            }
        };
        sheet.push(&if row.source(position) == Source::Default { cell.remarked(" (default)") } else { cell });
    }
    for meta in shown_meta(selection) {
        text.clear();
        meta.write(row, Marks::default(), text);
        sheet.push(&Cell::borrowed(&text.text(), DIM));
    }
    if selection.salvage {
        sheet.push(&Cell::borrowed(&extras::doubt(row, &lost).unwrap_or_default(), WARNING));
    }
    Ok(())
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
    let add = |(): &mut (), row: Row<'_>, all: &mut Vec<T>, findings: &mut Vec<Finding>| {
        let (made, size) = make(row, findings)?;
        all.push(made);
        Ok(size)
    };
    each_batch(scan, limit, console, add, |all| all.drain(..).try_for_each(&mut show))
}

/// `add` puts a row into a batch and says how much memory that took, and `show` empties the batch.
fn each_batch<S: Default, T: Default + Send>(
    scan: Scan<'_>,
    limit: &Limit,
    console: &Console,
    add: impl Fn(&mut S, Row<'_>, &mut T, &mut Vec<Finding>) -> Result<usize, Finding> + Sync,
    mut show: impl FnMut(&mut T) -> Result<()> + Send,
) -> Result<u64> {
    let mut shown = 0;
    scan.run(
        |state: &mut S, visit, turn: &mut Turn<'_, '_, Batch<Rows<T>>>| {
            for row in visit.rows().take_while(|_| !limit.is_reached()) {
                let Batch { made, findings, .. } = &mut turn.result;
                match add(state, row, &mut made.all, findings) {
                    Ok(size) => {
                        limit.count(1);
                        (made.count, made.size) = (made.count + 1, made.size + size);
                    }
                    Err(finding) => findings.push(finding),
                }
                if made.size > BUFFERED {
                    turn.flush()?;
                }
            }
            Ok(())
        },
        |_, _| {},
        |batch| {
            shown += std::mem::take(&mut batch.made.count);
            batch.made.size = 0;
            show(&mut batch.made.all)?;
            console.absorb(&mut batch.findings, std::mem::take(&mut batch.pages));
            Ok(())
        },
    )?;
    Ok(shown)
}

#[derive(Default)]
struct Rows<T> {
    all: T,
    count: u64,
    size: usize,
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
    let add = |scratch: &mut Scratch, row: Row<'_>, sheet: &mut Sheet, findings: &mut Vec<Finding>| {
        let before = sheet.size();
        add_cells(row, selection, scratch, sheet, findings).inspect_err(|_| sheet.drop_open_row())?;
        sheet.end_row();
        Ok(sheet.size() - before)
    };
    let shown = each_batch(scan, limit, console, add, |sheet| {
        sheet.rows().try_for_each(|row| grid.push(row, output))?;
        sheet.clear();
        Ok(())
    })?;
    grid.flush(output)?;
    if grid.has_cut {
        console.note("values that end in … are cut to fit the terminal; --wide shows them whole");
    }
    Ok(shown)
}
