//! Whether stored bytes are a value of their type, at less cost than printing them.

use super::{Buffer, Family, Invalid, Scalar, Stored, write_text};
use crate::charset::Fidelity;
use crate::schema::{Column, ColumnType};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Check {
    /// The greatest number that an ENUM, SET or BIT can hold.
    AtMost(u64),
    Finite(Scalar),
    Scalar(Scalar),
    Text,
    Json,
}

impl Check {
    /// `None` where any bytes of the right length are a value.
    pub fn of(column: &Column) -> Option<Self> {
        let bits = |count: usize| Self::AtMost(u64::MAX.unbounded_shr(64u32.saturating_sub(count as u32)));
        Some(match (Family::of(column), column.kind) {
            (_, ColumnType::Bit { bits: count }) => bits(count.into()),
            (Family::Set, _) => bits(column.members.len()),
            (Family::Enum, _) => Self::AtMost(column.members.len() as u64),
            (Family::Bytes | Family::Scalar(Scalar::Signed | Scalar::Unsigned | Scalar::Year), _) => return None,
            (Family::Scalar(real @ (Scalar::Float | Scalar::Double)), _) => Self::Finite(real),
            (Family::Scalar(scalar), _) => Self::Scalar(scalar),
            // A set of single bytes takes any byte.
            (Family::Text { charset, .. }, _) if charset.max_width == 1 => return None,
            (Family::Text { .. }, _) => Self::Text,
            (Family::Json, _) => Self::Json,
        })
    }

    /// `scratch` is only room to work in.
    #[inline(always)]
    pub fn run(self, column: &Column, stored: Stored<'_>, scratch: &mut Buffer) -> Result<(), Invalid> {
        scratch.clear();
        match self {
            Self::AtMost(most) if stored.unsigned() > most => Err(Invalid::Range),
            Self::Finite(real) if !real.real(stored).is_finite() => Err(Invalid::Range),
            Self::AtMost(_) | Self::Finite(_) => Ok(()),
            Self::Scalar(scalar) => scalar.write(stored, None, scratch),
            Self::Text | Self::Json => match write_text(column, stored, None, scratch)? {
                Fidelity::Malformed => Err(Invalid::Text),
                _ => Ok(()),
            },
        }
    }
}
