//! The row loop. Each shape of record gets a program: the text between its values, with the dictionary's
//! defaults already in it, and how to write each stored value.

use std::sync::OnceLock;

use fearless_simd::Simd;

use super::dialect::{Dialect, Text, quote_from, starts_formula};
use super::{Format, Selection};
use crate::record::{Content, Layout, Source};
use crate::rows::Row;
use crate::schema::{Column, InstantDefault};
use crate::value::{Buffer, Family, Invalid, Scalar, Stored};

/// An ENUM with more members has its text made for each row.
const MOST_PREPARED_MEMBERS: usize = 1024;

/// Text that is the same in every row. Its start is copied as one block.
pub(super) struct Literal {
    head: [u8; 32],
    head_len: u8,
    rest: Box<[u8]>,
}

impl Literal {
    fn new(text: &[u8]) -> Self {
        let (head, rest) = text.split_at(text.len().min(32));
        Self { head: Stored::from(head).block(0), head_len: head.len() as u8, rest: rest.into() }
    }

    #[inline(always)]
    fn write(&self, out: &mut Buffer) {
        out.block(&self.head, self.head_len.into());
        if !self.rest.is_empty() {
            out.extend(&self.rest);
        }
    }
}

enum Operation {
    Signed,
    Double,
    Scalar(Scalar),
    Quoted(Scalar, u8),
    /// Text whose bytes are UTF-8 as they are, or are so while they stay in ASCII.
    Text {
        padded: bool,
        is_utf8: bool,
    },
    /// An ENUM's text by its number; `None` where writing it must be counted.
    Member(Box<[Option<Literal>]>),
    General,
}

struct Step {
    lead: Literal,
    operation: Operation,
    field: usize,
    column: usize,
}

pub(super) struct Program {
    steps: Vec<Step>,
    /// What follows the last stored value, up to the row's end.
    tail: Literal,
}

/// The programs of one partition.
pub(super) struct Encoder<'a> {
    pub dialect: Dialect<'a>,
    pub selection: &'a Selection,
    layout: &'a Layout,
    programs: Vec<OnceLock<Option<Program>>>,
}

