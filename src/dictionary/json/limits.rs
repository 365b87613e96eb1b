//! What the dictionary and the `.frm` have in common: the limits of each type, and sizes given as widths.

use crate::error::{Result, bail};
use crate::schema::{Column, ColumnType, IndexKind};

impl ColumnType {
    /// The DECIMAL whose longest text, with its sign and point, has `width` characters.
    pub(crate) fn decimal_of_width(width: u8, scale: u8, unsigned: bool) -> Self {
        Self::Decimal { precision: width.saturating_sub(u8::from(scale > 0) + u8::from(!unsigned)), scale }
    }
}

impl Column {
    /// Refuses a type that no server would have taken.
    pub(crate) fn check_limits(&self) -> Result<()> {
        use ColumnType::*;
        let fault = match self.kind {
            Decimal { precision, scale } if !(1..=65).contains(&precision) || scale > precision.min(30) => {
                format!("DECIMAL({precision},{scale})")
            }
            Bit { bits: bits @ (0 | 65..) } => format!("BIT({bits})"),
            Time { fsp } | DateTime { fsp } | Timestamp { fsp } if fsp > 6 => format!("a time with {fsp} decimals"),
            Char { bytes } if bytes > 255 * u32::from(self.collation.charset.max_width) => {
                format!("a CHAR of {bytes} bytes")
            }
            Varchar { bytes } | Vector { bytes } if bytes > 65535 => format!("a length of {bytes} bytes"),
            Enum if !(1..=65535).contains(&self.members.len()) => format!("an ENUM of {} members", self.members.len()),
            Set if !(1..=64).contains(&self.members.len()) => format!("a SET of {} members", self.members.len()),
            _ => match self.zerofill {
                Some(width @ 256..) => format!("a display width of {width}"),
                _ => return Ok(()),
            },
        };
        bail!("MySQL does not allow {fault}")
    }

    /// The prefix that a key part of `length` bytes takes of this column; `None` where it takes the whole.
    pub(crate) fn key_prefix(&self, index: IndexKind, length: u32) -> Result<Option<u32>> {
        let is_prefix = match self.kind {
            _ if matches!(index, IndexKind::Fulltext | IndexKind::Spatial) => false,
            ColumnType::Char { bytes } | ColumnType::Varchar { bytes } => length < bytes,
            kind => kind.is_blob_like(),
        };
        if is_prefix && !(1..=65535).contains(&length) && !self.is_virtual() {
            bail!("MySQL does not allow a key prefix of {length} bytes");
        }
        Ok(is_prefix.then_some(length))
    }
}
