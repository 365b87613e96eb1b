//! Which fixed-size types some bytes could be, and how likely each is.
//!
//! A type's cost is the number of bits that it takes to write down the type and then typical values in it. A rare type
//! costs more to name, and values cost less the better the type predicts them. The cheapest reading is the likeliest.

mod numbers;
mod strings;
mod tally;
mod times;

pub(super) use strings::character_bits;
use tally::Tally;
pub(super) use tally::entropy;

use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnType};

/// How many typical values a cost counts.
pub(super) const DRAWS: f64 = 12.0;

/// Some bytes read as a type.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub kind: ColumnType,
    pub unsigned: bool,
    /// CHAR, as opposed to BINARY.
    pub is_text: bool,
    pub width: usize,
    pub cost: f64,
}

impl Reading {
    pub fn new(kind: ColumnType, width: usize, cost: f64) -> Self {
        Self { kind, unsigned: false, is_text: false, width, cost }
    }

    pub fn column(&self) -> Column {
        let latin1 = Collation::named("latin1_swedish_ci").filter(|_| self.is_text);
        Column {
            unsigned: self.unsigned,
            collation: latin1.unwrap_or(Collation::binary()),
            ..Column::new("", self.kind)
        }
    }

    pub fn is_binary(&self) -> bool {
        matches!(self.kind, ColumnType::Char { .. }) && !self.is_text
    }
}

/// The sizes that a column may have.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Widths {
    Exactly(usize),
    UpTo(usize),
}

/// For each record that has a value, its bytes from the column's start on.
pub(super) struct Values<'a> {
    pub each: Vec<&'a [u8]>,
    pub draws: f64,
}

/// Up to eight bytes, big-endian.
pub(super) fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

impl<'a> Values<'a> {
    /// A column by itself.
    pub fn new(each: Vec<&'a [u8]>) -> Self {
        Self { draws: DRAWS.min(each.len() as f64), each }
    }

    fn room(&self) -> usize {
        self.each.iter().map(|value| value.len()).min().unwrap_or(0)
    }

    fn tally(&self, read: impl Fn(&[u8]) -> Option<u64>) -> Option<Tally> {
        Some(Tally::new(self.each.iter().map(|value| read(value)).collect::<Option<_>>()?, self.draws))
    }

    /// Every type of an allowed size that all the values are valid in, the cheapest first.
    pub fn readings(&self, widths: Widths) -> Vec<Reading> {
        let (Widths::Exactly(most) | Widths::UpTo(most)) = widths;
        let most = most.min(self.room());
        let wanted =
            |width: usize| width <= most && (widths == Widths::Exactly(width) || matches!(widths, Widths::UpTo(_)));
        let cut = Self { each: self.each.iter().map(|value| &value[..most]).collect(), draws: self.draws };
        let mut readings = strings::chars(&cut, wanted);
        for bytes in 1..=most.min(8) {
            let Some(tally) = cut.tally(|value| Some(number(&value[..bytes]))) else { continue };
            if wanted(bytes) {
                readings.extend(numbers::integers(&tally, bytes).chain(numbers::real(&tally, bytes)));
            }
            readings.extend(numbers::decimals(&cut, &tally, bytes, wanted));
            readings.extend(times::readings(&cut, &tally, bytes, wanted));
        }
        let binary_widths = if widths == Widths::Exactly(most) { vec![most] } else { vec![1, 16, 20, 32, 64] };
        let binary_widths = binary_widths.into_iter().filter(|width| (1..=255).contains(width) && wanted(*width));
        readings.extend(binary_widths.filter_map(|width| strings::binary(&cut, width)));
        readings.sort_by(|one, other| one.cost.total_cmp(&other.cost));
        readings
    }

    /// The first six bytes as InnoDB's own key for a table that has none.
    pub fn as_row_id(&self) -> Option<Reading> {
        numbers::row_id(&self.tally(|value| Some(number(value.get(..6)?)))?)
    }
}
