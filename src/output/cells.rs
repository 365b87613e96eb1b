//! The cells of a table for people: printable text, with its width on a screen.

use std::borrow::Cow;
use std::ops::Range;

use anstyle::Style;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::Output;
use super::style::DIM;
use crate::support::error::Result;
use crate::support::printable::printable;

/// About what a cell takes in memory beside its text.
const CELL_SIZE: usize = 64;

#[derive(Clone, Default)]
pub(super) struct Cell<'a> {
    text: Cow<'a, str>,
    look: Look,
}

#[derive(Clone, Copy, Default)]
struct Look {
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

impl Cell<'static> {
    pub fn new(text: &str, style: Style) -> Self {
        let Cell { text, look } = Cell::borrowed(text, style);
        Self { text: text.into_owned().into(), look }
    }
}

impl<'a> Cell<'a> {
    #[inline]
    pub fn borrowed(text: &'a str, style: Style) -> Self {
        // No early end, so that the test runs on whole vectors.
        if text.bytes().fold(true, |is_plain, byte| is_plain & matches!(byte, b' '..=b'~')) {
            return Self { look: Look { style, remark: "", width: text.len() }, text: text.into() };
        }
        let text = printable(text);
        Self { look: Look { style, remark: "", width: text.width() }, text }
    }

    pub fn remarked(self, remark: &'static str) -> Self {
        Self { look: Look { remark, width: self.look.width + remark.len(), ..self.look }, ..self }
    }

    pub fn width(&self) -> usize {
        self.look.width
    }

    /// The text in lines of at most `room` columns, broken after a space where there is one.
    pub fn lines(&self, room: usize) -> Vec<Cell<'static>> {
        let (mut lines, mut rest) = (Vec::new(), &*self.text);
        while !rest.is_empty() {
            let fits = fitting(rest, room).0.max(rest.chars().next().map_or(0, char::len_utf8));
            let end = rest[..fits].rfind(' ').filter(|_| fits < rest.len()).map_or(fits, |space| space + 1);
            lines.push(Cell::new(rest[..end].trim_end(), self.look.style));
            rest = &rest[end..];
        }
        lines
    }

    /// Writes at most `room` columns. Returns how many it took, and whether it was cut.
    #[inline]
    pub fn write(&self, room: usize, output: &mut Output) -> Result<(usize, bool)> {
        let Look { style, remark, mut width } = self.look;
        let (is_cut, mut end) = (width > room, self.text.len());
        if is_cut {
            (end, width) = fitting(&self.text, room.saturating_sub(1 + remark.len()));
            width += 1 + remark.len();
        }
        output.printable_text(style, &self.text[..end])?;
        if is_cut || !remark.is_empty() {
            output.printable_text(DIM, &if is_cut { format!("…{remark}").into() } else { Cow::Borrowed(remark) })?;
        }
        Ok((width, is_cut))
    }
}

/// Rows of cells that share their memory, so that adding one allocates nothing.
#[derive(Default)]
pub(super) struct Sheet {
    text: String,
    cells: Vec<(Range<usize>, Look)>,
    /// The number of cells up to the end of each row.
    row_ends: Vec<usize>,
}

impl Sheet {
    #[inline]
    pub fn push(&mut self, cell: &Cell<'_>) {
        let start = self.text.len();
        self.text.push_str(&cell.text);
        self.cells.push((start..self.text.len(), cell.look));
    }

    pub fn end_row(&mut self) {
        self.row_ends.push(self.cells.len());
    }

    /// Takes back the cells of a row that has not been ended.
    pub fn drop_open_row(&mut self) {
        self.cells.truncate(self.row_ends.last().copied().unwrap_or(0));
        self.text.truncate(self.cells.last().map_or(0, |(place, _)| place.end));
    }

    pub fn row_count(&self) -> usize {
        self.row_ends.len()
    }

    /// About how much memory its rows take.
    pub fn size(&self) -> usize {
        self.text.len() + CELL_SIZE * self.cells.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = Cell<'_>>> {
        let starts = std::iter::once(&0).chain(&self.row_ends);
        let cell = |(place, look): &(Range<usize>, Look)| Cell { text: self.text[place.clone()].into(), look: *look };
        starts.zip(&self.row_ends).map(move |(start, end)| self.cells[*start..*end].iter().map(cell))
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
        self.row_ends.clear();
    }
}
