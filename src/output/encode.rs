//! The row loop: runs of rows, each written by its shape's program.

use std::sync::OnceLock;

use fearless_simd::Simd;

use super::dialect::{Dialect, Text, starts_formula};
use super::escape::{GROWTH, is_utf8, with_vectors};
use super::program::{Block, Operation, Program, Step};
use super::{Format, Selection};
use crate::format::record::{Content, Layout, Span};
use crate::jobs::rows::Visit;
use crate::model::value::{Append, Buffer, Invalid, Scalar, Short, Stored, Window};

/// The bytes from a value's start that the loop reads without further checks. No scalar is longer.
const HEAD: usize = 32;
/// A run ends once its text is this long, which leaves the window room for any usual row.
const RUN_SIZE: usize = 16 << 10;
/// More than a lead and a scalar take.
const STEP_SIZE: usize = 256;

/// Rows that are written in one go, from one page.
pub(super) struct Run {
    /// The position in the page's records of the first, and afterwards of the one after the last.
    pub next: usize,
    /// How many may be written, less those that were.
    pub rows_left: u64,
    /// In SQL, whether the next row is not the first of its statement.
    pub needs_comma: bool,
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

    fn program(&self, shape: u16) -> Option<&Program> {
        let compile = || Program::compile(self.dialect, self.selection, self.layout, shape);
        self.programs[usize::from(shape)].get_or_init(compile).as_ref()
    }

    /// `scratch` is room to work in, and takes the counts. Each format gets its own copy of the loop, for each
    /// instruction set.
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
        let (mut shape, mut program) = (u16::MAX, None);
        for record in &visit.records.list[run.next..] {
            if out.len() > RUN_SIZE || run.rows_left == 0 {
                break;
            }
            if visit.is_row(record) {
                if record.shape != shape {
                    (shape, program) = (record.shape, self.program(record.shape));
                }
                let before = (out.len(), scratch.formulas, scratch.lossy);
                if format == Format::Sql && run.needs_comma {
                    out.extend(b",\n");
                }
                let bytes = (visit.page.0, visit.records.spans(record));
                written = match program {
                    Some(program) => self.row((simd, format), program, bytes, &mut out, scratch),
                    None => Err(Unusual),
                };
                if written.is_err() {
                    out.rewind(before.0);
                    (scratch.formulas, scratch.lossy) = (before.1, before.2);
                    break;
                }
                (run.rows_left, run.needs_comma) = (run.rows_left - 1, true);
            }
            run.next += 1;
        }
        let size = out.len();
        buffer.keep(size);
        written
    }

    #[inline(always)]
    fn row<S: Simd>(
        &self,
        (simd, format): (S, Format),
        program: &Program,
        (page, spans): (&[u8], &[Span]),
        out: &mut Window<'_>,
        scratch: &mut Text,
    ) -> Result<(), Unusual> {
        let dialect = Dialect { format, ..self.dialect };
        for step in &program.steps {
            let span = spans.get(step.field).filter(|_| out.has_room(2 * STEP_SIZE)).ok_or(Unusual)?;
            step.lead.append_to(out);
            match (span.content, &step.operation) {
                (Content::Inline, _) => {}
                (_, Operation::Nothing) => continue,
                (Content::OffPage, _) => return Err(Unusual),
                (Content::Null, _) => {
                    out.extend(dialect.null().as_bytes());
                    continue;
                }
            }
            let (start, len) = (usize::from(span.start), usize::from(span.len));
            let is_written = match (&step.operation, page.get(start..start + HEAD)) {
                (Operation::Text { padded, is_utf8 }, Some(_)) => {
                    let stored = Stored::within(page, start, len);
                    let text = if *padded { stored.without_trailing_spaces() } else { stored };
                    out.has_room(GROWTH * len + STEP_SIZE) && copy_text(simd, dialect, text, *is_utf8, out)
                }
                (operation, Some(head)) => out.short(
                    #[inline(always)]
                    |out| write_short(dialect, operation, Stored::within(head, 0, len), out),
                ),
                (operation, None) => matches!(operation, Operation::Nothing),
            };
            if !is_written {
                let text = self.general(step, Stored::within(page, start, len), scratch)?;
                if !out.has_room(text.len() + STEP_SIZE) {
                    return Err(Unusual);
                }
                out.extend(text);
            }
        }
        program.tail.append_to(out);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn general<'t>(&self, step: &Step, stored: Stored<'_>, scratch: &'t mut Text) -> Result<&'t [u8], Invalid> {
        scratch.bytes.clear();
        self.dialect.value(&self.layout.table.columns[step.column], stored, scratch)?;
        Ok(scratch.bytes.bytes())
    }
}

