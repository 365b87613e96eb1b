//! Aligned columns that stream: the first rows set the widths, and later rows can only widen them.

use super::Output;
pub(super) use super::cells::Cell;
use super::cells::Sheet;
use super::style::BOLD;
use crate::support::error::Result;

const ROWS_PER_BLOCK: usize = 200;
const BYTES_PER_BLOCK: usize = 1 << 20;
const GAP: usize = 2;
/// Off a terminal, a longer value is printed whole and pushes the rest of its row along.
const WIDEST_PADDING: usize = 64;
/// A terminal that cannot give each long column this much gets one column to a line.
const NARROWEST: usize = 19;

pub(super) struct Grid {
    header: Vec<Cell<'static>>,
    pending: Sheet,
    /// The widest cell of each column so far.
    natural: Vec<usize>,
    /// The widths under which the header was last printed.
    shown: Option<Vec<usize>>,
    /// The terminal's width, where values are cut to fit it.
    room: Option<usize>,
    /// The same, where the last column wraps instead.
    wraps_in: Option<usize>,
    pub has_cut: bool,
}

impl Grid {
    pub fn new(names: impl Iterator<Item = String>, room: Option<usize>) -> Self {
        let header: Vec<_> = names.map(|name| Cell::new(&name, BOLD)).collect();
        let natural = header.iter().map(Cell::width).collect();
        Self { header, pending: Sheet::default(), natural, shown: None, room, wraps_in: None, has_cut: false }
    }

    /// For rows whose last column is prose: it takes the room that is left, and goes on over more lines.
    pub fn wrapping_last(self) -> Self {
        Self { wraps_in: self.room, room: None, ..self }
    }

    /// Adds a row without printing any.
    pub fn hold<'c>(&mut self, row: impl IntoIterator<Item = Cell<'c>>) {
        for (natural, cell) in self.natural.iter_mut().zip(row) {
            *natural = cell.width().max(*natural);
            self.pending.push(&cell);
        }
        self.pending.end_row();
    }

    pub fn push<'c>(&mut self, row: impl IntoIterator<Item = Cell<'c>>, output: &mut Output) -> Result<()> {
        self.hold(row);
        if self.pending.row_count() < ROWS_PER_BLOCK && self.pending.size() < BYTES_PER_BLOCK {
            Ok(())
        } else {
            self.flush(output)
        }
    }

    /// `None` where the columns do not fit side by side.
    fn widths(&self) -> Option<Vec<usize>> {
        let capped = |cap: usize| self.natural.iter().map(move |natural| cap.min(*natural));
        let Some(room) = self.room else { return Some(capped(WIDEST_PADDING).collect()) };
        let fits = |cap: &usize| capped(*cap).map(|width| width + GAP).sum::<usize>() <= room.saturating_add(GAP);
        (NARROWEST..=room.clamp(NARROWEST, 4096)).take_while(fits).last().map(|cap| capped(cap).collect())
    }

    /// Moves what the last column cannot hold to the rows below: those that have no such cell, or new ones.
    fn wrap(&self, room: usize) -> Sheet {
        let last = self.header.len() - 1;
        let taken: usize = self.natural[..last].iter().map(|width| WIDEST_PADDING.min(*width) + GAP).sum();
        let (mut wrapped, mut rows) = (Sheet::default(), self.pending.rows().map(Vec::from_iter).peekable());
        let mut add = |row: Vec<Cell<'_>>| {
            row.iter().for_each(|cell| wrapped.push(cell));
            wrapped.end_row();
        };
        while let Some(mut row) = rows.next() {
            let mut lines = row
                .split_off(last.min(row.len()))
                .into_iter()
                .flat_map(|cell| cell.lines(room.saturating_sub(taken).max(12)));
            if let Some(line) = lines.next() {
                row.push(line);
            }
            add(row);
            for line in lines {
                let mut row = rows.next_if(|row| row.len() <= last).unwrap_or_default();
                row.resize(last, Cell::default());
                row.push(line);
                add(row);
            }
        }
        wrapped
    }

    pub fn flush(&mut self, output: &mut Output) -> Result<()> {
        if let Some(room) = self.wraps_in {
            self.pending = self.wrap(room);
        }
        match self.widths() {
            Some(widths) => self.write_side_by_side(widths, output)?,
            None => self.write_one_to_a_line(output)?,
        }
        self.pending.clear();
        output.flush()
    }

    fn write_side_by_side(&mut self, widths: Vec<usize>, output: &mut Output) -> Result<()> {
        let cuts = self.room.is_some();
        if self.shown.as_ref().is_none_or(|shown| cuts && *shown != widths) {
            self.has_cut |= write_row(self.header.iter().cloned(), &widths, cuts, output)?;
        }
        for row in self.pending.rows() {
            self.has_cut |= write_row(row, &widths, cuts, output)?;
        }
        self.shown = Some(widths);
        Ok(())
    }

    fn write_one_to_a_line(&mut self, output: &mut Output) -> Result<()> {
        let room = self.room.unwrap_or(usize::MAX).max(2 * NARROWEST);
        let names = self.header.iter().map(Cell::width).max().unwrap_or(0).min(room / 3);
        // A table with no rows still shows its columns.
        if self.pending.row_count() == 0 && self.shown.is_none() {
            self.hold(vec![Cell::default(); self.header.len()]);
        }
        for row in self.pending.rows() {
            if self.shown.replace(Vec::new()).is_some() {
                output.end_line()?;
            }
            for (name, cell) in self.header.iter().zip(row) {
                self.has_cut |= write_row([name.clone(), cell], &[names, room - names - GAP], true, output)?;
            }
        }
        Ok(())
    }
}

/// Returns whether a value was cut.
fn write_row<'c>(
    row: impl IntoIterator<Item = Cell<'c>>,
    widths: &[usize],
    cuts: bool,
    output: &mut Output,
) -> Result<bool> {
    let (mut padding, mut has_cut) = (0, false);
    for (cell, width) in row.into_iter().zip(widths) {
        // Padding waits for something to follow it, so that no line ends in spaces.
        if cell.width() > 0 {
            output.spaces(std::mem::take(&mut padding))?;
        }
        let (taken, is_cut) = cell.write(if cuts { *width } else { usize::MAX }, output)?;
        (padding, has_cut) = (padding + width.saturating_sub(taken) + GAP, has_cut | is_cut);
    }
    output.end_line().map(|()| has_cut)
}
