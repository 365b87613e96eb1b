//! The row loop: runs of rows, each written by its shape's program.

use std::sync::OnceLock;

use fearless_simd::Simd;

use super::dialect::{Dialect, Text};
use super::meta::{Marks, Meta};
use super::program::{Block, Operation, Program, Step};
use super::statements::COMMA;
use super::{Format, Selection};
use crate::format::record::{Content, Layout, Record};
use crate::jobs::rows::Visit;
use crate::model::value::{
    Append, Buffer, Encoded, GROWTH, Invalid, Prefetch, Scalar, Stored, Window, unpacked_size, with_vectors,
};

/// The bytes from a value's start that the loop reads without further checks. No scalar is longer.
const HEAD: usize = 32;
/// A run ends once its text is this long, which leaves the window room for any usual row.
const RUN_SIZE: usize = 16 << 10;
/// More than a lead and a scalar take.
const STEP_SIZE: usize = 256;

/// Rows that are written in one go, from one page.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// The position in the page's records of the first, and afterwards of the one after the last.
    pub next: usize,
    /// How many may be written, less those that were.
    pub rows_left: u64,
}

/// The programs of one partition.
pub(super) struct Encoder<'a> {
    pub dialect: Dialect<'a>,
    pub selection: &'a Selection,
    layout: &'a Layout,
    programs: Vec<OnceLock<Option<Program>>>,
}

/// The row loop gives up on the next row, and the piecewise writer takes it over and explains any fault.
pub(super) struct Unusual;

impl From<Invalid> for Unusual {
    fn from(_: Invalid) -> Self {
        Self
    }
}

impl<'a> Encoder<'a> {
    pub fn new(dialect: Dialect<'a>, selection: &'a Selection, layout: &'a Layout) -> Self {
        Self { dialect, selection, layout, programs: (0..layout.shape_count()).map(|_| OnceLock::new()).collect() }
    }

    fn program(&self, visit: &Visit<'_>, record: &Record) -> Option<&Program> {
        let compile = || Program::compile(self.dialect, self.selection, visit.row(record));
        self.programs.get(usize::from(record.shape))?.get_or_init(compile).as_ref()
    }

    /// `scratch` is room to work in. Each format gets its own copy of the loop, for each instruction set.
    pub fn write_run(
        &self,
        visit: &Visit<'_>,
        run: &mut Run,
        out: &mut Buffer,
        scratch: &mut Text,
    ) -> Result<(), Unusual> {
        match self.dialect.format {
            Format::Sql => with_vectors!(simd => self.rows((simd, Format::Sql), visit, run, out, scratch)),
            Format::Csv => with_vectors!(simd => self.rows((simd, Format::Csv), visit, run, out, scratch)),
            Format::Tsv => with_vectors!(simd => self.rows((simd, Format::Tsv), visit, run, out, scratch)),
            _ => with_vectors!(simd => self.rows((simd, Format::Jsonl), visit, run, out, scratch)),
        }
    }

    /// `format` is the dialect's, as a constant.
    #[inline(always)]
    fn rows<S: Simd>(
        &self,
        (simd, format): (S, Format),
        visit: &Visit<'_>,
        run: &mut Run,
        buffer: &mut Buffer,
        scratch: &mut Text,
    ) -> Result<(), Unusual> {
        let (mut out, mut written) = (Window::after(buffer), Ok(()));
        let mut upcoming = Prefetch::new(visit.upcoming, visit.records.list.len(), run.next);
        let (mut shape, mut program, mut done) = (u16::MAX, None, *run);
        for record in &visit.records.list[done.next..] {
            if out.len() > RUN_SIZE || done.rows_left == 0 {
                break;
            }
            if visit.is_row(record) {
                if record.shape != shape {
                    (shape, program) = (record.shape, self.program(visit, record));
                }
                upcoming.step();
                let start = out.len();
                if format == Format::Sql {
                    out.put(COMMA);
                }
                written = match program {
                    Some(program) if !record.unverified => {
                        self.row((simd, format), program, (visit, record), &mut out, scratch)
                    }
                    _ => Err(Unusual),
                };
                if written.is_err() {
                    out.rewind(start);
                    break;
                }
                done.rows_left -= 1;
            }
            done.next += 1;
        }
        *run = done;
        let size = out.len();
        buffer.keep(size);
        written
    }

