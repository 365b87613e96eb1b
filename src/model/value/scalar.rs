//! The types whose text is short and plain: numbers, dates, times and addresses.

use jiff::tz::TimeZone;

use super::{Append, Buffer, Invalid, Short, Stored, address, decimal, number, temporal};

/// A type whose text is plain ASCII, which no output format needs to escape.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scalar {
    Signed,
    Unsigned,
    Year,
    Float,
    Double,
    Decimal { precision: u8, scale: u8 },
    Date,
    Time { fsp: u8 },
    DateTime { fsp: u8 },
    Timestamp { fsp: u8 },
    OldTime,
    OldDateTime,
    HiresTime { fsp: u8 },
    HiresDateTime { fsp: u8 },
    HiresTimestamp { fsp: u8 },
    Uuid { always_swapped: bool },
    Inet4,
    Inet6,
}

impl Scalar {
    /// TIMESTAMP is in UTC where there is no zone.
    pub fn write(self, stored: Stored<'_>, zone: Option<&TimeZone>, out: &mut Buffer) -> Result<(), Invalid> {
        out.short(|out| self.write_any(stored, zone, out))
    }

    #[inline(never)]
    pub fn write_any(self, stored: Stored<'_>, zone: Option<&TimeZone>, out: &mut Short<'_>) -> Result<(), Invalid> {
        self.write_short(stored, zone, out)
    }

    /// For a caller that knows the type, so that only its arm is left.
    #[inline(always)]
    pub fn write_short(self, stored: Stored<'_>, zone: Option<&TimeZone>, out: &mut Short<'_>) -> Result<(), Invalid> {
        match self {
            Self::Signed => out.signed(stored.signed()),
            Self::Unsigned => out.unsigned(stored.unsigned()),
            Self::Year => out.unsigned(Some(stored.unsigned()).filter(|year| *year > 0).map_or(0, |year| year + 1900)),
            Self::Float => number::real(f32::from_le_bytes(stored.block(0)), out)?,
            Self::Double => number::real(f64::from_le_bytes(stored.block(0)), out)?,
            Self::Decimal { precision, scale } => out.lend(|out| decimal::write(stored, precision, scale, out))?,
            Self::Date => temporal::date(stored, out)?,
            Self::Time { fsp } => out.lend(|out| temporal::time(stored.signed(), fsp, out))?,
            Self::DateTime { fsp } => temporal::datetime(stored.signed(), fsp, out)?,
            Self::Timestamp { fsp } => out.lend(|out| temporal::timestamp(stored.unsigned(), fsp, zone, out))?,
            Self::OldTime => out.lend(|out| temporal::old_time(stored.signed(), out))?,
            Self::OldDateTime => out.lend(|out| temporal::old_datetime(stored.signed(), out))?,
            Self::HiresTime { fsp } => out.lend(|out| temporal::hires_time(stored.unsigned(), fsp, out))?,
            Self::HiresDateTime { fsp } => out.lend(|out| temporal::hires_datetime(stored.unsigned(), fsp, out))?,
            Self::HiresTimestamp { fsp } => {
                out.lend(|out| temporal::hires_timestamp(stored.unsigned(), fsp, zone, out))?
            }
            Self::Uuid { always_swapped } => out.lend(|out| address::uuid(stored.block(0), always_swapped, out)),
            Self::Inet4 => out.lend(|out| address::inet4(stored.block(0), out)),
            Self::Inet6 => out.lend(|out| address::inet6(stored.block(0), out)),
        }
        Ok(())
    }

    /// The number in a FLOAT or DOUBLE.
    #[inline(always)]
    pub fn real(self, stored: Stored<'_>) -> f64 {
        if self == Self::Float {
            f32::from_le_bytes(stored.block(0)).into()
        } else {
            f64::from_le_bytes(stored.block(0))
        }
    }
}
