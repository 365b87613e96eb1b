//! The rows that the row loop leaves: those with off-page values, odd values or faults. All of a row is
//! read before any of it is written, so a fault costs the row and no more.

use super::dialect::{Dialect, Text};
use super::encode::Encoder;
use super::extras::{self, Frame, Slot};
use super::large::{LargeValues, is_large};
use crate::format::record::Place;
use crate::jobs::rows::{Cell, Row};
use crate::model::schema::ColumnDefault;
use crate::support::finding::{Finding, Kind};

/// A row's text, but for its large values.
#[derive(Default)]
pub(super) struct Pieces {
    /// In SQL, what goes in a comment line with the extra columns.
    pub comment: Text,
    pub text: Text,
    pub large: LargeValues,
    /// In SQL, the columns that this row's INSERT must leave out.
    pub omitted: Vec<usize>,
    whole: Vec<u8>,
}

/// The reading of one row's values.
struct Cells<'r, 'p> {
    row: Row<'r>,
    salvage: bool,
    whole: &'p mut Vec<u8>,
    findings: &'p mut Vec<Finding>,
    /// The columns that were given as NULL because their values could not be read.
    lost: Vec<&'r str>,
}

impl Cells<'_, '_> {
    /// With `large`, an off-page value is set aside there.
    fn write(
        &mut self,
        dialect: Dialect<'_>,
        slot: Slot,
        large: Option<&mut LargeValues>,
        out: &mut Text,
    ) -> Result<(), Finding> {
        let (row, start) = (self.row, out.bytes.len());
        let position = match slot {
            Slot::Column(position) => position,
            Slot::Meta(meta) => {
                meta.write(row, dialect.into(), &mut out.bytes);
                return Ok(());
            }
        };
        let column = row.column(position);
        let written = match row.cell(position, self.whole)? {
            Cell::Lost(finding) => return self.lose(dialect, position, finding, out),
            Cell::Null => {
                out.bytes.extend(dialect.null());
                Ok(())
            }
            Cell::Bytes(bytes) => match large.filter(|_| row.is_off_page(position) || column.is_compressed) {
                Some(large) if row.is_off_page(position) => {
                    large.set_aside(dialect, column, std::mem::take(self.whole), out)
                }
                Some(large) => large.set_aside(dialect, column, bytes.to_vec(), out),
                None => dialect.value(column, bytes.into(), out),
            },
        };
        match written.map_err(|invalid| row.finding(Kind::Record, invalid.in_column(column))) {
            // In a record that is itself in doubt, an invalid value shows that the rest is wrong too.
            Err(finding) if !row.fields.record.unverified => {
                out.bytes.truncate(start);
                self.lose(dialect, position, finding, out)
            }
            other => other,
        }
    }

    /// With `--salvage`, a value that cannot be read is a finding and not the end of the row.
    fn lose(&mut self, dialect: Dialect<'_>, position: usize, finding: Finding, out: &mut Text) -> Result<(), Finding> {
        if !self.salvage {
            return Err(finding.map(|error| error.hint("Pass --salvage for the rest of the row")));
        }
        // What the indexes lack of the rows that they gave is reported once, not for each.
        if self.row.fields.record.place != Place::Indexes {
            self.findings.push(finding);
        }
        self.lost.push(self.row.column(position).original_name());
        out.bytes.extend(dialect.null());
        Ok(())
    }
}

impl Pieces {
    pub fn read(&mut self, encoder: &Encoder<'_>, row: Row<'_>, findings: &mut Vec<Finding>) -> Result<(), Finding> {
        let (selection, dialect, is_large) = (encoder.selection, encoder.dialect, is_large(row));
        self.large.clear();
        self.comment.bytes.clear();
        self.text.bytes.clear();
        self.find_omitted(encoder, row);
        let Self { comment, text, large, omitted, whole } = self;
        let mut cells = Cells { row, salvage: selection.salvage, whole, findings, lost: Vec::new() };

        let mut frame = Frame::new(dialect, selection, row);
        text.bytes.extend(dialect.row_start());
        frame.columns(omitted, text, |slot, out| cells.write(dialect, slot, is_large.then_some(&mut *large), out))?;

        let (extra, mut frame, out) = match extras::comment_dialect(dialect) {
            Some(extra) => (extra, Frame::new(extra, selection, row), comment),
            None => (dialect, frame, &mut *text),
        };
        frame.extras(out, |slot, out| cells.write(extra, slot, None, out))?;
        frame.doubt(extras::doubt(row, &cells.lost).as_deref(), out);
        text.bytes.extend(dialect.row_end());
        Ok(())
    }

    /// See [`Dialect::refuses_empty`].
    fn find_omitted(&mut self, encoder: &Encoder<'_>, row: Row<'_>) {
        self.omitted.clear();
        for &position in &encoder.selection.columns {
            let column = row.column(position);
            let may_be_refused = encoder.dialect.refuses_empty(column) && !row.is_off_page(position);
            if may_be_refused && matches!(row.cell(position, &mut self.whole), Ok(Cell::Bytes([]))) {
                self.omitted.push(position);
                self.text.unwritable += u64::from(column.nullable || column.declared.default != ColumnDefault::Absent);
            }
        }
    }
}