    #[inline(always)]
    fn row<S: Simd>(
        &self,
        (simd, format): (S, Format),
        program: &Program,
        (visit, record): (&Visit<'_>, &Record),
        out: &mut Window<'_>,
        scratch: &mut Text,
    ) -> Result<(), Unusual> {
        let (dialect, page, spans) = (Dialect { format, ..self.dialect }, visit.page.0, visit.records.spans(record));
        for step in &program.steps {
            let span = spans.get(step.field).filter(|_| out.has_room(2 * STEP_SIZE)).ok_or(Unusual)?;
            step.lead.append_to(out);
            let (start, len) = (usize::from(span.start), usize::from(span.len));
            let is_written = if span.content == Content::Inline && start + HEAD <= page.len() {
                write_value(
                    simd,
                    dialect,
                    &step.operation,
                    Stored::within(&page[start..], 0, len),
                    (visit, record),
                    out,
                )
            } else if span.content == Content::Null && step.has_column() {
                out.put(dialect.null().as_bytes());
                true
            } else {
                false
            };
            if !is_written {
                out.apart(|out| self.general(step, (visit, record), scratch, out))?;
            }
        }
        program.tail.append_to(out);
        Ok(())
    }

    /// It finds the value again, so that the loop need not keep it.
    #[cold]
    #[inline(never)]
    fn general(
        &self,
        step: &Step,
        (visit, record): (&Visit<'_>, &Record),
        text: &mut Text,
        out: &mut Window<'_>,
    ) -> Result<(), Unusual> {
        if !step.has_column() {
            if let Operation::Meta(meta) = step.operation {
                write_meta(self.dialect.into(), meta, visit, record, out);
            }
            return Ok(());
        }
        let (row, column) = (visit.row(record), &self.layout.table.columns[step.column]);
        let span = row.fields.spans.get(step.field).filter(|span| span.content == Content::Inline).ok_or(Unusual)?;
        let stored = row.fields.stored(*span);
        let is_refused = stored.len() == 0 && self.dialect.refuses_empty(column);
        if is_refused || (column.is_compressed && !out.has_room(unpacked_size(stored.bytes()))) {
            return Err(Unusual);
        }
        text.bytes.clear();
        self.dialect.value(column, stored, text)?;
        // What must be counted is left to the piecewise writer, which counts only once it has the whole row.
        let is_counted = std::mem::take(&mut text.formulas) + std::mem::take(&mut text.lossy) > 0;
        if is_counted || !out.has_room(text.bytes.len() + STEP_SIZE) {
            return Err(Unusual);
        }
        out.extend(text.bytes.bytes());
        Ok(())
    }
}

impl Block {
    #[inline(always)]
    fn append_to(&self, out: &mut Window<'_>) {
        out.room()[..self.bytes.len()].copy_from_slice(&self.bytes);
        out.keep(self.len.into());
    }
}

#[inline(never)]
fn write_meta(marks: Marks, meta: Meta, visit: &Visit<'_>, record: &Record, out: &mut Window<'_>) {
    meta.write(visit.row(record), marks, out);
}

/// Writes nothing, and says so, where the value is odd or invalid, or the window is too full for it.
#[inline(always)]
fn write_value<S: Simd>(
    simd: S,
    dialect: Dialect<'_>,
    operation: &Operation,
    stored: Stored<'_>,
    (visit, record): (&Visit<'_>, &Record),
    out: &mut Window<'_>,
) -> bool {
    // `$write` is copied into its arm, where the type that it writes is a constant.
    macro_rules! scalar {
        ($quote:expr, $out:ident => $write:expr) => {
            out.try_short(
                #[inline(always)]
                |$out| {
                    $out.quote($quote);
                    $write.ok()?;
                    $out.quote($quote);
                    Some(())
                },
            )
        };
    }
    let fits = |out: &Window<'_>| out.has_room(GROWTH * stored.len() + STEP_SIZE);
    let text = |padded: bool| if padded { stored.without_trailing_spaces() } else { stored };
    let (quote, is_usual) = (dialect.quote(), |real| !dialect.is_odd_real(real, stored));
    match *operation {
        Operation::Signed => scalar!("", out => Scalar::Signed.write_short(stored, None, out)),
        Operation::Unsigned => scalar!("", out => Scalar::Unsigned.write_short(stored, None, out)),
        Operation::Float => is_usual(Scalar::Float) && scalar!("", out => Scalar::Float.write_short(stored, None, out)),
        Operation::Double => {
            is_usual(Scalar::Double) && scalar!("", out => Scalar::Double.write_short(stored, None, out))
        }
        Operation::Decimal(ref decimal) => scalar!(dialect.decimal_quote(), out => decimal.write(stored, out)),
        Operation::Date => scalar!(quote, out => Scalar::Date.write_short(stored, None, out)),
        Operation::DateTime { fsp } => scalar!(quote, out => Scalar::DateTime { fsp }.write_short(stored, None, out)),
        Operation::Scalar { scalar, quoted } => {
            let zone = dialect.zone;
            scalar!(if quoted { quote } else { "" }, out => out.lend(#[inline(always)] move |out| scalar.write_any(stored, zone, out)))
        }
        Operation::Utf8 { padded, most_bytes } => {
            fits(out) && dialect.stored_string(simd, Encoded::Utf8 { most_bytes }, text(padded), out)
        }
        Operation::Converted { padded, table } => {
            fits(out) && dialect.stored_string(simd, Encoded::Table(table), text(padded), out)
        }
        Operation::Binary if fits(out) => {
            dialect.stored_binary(simd, stored, out);
            true
        }
        Operation::Json { is_old } => dialect.document(stored, is_old, out),
        Operation::Members(ref values) => match values.get(stored.unsigned() as usize) {
            Some(Some(value)) => {
                value.append_to(out);
                true
            }
            _ => false,
        },
        Operation::Meta(meta) => {
            let marks = dialect.into();
            out.apart(move |out| write_meta(marks, meta, visit, record, out));
            true
        }
        Operation::Nothing => true,
        Operation::Binary | Operation::General => false,
    }
}
