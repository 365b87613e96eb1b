//! Whether stored bytes are a value of their type, at less cost than printing them.

use super::short::{SHORT_ROOM, Short};
use super::{Append, Buffer, Family, Invalid, Scalar, SmallDecimal, Stored, temporal, write_text};
use crate::model::charset::Fidelity;
use crate::model::schema::{Column, ColumnType};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Check {
    /// The greatest number that an ENUM, SET or BIT can hold.
    AtMost(u64),
    Finite(Scalar),
    Decimal(SmallDecimal),
    DateTime {
        fsp: u8,
    },
    Scalar(Scalar),
    Text,
    /// A value with a structure of its own: JSON, or a COMPRESSED one.
    Nested,
}

impl Check {
    /// `None` where any bytes of the right length are a value.
    pub fn of(column: &Column) -> Option<Self> {
        let bits = |count: usize| Self::AtMost(u64::MAX.unbounded_shr(64u32.saturating_sub(count as u32)));
        Some(match (Family::of(column), column.kind) {
            _ if column.is_compressed => Self::Nested,
            (_, ColumnType::Bit { bits: count }) => bits(count.into()),
            (Family::Set, _) => bits(column.members.len()),
            (Family::Enum, _) => Self::AtMost(column.members.len() as u64),
            (Family::Bytes | Family::Scalar(Scalar::Signed | Scalar::Unsigned | Scalar::Year), _) => return None,
            (_, ColumnType::Uuid { .. } | ColumnType::Inet4 | ColumnType::Inet6) => return None,
            (Family::Scalar(real @ (Scalar::Float | Scalar::Double)), _) => Self::Finite(real),
            (Family::Scalar(scalar @ Scalar::Decimal { precision, scale }), _) => {
                SmallDecimal::new(precision, scale).map_or(Self::Scalar(scalar), Self::Decimal)
            }
            (Family::Scalar(Scalar::DateTime { fsp }), _) => Self::DateTime { fsp },
            (Family::Scalar(scalar), _) => Self::Scalar(scalar),
            // A set of single bytes takes any byte.
            (Family::Text { charset, .. }, _) if charset.max_width == 1 => return None,
            (Family::Text { .. }, _) => Self::Text,
            (Family::Json, _) => Self::Nested,
        })
    }

    /// Stops at the first invalid value. `scratch` is only room to work in.
    #[inline(always)]
    pub fn run<'a>(
        self,
        column: &Column,
        values: impl IntoIterator<Item = Stored<'a>>,
        scratch: &mut Buffer,
    ) -> Result<(), Invalid> {
        let (mut values, in_range) = (values.into_iter(), |holds: bool| holds.then_some(()).ok_or(Invalid::Range));
        match self {
            Self::AtMost(most) => in_range(values.all(|stored| stored.unsigned() <= most)),
            Self::Finite(real) => in_range(values.all(|stored| real.real(stored).is_finite())),
            Self::Decimal(decimal) => in_range(values.all(|stored| decimal.parts(stored).is_ok())),
            // The text is never read, so the compiler keeps only the writer's tests of range.
            Self::DateTime { fsp } => {
                let mut room = [0; SHORT_ROOM];
                in_range(
                    values.all(|stored| temporal::datetime(stored.signed(), fsp, &mut Short::new(&mut room)).is_ok()),
                )
            }
            Self::Scalar(scalar) => {
                values.try_for_each(|stored| scalar.write_any(stored, None, &mut Short::new(scratch.room())))
            }
            Self::Text | Self::Nested => values.try_for_each(|stored| {
                scratch.clear();
                match write_text(column, stored, None, scratch)? {
                    Fidelity::Malformed if self == Self::Text => Err(Invalid::Text),
                    _ => Ok(()),
                }
            }),
        }
    }
}
