//! A column's type from its entry. MariaDB gives some of MySQL's type numbers further meanings.

use super::Writer;
use crate::catalog::dictionary::json::types::StoredType;
use crate::model::schema::{ColumnType, swaps_every_uuid};
use crate::support::error::{Result, bail};

/// The characters of a DATETIME and of a TIME with no fraction.
const DATETIME_WIDTH: u32 = 19;
const TIME_WIDTH: u32 = 10;

/// `plugin` names the type where a plugin of MariaDB's brings it. The entry then has the type that it prints as.
pub(super) fn column_type(stored: &StoredType, plugin: Option<&str>, writer: Writer) -> Result<ColumnType> {
    use ColumnType::*;
    // The old temporal types have a fraction only on MariaDB, whose 5.x releases sign a file as MySQL does.
    let digits_after = |whole: u32| u8::try_from(stored.width - whole - 1).unwrap_or(u8::MAX);
    Ok(match (plugin, stored.kind()?) {
        (Some("uuid"), _) => Uuid { always_swapped: swaps_every_uuid(writer.version) },
        (Some("inet4"), _) => Inet4,
        (Some("inet6"), _) => Inet6,
        (Some("vector"), kind @ Varchar { .. }) | (Some("json"), kind @ Blob { .. }) => kind,
        (Some(name), _) => bail!("its type, {name}, comes from a plugin of MariaDB's, and is not supported"),
        (None, OldTime) if stored.width > TIME_WIDTH + 1 => HiresTime { fsp: digits_after(TIME_WIDTH) },
        (None, OldDateTime) if stored.width > DATETIME_WIDTH + 1 => HiresDateTime { fsp: digits_after(DATETIME_WIDTH) },
        (None, OldTimestamp) if stored.width > DATETIME_WIDTH + 1 => {
            HiresTimestamp { fsp: digits_after(DATETIME_WIDTH) }
        }
        (None, kind) => kind,
    })
}
