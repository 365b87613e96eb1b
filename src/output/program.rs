//! Each shape of record gets a program: the text between its values, with the dictionary's defaults already in it,
//! and how to write each stored value.

use super::dialect::{Dialect, Text};
use super::extras::{Frame, Slot};
use super::meta::Meta;
use super::{Format, Selection};
use crate::format::record::Source;
use crate::jobs::rows::{Cell, Row};
use crate::model::charset::Utf8Table;
use crate::model::schema::Column;
use crate::model::value::{Encoded, Family, Scalar, SmallDecimal, Stored};

const BLOCK: usize = 32;
/// An ENUM or SET with more values has its text made for each row.
const MOST_PREPARED_VALUES: usize = 1025;

/// Text that is copied as one block.
pub(super) struct Block {
    pub bytes: [u8; BLOCK],
    pub len: u8,
}

impl Block {
    fn new(text: &[u8]) -> Option<Self> {
        (text.len() <= BLOCK).then(|| Self { bytes: Stored::from(text).block(0), len: text.len() as u8 })
    }
}

/// How a step writes its value. The common scalars have an operation of their own, which saves a second dispatch.
#[repr(u8)]
pub(super) enum Operation {
    Signed,
    Unsigned,
    Float,
    Double,
    Decimal(SmallDecimal),
    Date,
    DateTime {
        fsp: u8,
    },
    Scalar {
        scalar: Scalar,
        quoted: bool,
    },
    Utf8 {
        padded: bool,
        most_bytes: u8,
    },
    /// Text in another character set.
    Converted {
        padded: bool,
        table: &'static Utf8Table,
    },
    Binary,
    Json {
        is_old: bool,
    },
    /// The text of an ENUM or SET by its number; `None` where it is long, or writing it must be counted.
    Members(Box<[Option<Block>]>),
    /// By [`Dialect::value`], which any other operation also turns to for a value that it cannot write.
    General,
    /// Not a column's value, but a fact about the record.
    Meta(Meta),
    /// No value: the step is there for its lead.
    Nothing,
}

impl Operation {
    fn of(dialect: Dialect<'_>, column: &Column) -> Self {
        if column.is_compressed || dialect.refuses_empty(column) {
            return Self::General;
        }
        match Family::of(column) {
            Family::Scalar(scalar) => Self::of_scalar(dialect, column, scalar),
            Family::Text { charset, padded } => match Encoded::of(charset) {
                Some(Encoded::Utf8 { most_bytes }) => Self::Utf8 { padded, most_bytes },
                Some(Encoded::Table(table)) => Self::Converted { padded, table },
                None => Self::General,
            },
            Family::Bytes => Self::Binary,
            Family::Json => Self::Json { is_old: column.has_old_json_text },
            Family::Enum => Self::of_members(dialect, column, column.members.len() + 1),
            Family::Set => Self::of_members(dialect, column, 1 << column.members.len().min(16)),
        }
    }

    fn of_scalar(dialect: Dialect<'_>, column: &Column, scalar: Scalar) -> Self {
        let Some(quote) = dialect.scalar_quote(column, scalar) else { return Self::General };
        let any = Self::Scalar { scalar, quoted: !quote.is_empty() };
        match scalar {
            Scalar::Signed => Self::Signed,
            Scalar::Unsigned => Self::Unsigned,
            Scalar::Float => Self::Float,
            Scalar::Double => Self::Double,
            Scalar::Decimal { precision, scale } => SmallDecimal::new(precision, scale).map_or(any, Self::Decimal),
            Scalar::Date => Self::Date,
            Scalar::DateTime { fsp } => Self::DateTime { fsp },
            _ => any,
        }
    }