/// The row loop gives up on a row, and the piecewise writer takes it over and explains any fault.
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

    /// What comes before a row's first value. JSON arrays and SQL put their separators before that.
    pub fn row_start(&self) -> &'static str {
        match self.dialect.format {
            Format::Jsonl => "{",
            Format::Json => ",\n{",
            Format::Sql => "(",
            _ => "",
        }
    }

    pub fn row_end(&self) -> &'static str {
        match self.dialect.format {
            Format::Jsonl => "}\n",
            Format::Json => "}",
            Format::Sql => ")",
            Format::Csv => "\r\n",
            _ => "\n",
        }
    }

    /// A value's text, unless writing it is something to count or report.
    fn prepared(&self, column: &Column, bytes: &[u8]) -> Option<Text> {
        let mut text = Text::default();
        self.dialect.value(column, bytes.into(), &mut text).ok()?;
        (text.formulas + text.lossy == 0).then_some(text)
    }

    fn operation(&self, column: &Column) -> Operation {
        match Family::of(column) {
            Family::Scalar(scalar) => match (scalar, self.dialect.scalar_quote(column, scalar).map(str::as_bytes)) {
                (Scalar::Signed, Some([])) => Operation::Signed,
                (Scalar::Double, Some([])) => Operation::Double,
                (Scalar::Float, _) | (_, None) => Operation::General,
                (_, Some([quote])) => Operation::Quoted(scalar, *quote),
                (_, Some(_)) => Operation::Scalar(scalar),
            },
            Family::Text { charset, padded } => {
                // Some sets have two codes for an ASCII character, and SQL must keep the stored one.
                let is_safe = self.dialect.format != Format::Sql
                    || charset.is_utf8()
                    || matches!(charset.name, "latin1" | "ascii");
                let is_utf8 = charset.is_utf8();
                if charset.extends_ascii() && is_safe {
                    Operation::Text { padded, is_utf8 }
                } else {
                    Operation::General
                }
            }
            Family::Enum if column.members.len() <= MOST_PREPARED_MEMBERS => {
                let member = |number: u16| {
                    let text = self.prepared(column, &number.to_be_bytes()[2 - column.max_size()..])?;
                    Some(Literal::new(text.bytes.bytes()))
                };
                Operation::Member((0..=column.members.len() as u16).map(member).collect())
            }
            _ => Operation::General,
        }
    }

    /// `None` where every row of the shape is unusual.
    #[cold]
    fn compile(&self, shape: u16) -> Option<Program> {
        if self.selection.meta || self.selection.dropped.is_some() || self.selection.salvage {
            return None;
        }
        let (mut steps, mut text) = (Vec::new(), Text::default());
        text.bytes.extend(self.row_start());
        for (index, &position) in self.selection.columns.iter().enumerate() {
            let column = &self.layout.table.columns[position];
            self.dialect.lead(index == 0, &column.name, &mut text);
            match (self.layout.shape(shape).sources[position], &column.instant.default) {
                (Source::Field(field), _) => {
                    let lead = Literal::new(text.bytes.bytes());
                    steps.push(Step { lead, operation: self.operation(column), field: field.into(), column: position });
                    text.bytes.clear();
                }
                (_, Some(InstantDefault::Bytes(bytes))) => {
                    text.bytes.extend(self.prepared(column, bytes)?.bytes.bytes())
                }
                (_, Some(InstantDefault::Null)) => text.bytes.extend(self.dialect.null()),
                (_, None) => return None,
            }
        }
        text.bytes.extend(self.row_end());
        Some(Program { steps, tail: Literal::new(text.bytes.bytes()) })
    }

    /// Writes a row whose values are all in its record. `format` is the dialect's, as a constant.
    #[inline(always)]
    pub fn row<S: Simd>(&self, simd: S, format: Format, row: Row<'_>, out: &mut Text) -> Result<(), Unusual> {
        let (shape, dialect) = (row.fields.record.shape, Dialect { format, ..self.dialect });
        let program = self.programs[usize::from(shape)].get_or_init(|| self.compile(shape)).as_ref().ok_or(Unusual)?;
        // As a local, the buffer's length stays in a register.
        let mut bytes = std::mem::take(&mut out.bytes);
        let written = self.run(simd, dialect, program, row, &mut bytes, out);
        std::mem::swap(&mut out.bytes, &mut bytes);
        written
    }

    #[inline(always)]
    fn run<S: Simd>(
        &self,
        simd: S,
        dialect: Dialect<'_>,
        program: &Program,
        row: Row<'_>,
        out: &mut Buffer,
        text: &mut Text,
    ) -> Result<(), Unusual> {
        for step in &program.steps {
            step.lead.write(out);
            let span = *row.fields.spans.get(step.field).ok_or(Unusual)?;
            match span.content {
                Content::Inline => {}
                Content::Null => {
                    out.extend(dialect.null());
                    continue;
                }
                Content::OffPage => return Err(Unusual),
            }
            let stored = row.fields.stored(span);
            match &step.operation {
                Operation::Signed => out.signed(stored.signed()),
                Operation::Double => {
                    let start = out.len();
                    Scalar::Double.write(stored, None, out)?;
                    dialect.keep_minus_zero(start, out);
                }
                Operation::Scalar(scalar) => scalar.write(stored, dialect.zone, out)?,
                Operation::Quoted(scalar, quote) => {
                    out.push(*quote);
                    scalar.write(stored, dialect.zone, out)?;
                    out.push(*quote);
                }
                Operation::Text { padded, is_utf8 } => {
                    let trimmed = if *padded { stored.without_trailing_spaces() } else { stored };
                    if !copy_text(simd, dialect, trimmed, *is_utf8, out) {
                        out.lend(|out| self.general(step, stored, out, text))?;
                    }
                }
                Operation::Member(members) => match members.get(stored.unsigned() as usize) {
                    Some(Some(member)) => member.write(out),
                    _ => out.lend(|out| self.general(step, stored, out, text))?,
                },
                Operation::General => out.lend(|out| self.general(step, stored, out, text))?,
            }
        }
        program.tail.write(out);
        Ok(())
    }

    /// `text` does the counting, and its own buffer is not in use.
    #[inline(never)]
    fn general(&self, step: &Step, stored: Stored<'_>, out: &mut Buffer, text: &mut Text) -> Result<(), Invalid> {
        std::mem::swap(out, &mut text.bytes);
        let written = self.dialect.value(&self.layout.table.columns[step.column], stored, text);
        std::mem::swap(out, &mut text.bytes);
        written
    }
}

/// Copies text straight from the page. Writes nothing, and says so, where it needs converting or guarding.
#[inline(always)]
fn copy_text<S: Simd>(simd: S, dialect: Dialect<'_>, text: Stored<'_>, is_utf8: bool, out: &mut Buffer) -> bool {
    let (start, is_csv) = (out.len(), dialect.format == Format::Csv);
    if is_csv && (text.len() == 0 || starts_formula(text.block::<1>(0)[0])) {
        return false;
    }
    out.extend(dialect.quote());
    let seen = dialect.format.copy_escaped(simd, text, out);
    out.extend(dialect.quote());
    if is_csv && seen.special {
        out.lend(|out| quote_from(start, out));
    }
    let is_valid = |non_ascii: &[u8]| is_utf8 && simdutf8::basic::from_utf8(non_ascii).is_ok();
    let is_right = seen.non_ascii.end == 0 || text.bytes().get(seen.non_ascii).is_some_and(is_valid);
    if !is_right {
        out.truncate(start);
    }
    is_right
}
