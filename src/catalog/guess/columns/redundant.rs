//! The columns of REDUNDANT records, which give the end of every field themselves.

use super::{Found, Storage, Value};
use crate::catalog::guess::spaced;
use crate::catalog::guess::structure::{Form, system_doubt};
use crate::catalog::guess::types::{Values, Widths};
use crate::format::page::Page;
use crate::format::page::index::{Header, REC_INFO_MIN_REC_FLAG};
use crate::model::schema::ColumnType;

const JUDGED_VALUES: usize = 400;

/// A field's bytes, which a NULL of a fixed size has too, and whether it is NULL.
type Field<'a> = (Value<'a>, bool);

fn fields<'a>(page: Page<'a>, (origin, header): (usize, Header)) -> Option<Vec<Field<'a>>> {
    let (count, width) = (usize::from(header.detail >> 1), 2 - usize::from(header.detail & 1));
    let ends = page.slice(origin.checked_sub(page.style().header_size + count * width)?, count * width)?;
    let mut start = origin;
    let field = |entry: &[u8]| {
        let (end, is_off_page) = match *entry {
            [high, low] => (usize::from(high & 0x3F) << 8 | usize::from(low), high & 0x40 != 0),
            _ => (usize::from(entry[0] & 0x7F), false),
        };
        let bytes = page.0.get(std::mem::replace(&mut start, origin + end)..origin + end)?;
        Some((Value { bytes, form: if is_off_page { Form::OffPage } else { Form::Short } }, entry[0] & 0x80 != 0))
    };
    ends.rchunks(width).map(field).collect()
}

pub(in crate::catalog::guess) fn columns<'a>(leaves: &[Page<'a>]) -> Option<Vec<Found<'a>>> {
    let of_page = |&page: &Page<'a>| {
        let listed = if page.record_count() > 0 { page.chain() } else { page.free_list() };
        let rows = listed.filter(|(_, header)| header.info & REC_INFO_MIN_REC_FLAG == 0);
        rows.filter_map(move |found| Some((page, fields(page, found)?)))
    };
    let records: Vec<(Page<'a>, Vec<Field<'a>>)> = leaves.iter().flat_map(of_page).collect();
    let is_system = |at: usize| {
        records.iter().all(|(page, fields)| match fields.get(at..at + 2) {
            Some([(id, _), (pointer, _)]) if id.bytes.len() == 6 && pointer.bytes.len() == 7 => {
                system_doubt(&[id.bytes, pointer.bytes].concat(), *page).is_some()
            }
            _ => false,
        })
    };
    let count = records.iter().map(|(_, fields)| fields.len()).max()?;
    let key_len = (1..count).find(|at| is_system(*at))?;
    let column = |at: usize| {
        let fields: Vec<Field<'a>> = records.iter().filter_map(|(_, fields)| fields.get(at).copied()).collect();
        let values = fields.iter().map(|(value, is_null)| (!is_null).then_some(*value)).collect();
        // Nothing here depends on which columns can be NULL, so all may.
        let mut found = Found {
            storage: Storage::Variable,
            in_key: at < key_len,
            nullable: at >= key_len,
            is_indexed: false,
            values,
        };
        found.storage = storage(&fields, &found, key_len == 1 && at == 0);
        found
    };
    Some((0..key_len).chain(key_len + 2..count).map(column).collect())
}

fn storage(fields: &[Field<'_>], found: &Found<'_>, can_be_row_id: bool) -> Storage {
    let width = fields.first().map_or(0, |(value, _)| value.bytes.len());
    let is_fixed = fields.iter().all(|(value, _)| value.bytes.len() == width && value.form != Form::OffPage);
    let present: Vec<&[u8]> = found.present().map(|value| value.bytes).collect();
    if present.is_empty() {
        return Storage::Unseen;
    }
    let values = Values::new(spaced(&present, JUDGED_VALUES).copied().collect());
    let row_id = values.as_row_id().filter(|_| can_be_row_id && width == 6);
    let best = row_id.or_else(|| values.readings(Widths::Exactly(width)).first().copied()).filter(|_| is_fixed);
    match best {
        // Strings are told apart by what they hold, whatever their size.
        Some(reading) if !matches!(reading.kind, ColumnType::Char { .. }) => Storage::Fixed(reading),
        _ => Storage::Variable,
    }
}
