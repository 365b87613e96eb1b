//! Aligned columns that stream: the first rows set the widths, and later rows can only widen them.

use anstyle::Style;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::Output;
use super::style::{BOLD, DIM};
use crate::support::error::Result;
use crate::support::printable::printable;

const ROWS_PER_BLOCK: usize = 200;
const BYTES_PER_BLOCK: usize = 1 << 20;
const GAP: usize = 2;
/// Off a terminal, a longer value is printed whole and pushes the rest of its row along.
const WIDEST_PADDING: usize = 64;
/// A terminal that cannot give each long column this much gets one column to a line.
const NARROWEST: usize = 19;

#[derive(Clone, Default)]
pub(super) struct Cell {
    text: String,
    style: Style,
    /// Said dimly after the text, and never cut.
    remark: &'static str,
    width: usize,
}

/// The length and width of the longest start of a text that fits in `room` columns.
fn fitting(text: &str, room: usize) -> (usize, usize) {
    let starts = text.chars().scan((0, 0), |(len, width), character| {
        (*len, *width) = (*len + character.len_utf8(), *width + character.width().unwrap_or(0));
        Some((*len, *width))
    });
    starts.take_while(|(_, width)| *width <= room).last().unwrap_or_default()
}

impl Cell {
    pub fn new(text: &str, style: Style) -> Self {
        // No early end, so that the test runs on whole vectors.
        if text.bytes().fold(true, |is_plain, byte| is_plain & matches!(byte, b' '..=b'~')) {
            return Self { width: text.len(), text: text.to_owned(), style, remark: "" };
        }
        let text = printable(text).into_owned();
        Self { width: text.width(), text, style, remark: "" }
    }

    pub fn remarked(self, remark: &'static str) -> Self {
        Self { remark, width: self.width + remark.len(), ..self }
    }

    pub fn size(&self) -> usize {
        self.text.len() + size_of::<Self>()
    }

    /// The text in lines of at most `room` columns, broken after a space where there is one.
    fn lines(&self, room: usize) -> Vec<Self> {
        let (mut lines, mut rest) = (Vec::new(), self.text.as_str());
        while !rest.is_empty() {
            let fits = fitting(rest, room).0.max(rest.chars().next().map_or(0, char::len_utf8));
            let end = rest[..fits].rfind(' ').filter(|_| fits < rest.len()).map_or(fits, |space| space + 1);
            lines.push(Self::new(rest[..end].trim_end(), self.style));
            rest = &rest[end..];
        }
        lines
    }

    /// Writes at most `room` columns. Returns how many it took, and whether it was cut.
    fn write(&self, room: usize, output: &mut Output) -> Result<(usize, bool)> {
        let is_cut = self.width > room;
        let (mut end, mut width) = (self.text.len(), self.width);
        if is_cut {
            (end, width) = fitting(&self.text, room.saturating_sub(1 + self.remark.len()));
            width += 1 + self.remark.len();
        }
        // The text is printable already, so only a style needs more than a copy.
        match output.is_coloured() {
            true => output.text(self.style, &self.text[..end])?,
            false => output.data(&self.text[..end])?,
        }
        if is_cut || !self.remark.is_empty() {
            output.text(DIM, format_args!("{}{}", if is_cut { "…" } else { "" }, self.remark))?;
        }
        Ok((width, is_cut))
    }
}

pub(super) struct Grid {
    header: Vec<Cell>,
    pending: Vec<Vec<Cell>>,
    pending_bytes: usize,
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
        let header: Vec<Cell> = names.map(|name| Cell::new(&name, BOLD)).collect();
        let natural = header.iter().map(|cell| cell.width).collect();
        Self {
            header,
            pending: Vec::new(),
            pending_bytes: 0,
            natural,
            shown: None,
            room,
            wraps_in: None,
            has_cut: false,
        }
    }

    /// For rows whose last column is prose: it takes the room that is left, and goes on over more lines.
    pub fn wrapping_last(self) -> Self {
        Self { wraps_in: self.room, room: None, ..self }
    }

    /// Adds a row without printing any.
    pub fn hold(&mut self, row: Vec<Cell>) {
        self.natural.iter_mut().zip(&row).for_each(|(natural, cell)| *natural = cell.width.max(*natural));
        self.pending_bytes += row.iter().map(Cell::size).sum::<usize>();
        self.pending.push(row);
    }

    pub fn push(&mut self, row: Vec<Cell>, output: &mut Output) -> Result<()> {
        self.hold(row);
        if self.pending.len() < ROWS_PER_BLOCK && self.pending_bytes < BYTES_PER_BLOCK {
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
    fn wrap(&self, rows: Vec<Vec<Cell>>, room: usize) -> Vec<Vec<Cell>> {
        let last = self.header.len() - 1;
        let taken: usize = self.natural[..last].iter().map(|width| WIDEST_PADDING.min(*width) + GAP).sum();
        let (mut wrapped, mut rows) = (Vec::new(), rows.into_iter().peekable());
        while let Some(mut row) = rows.next() {
            let mut lines = row
                .split_off(last.min(row.len()))
                .into_iter()
                .flat_map(|cell| cell.lines(room.saturating_sub(taken).max(12)));
            row.extend(lines.next());
            wrapped.push(row);
            for line in lines {
                let mut row = rows.next_if(|row| row.len() <= last).unwrap_or_default();
                row.resize(last, Cell::default());
                wrapped.push(row.into_iter().chain([line]).collect());
            }
        }
        wrapped
    }

    pub fn flush(&mut self, output: &mut Output) -> Result<()> {
        let mut rows = std::mem::take(&mut self.pending);
        if let Some(room) = self.wraps_in {
            rows = self.wrap(rows, room);
        }
        self.pending_bytes = 0;
        match self.widths() {
            Some(widths) => {
                let is_due = self.shown.as_ref().is_none_or(|shown| self.room.is_some() && *shown != widths);
                for row in is_due.then_some(&self.header).into_iter().chain(&rows) {
                    self.has_cut |= write_row(row, &widths, self.room.is_some(), output)?;
                }
                self.shown = Some(widths);
            }
            None => {
                let room = self.room.unwrap_or(usize::MAX).max(2 * NARROWEST);
                let names = self.header.iter().map(|name| name.width).max().unwrap_or(0).min(room / 3);
                for row in if rows.is_empty() && self.shown.is_none() {
                    vec![vec![Cell::default(); self.header.len()]]
                } else {
                    rows
                } {
                    if self.shown.replace(Vec::new()).is_some() {
                        output.end_line()?;
                    }
                    for (name, cell) in self.header.iter().zip(row) {
                        self.has_cut |= write_row(&[name.clone(), cell], &[names, room - names - GAP], true, output)?;
                    }
                }
            }
        }
        output.flush()
    }
}

/// Returns whether a value was cut.
fn write_row(row: &[Cell], widths: &[usize], cuts: bool, output: &mut Output) -> Result<bool> {
    let (mut padding, mut has_cut) = (0, false);
    for (cell, width) in row.iter().zip(widths) {
        // Padding waits for something to follow it, so that no line ends in spaces.
        while cell.width > 0 && padding > 0 {
            let spaces = &[b' '; WIDEST_PADDING][..padding.min(WIDEST_PADDING)];
            output.data(spaces)?;
            padding -= spaces.len();
        }
        let (taken, is_cut) = cell.write(if cuts { *width } else { usize::MAX }, output)?;
        (padding, has_cut) = (padding + width.saturating_sub(taken) + GAP, has_cut | is_cut);
    }
    output.end_line().map(|()| has_cut)
}