impl Block {
    #[inline(always)]
    fn append_to(&self, out: &mut Window<'_>) {
        out.room()[..self.bytes.len()].copy_from_slice(&self.bytes);
        out.keep(self.len.into());
    }
}

/// Writes nothing, and says so, where the value is not short, or is invalid.
#[inline(always)]
fn write_short(dialect: Dialect<'_>, operation: &Operation, stored: Stored<'_>, out: &mut Short<'_>) -> bool {
    let quote = |out: &mut Short<'_>, wanted: bool| {
        if let (Some(quote), true) = (dialect.quote().bytes().next(), wanted) {
            out.push(quote);
        }
    };
    // A minus zero has a form of its own.
    let is_minus_zero = |real: Scalar| real.real(stored).to_bits() == (-0f64).to_bits();
    out.all_or_nothing(
        #[inline(always)]
        |out| {
            match operation {
                Operation::Signed => out.signed(stored.signed()),
                Operation::Unsigned => out.unsigned(stored.unsigned()),
                Operation::Double if is_minus_zero(Scalar::Double) => return None,
                Operation::Double => Scalar::Double.write_short(stored, None, out).ok()?,
                Operation::Decimal(decimal) => {
                    quote(out, dialect.format != Format::Sql);
                    decimal.write(stored, out).ok()?;
                    quote(out, dialect.format != Format::Sql);
                }
                Operation::DateTime { fsp } => {
                    quote(out, true);
                    Scalar::DateTime { fsp: *fsp }.write_short(stored, None, out).ok()?;
                    quote(out, true);
                }
                Operation::Scalar { scalar: Scalar::Float, .. } if is_minus_zero(Scalar::Float) => return None,
                Operation::Scalar { scalar, quoted } => {
                    quote(out, *quoted);
                    out.lend(|out| scalar.write_any(stored, dialect.zone, out)).ok()?;
                    quote(out, *quoted);
                }
                Operation::Member(members) => {
                    let member = members.get(stored.unsigned() as usize)?.as_ref()?;
                    out.block(&member.bytes, member.len.into());
                }
                Operation::Nothing => {}
                Operation::Text { .. } | Operation::General => return None,
            }
            Some(())
        },
    )
}

/// Copies text straight from the page. Writes nothing, and says so, where it needs converting or guarding.
#[inline(always)]
fn copy_text<S: Simd>(
    simd: S,
    dialect: Dialect<'_>,
    text: Stored<'_>,
    may_be_utf8: bool,
    out: &mut Window<'_>,
) -> bool {
    let (start, is_csv) = (out.len(), dialect.format == Format::Csv);
    if is_csv && (text.len() == 0 || starts_formula(text.block::<1>(0)[0])) {
        return false;
    }

    let push_quote = |out: &mut Window<'_>| {
        if let [quote] = dialect.quote().as_bytes() {
            out.short(|out| out.push(*quote));
        }
    };
    push_quote(out);
    let seen = dialect.format.copy_escaped(simd, text, out);
    push_quote(out);
    if is_csv && seen.special {
        out.insert(start, b'"');
        out.extend(b"\"");
    }
    let is_right = seen.non_ascii.end == 0 || (may_be_utf8 && is_utf8(simd, text.part(seen.non_ascii)));
    if !is_right {
        out.rewind(start);
    }
    is_right
}