    fn of_members(dialect: Dialect<'_>, column: &Column, value_count: usize) -> Self {
        if value_count > MOST_PREPARED_VALUES {
            return Self::General;
        }
        let value = |number: u16| {
            let bytes = number.to_be_bytes();
            Block::new(prepared(dialect, column, &bytes[2 - column.max_size()..])?.bytes.bytes())
        };
        Self::Members((0..value_count as u16).map(value).collect())
    }
}

/// A value's text, unless writing it is something to count or report.
fn prepared(dialect: Dialect<'_>, column: &Column, bytes: &[u8]) -> Option<Text> {
    let mut text = Text::default();
    dialect.value(column, bytes.into(), &mut text).ok()?;
    let is_refused = bytes.is_empty() && dialect.refuses_empty(column);
    (text.formulas + text.lossy == 0 && !is_refused).then_some(text)
}

pub(super) struct Step {
    pub lead: Block,
    pub operation: Operation,
    /// A position among the record's fields; the first, for a step with no column.
    pub field: usize,
    pub column: usize,
}

impl Step {
    #[inline(always)]
    pub fn has_column(&self) -> bool {
        !matches!(self.operation, Operation::Meta(_) | Operation::Nothing)
    }
}

pub(super) struct Program {
    pub steps: Vec<Step>,
    /// The end of the text after the last stored value.
    pub tail: Block,
}

/// Empties `text`. What does not fit into the block that is returned gets steps of its own.
fn take_lead(text: &mut Text, steps: &mut Vec<Step>) -> Option<Block> {
    let mut blocks = text.bytes.bytes().chunks(BLOCK).map(Block::new);
    let last = blocks.next_back().unwrap_or(Block::new(&[]));
    steps.extend(blocks.flatten().map(|lead| Step { lead, operation: Operation::Nothing, field: 0, column: 0 }));
    text.bytes.clear();
    last
}

/// Adds a step for the slot, or its text where that is the same in every row of the shape.
fn add_slot(dialect: Dialect<'_>, row: Row<'_>, slot: Slot, text: &mut Text, steps: &mut Vec<Step>) -> Option<()> {
    let (operation, field, column) = match slot {
        Slot::Meta(meta) => (Operation::Meta(meta), 0, 0),
        Slot::Column(position) => match row.source(position) {
            Source::Field(field) => (Operation::of(dialect, row.column(position)), field.into(), position),
            _ => return add_default(dialect, row, position, text),
        },
    };
    let lead = take_lead(text, steps)?;
    steps.push(Step { lead, operation, field, column });
    Some(())
}

fn add_default(dialect: Dialect<'_>, row: Row<'_>, position: usize, text: &mut Text) -> Option<()> {
    match row.cell(position, &mut Vec::new()).ok()? {
        Cell::Bytes(bytes) => text.bytes.extend(prepared(dialect, row.column(position), bytes)?.bytes.bytes()),
        Cell::Null => text.bytes.extend(dialect.null()),
        _ => return None,
    }
    Some(())
}

impl Program {
    /// For the shape of this row. `None` where every row of it needs the piecewise writer.
    #[cold]
    pub fn compile(dialect: Dialect<'_>, selection: &Selection, row: Row<'_>) -> Option<Self> {
        // The comment before such a row is in another format than the row.
        if dialect.format == Format::Sql && (selection.has_meta() || selection.dropped.is_some()) {
            return None;
        }
        let (mut steps, mut text, mut frame) = (Vec::new(), Text::default(), Frame::new(dialect, selection, row));
        let mut add = |slot, text: &mut Text| add_slot(dialect, row, slot, text, &mut steps).ok_or(());
        text.bytes.extend(dialect.row_start());
        frame.columns(&[], &mut text, &mut add).ok()?;
        if dialect.format != Format::Sql {
            frame.extras(&mut text, &mut add).ok()?;
            frame.doubt(None, &mut text);
        }
        text.bytes.extend(dialect.row_end());
        let tail = take_lead(&mut text, &mut steps).filter(|_| text.formulas == 0)?;
        Some(Self { tail, steps })
    }
}
