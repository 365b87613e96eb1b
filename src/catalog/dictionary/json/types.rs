//! Column types by the server's numbers for them, which the `.frm` shares with the dictionary.

use crate::model::schema::{Column, ColumnType, IndexKind, MAX_ROW_BYTES};
use crate::support::error::{Result, bail};

/// The scale of a FLOAT or DOUBLE that was declared without one.
pub(crate) const NOT_FIXED_DEC: u8 = 31;

/// A type as the server describes it to itself.
pub(crate) struct StoredType {
    /// By `enum_field_types`.
    pub code: u8,
    /// The bytes of a string; for other types, the characters of the longest value as text.
    ///
    /// Precisions come from it, since it is all that a dropped column keeps of them.
    pub width: u32,
    pub scale: u8,
    pub unsigned: bool,
}

impl StoredType {
    pub fn kind(&self) -> Result<ColumnType> {
        use ColumnType::*;
        let (bytes, scale) = (self.width, self.scale);
        let width = u8::try_from(self.width).unwrap_or(u8::MAX);
        let fsp = |whole_width: u8| width.saturating_sub(whole_width + 1);
        let decimals = Some(scale).filter(|scale| *scale < NOT_FIXED_DEC);
        Ok(match self.code {
            0 => bail!("it is a DECIMAL from before MySQL 5.0.3, which is not supported"),
            1 => Integer { bytes: 1 },
            2 => Integer { bytes: 2 },
            3 => Integer { bytes: 4 },
            4 => Float { decimals },
            5 => Double { decimals },
            7 => OldTimestamp,
            8 => Integer { bytes: 8 },
            9 => Integer { bytes: 3 },
            11 => OldTime,
            12 => OldDateTime,
            13 => Year,
            14 => Date,
            15 => Varchar { bytes },
            16 => Bit { bits: width },
            17 => Timestamp { fsp: fsp(19) },
            18 => DateTime { fsp: fsp(19) },
            19 => Time { fsp: fsp(10) },
            242 => Vector { bytes },
            245 => Json,
            246 => Decimal { precision: width.saturating_sub(u8::from(scale > 0) + u8::from(!self.unsigned)), scale },
            247 => Enum,
            248 => Set,
            249 => Blob { length_bytes: 1 },
            250 => Blob { length_bytes: 3 },
            251 => Blob { length_bytes: 4 },
            252 => Blob { length_bytes: 2 },
            254 => Char { bytes },
            255 => Geometry,
            other => bail!("its type, number {other} in MySQL's protocol, is not supported"),
        })
    }
}

/// Refuses a type that no server would have taken.
pub(crate) fn check_limits(column: &Column, is_mariadb: bool) -> Result<()> {
    use ColumnType::*;
    let members = column.members.len();
    let (server, max_scale) = if is_mariadb { ("MariaDB", 38) } else { ("MySQL", 30) };
    let fault = match column.kind {
        Decimal { precision, scale } if !(1..=65).contains(&precision) || scale > precision.min(max_scale) => {
            format!("DECIMAL({precision},{scale})")
        }
        Bit { bits: bits @ (0 | 65..) } => format!("BIT({bits})"),
        Time { fsp }
        | DateTime { fsp }
        | Timestamp { fsp }
        | HiresTime { fsp }
        | HiresDateTime { fsp }
        | HiresTimestamp { fsp }
            if fsp > 6 =>
        {
            format!("a time with {fsp} decimals")
        }
        Char { bytes } if bytes > 255 * u32::from(column.collation.charset.max_width) => {
            format!("a CHAR of {bytes} bytes")
        }
        Varchar { bytes } | Vector { bytes } if bytes > 65535 => format!("a length of {bytes} bytes"),
        Enum if !(1..=65535).contains(&members) => format!("an ENUM of {members} members"),
        Set if !(1..=64).contains(&members) => format!("a SET of {members} members"),
        Enum | Set if column.members.iter().any(|member| member.len() > MAX_ROW_BYTES) => {
            format!("a member of more than {MAX_ROW_BYTES} bytes")
        }
        _ => match column.zerofill {
            Some(width @ 256..) => format!("a display width of {width}"),
            _ => return Ok(()),
        },
    };
    bail!("{server} does not allow {fault}")
}

/// The prefix that a key part of `length` bytes takes of the column; `None` where it takes the whole.
pub(crate) fn key_prefix(column: &Column, index: IndexKind, length: u32) -> Result<Option<u32>> {
    let is_prefix = match column.kind {
        _ if matches!(index, IndexKind::Fulltext | IndexKind::Spatial) => false,
        ColumnType::Char { bytes } | ColumnType::Varchar { bytes } => length < bytes,
        kind => kind.is_blob_like(),
    };
    if is_prefix && !(1..=65535).contains(&length) && !column.is_virtual() {
        bail!("MySQL does not allow a key prefix of {length} bytes");
    }
    Ok(is_prefix.then_some(length))
}

/// By `ha_storage_media`.
pub(crate) fn storage_medium(code: u8) -> Option<String> {
    [None, Some("DISK"), Some("MEMORY")].get(usize::from(code))?.map(str::to_owned)
}

/// By `column_format_type`.
pub(crate) fn column_format(code: u8) -> Result<Option<String>> {
    match code {
        1 => Ok(Some("FIXED".to_owned())),
        2 => Ok(Some("DYNAMIC".to_owned())),
        // Its values would print as their compressed bytes.
        3 => bail!("it has Percona Server's COLUMN_FORMAT COMPRESSED, which is not supported"),
        _ => Ok(None),
    }
}
