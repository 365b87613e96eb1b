//! Each shape of record gets a program: the text between its values, with the dictionary's defaults already in it,
//! and how to write each stored value.

use super::dialect::{Dialect, Text};
use super::{Format, Selection};
use crate::format::record::{Layout, Source};
use crate::model::schema::{Column, InstantDefault};
use crate::model::value::{Family, Scalar, SmallDecimal, Stored};

const BLOCK: usize = 32;
/// An ENUM with more members has its text made for each row.
const MOST_PREPARED_MEMBERS: usize = 1024;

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

/// The common types have an operation of their own, which saves a second dispatch.
#[repr(u8)]
pub(super) enum Operation {
    Signed,
    Unsigned,
    Double,
    Decimal(SmallDecimal),
    DateTime {
        fsp: u8,
    },
    Scalar {
        scalar: Scalar,
        quoted: bool,
    },
    /// Text whose bytes are UTF-8 as they are, or are so while they stay in ASCII.
    Text {
        padded: bool,
        is_utf8: bool,
    },
    /// An ENUM's text by its number; `None` where it is long, or writing it must be counted.
    Member(Box<[Option<Block>]>),
    General,
    /// No value: the step is there for its lead.
    Nothing,
}

impl Operation {
    fn of(dialect: Dialect<'_>, column: &Column) -> Self {
        match Family::of(column) {
            Family::Scalar(scalar) => {
                let Some(quote) = dialect.scalar_quote(column, scalar) else { return Self::General };
                let any = Self::Scalar { scalar, quoted: !quote.is_empty() };
                match scalar {
                    Scalar::Signed => Self::Signed,
                    Scalar::Unsigned => Self::Unsigned,
                    Scalar::Double => Self::Double,
                    Scalar::Decimal { precision, scale } => {
                        SmallDecimal::new(precision, scale).map_or(any, Self::Decimal)
                    }
                    Scalar::DateTime { fsp } => Self::DateTime { fsp },
                    _ => any,
                }
            }
            // Some sets have two codes for an ASCII character, and SQL must keep the stored one.
            Family::Text { charset, padded }
                if charset.extends_ascii()
                    && (dialect.format != Format::Sql
                        || charset.is_utf8()
                        || matches!(charset.name, "latin1" | "ascii")) =>
            {
                Self::Text { padded, is_utf8: charset.is_utf8() }
            }
            Family::Enum if column.members.len() <= MOST_PREPARED_MEMBERS => {
                let member = |number: u16| {
                    let bytes = number.to_be_bytes();
                    Block::new(prepared(dialect, column, &bytes[2 - column.max_size()..])?.bytes.bytes())
                };
                Self::Member((0..=column.members.len() as u16).map(member).collect())
            }
            _ => Self::General,
        }
    }
}

/// A value's text, unless writing it is something to count or report.
fn prepared(dialect: Dialect<'_>, column: &Column, bytes: &[u8]) -> Option<Text> {
    let mut text = Text::default();
    dialect.value(column, bytes.into(), &mut text).ok()?;
    (text.formulas + text.lossy == 0).then_some(text)
}

pub(super) struct Step {
    pub lead: Block,
    pub operation: Operation,
    pub field: usize,
    pub column: usize,
}

pub(super) struct Program {
    pub steps: Vec<Step>,
    /// The end of the text after the last stored value.
    pub tail: Block,
}

/// Empties `text`. What does not fit into the block that is returned gets steps of its own.
fn literal(text: &mut Text, steps: &mut Vec<Step>) -> Option<Block> {
    let mut blocks = text.bytes.bytes().chunks(BLOCK).map(Block::new);
    let last = blocks.next_back().unwrap_or(Block::new(&[]));
    steps.extend(blocks.flatten().map(|lead| Step { lead, operation: Operation::Nothing, field: 0, column: 0 }));
    text.bytes.clear();
    last
}

impl Program {
    /// `None` where every row of the shape needs the piecewise writer.
    #[cold]
    pub fn compile(dialect: Dialect<'_>, selection: &Selection, layout: &Layout, shape: u16) -> Option<Self> {
        if selection.meta || selection.dropped.is_some() || selection.salvage {
            return None;
        }
        let (mut steps, mut text) = (Vec::new(), Text::default());
        text.bytes.extend(dialect.row_start());
        for (index, &position) in selection.columns.iter().enumerate() {
            let column = &layout.table.columns[position];
            dialect.lead(index == 0, &column.name, &mut text);
            match (layout.shape(shape).sources[position], &column.instant.default) {
                (Source::Field(field), _) => {
                    let (lead, operation) = (literal(&mut text, &mut steps)?, Operation::of(dialect, column));
                    steps.push(Step { lead, operation, field: field.into(), column: position });
                }
                (_, Some(InstantDefault::Bytes(bytes))) => {
                    text.bytes.extend(prepared(dialect, column, bytes)?.bytes.bytes())
                }
                (_, Some(InstantDefault::Null)) => text.bytes.extend(dialect.null()),
                (_, None) => return None,
            }
        }
        text.bytes.extend(dialect.row_end());
        Some(Self { tail: literal(&mut text, &mut steps)?, steps })
    }
}
