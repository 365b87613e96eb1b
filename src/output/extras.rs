//! What `--meta`, `--dropped` and `--salvage` add to a row.

use serde_json::{Value, json};

use super::Selection;
use crate::format::record::Source;
use crate::jobs::rows::Row;

/// The keys of `_record`. Other formats have a column for each, with `_` before it.
pub(super) fn meta_keys(selection: &Selection) -> impl Iterator<Item = &'static str> {
    let keys =
        ["page", "offset", "layout", "version", "fields", "deleted", "trx_id", "roll_ptr", "defaulted", "source"];
    keys.into_iter().take(if selection.meta { keys.len() - usize::from(!selection.recovered) } else { 0 })
}

/// In the order of [`meta_keys`].
pub(super) fn meta(row: Row<'_>, selection: &Selection) -> impl Iterator<Item = (&'static str, Value)> {
    let (fields, record) = (row.fields, row.fields.record);
    let defaulted = selection.columns.iter().filter(|position| row.source(**position) == Source::Default);
    let defaulted: Vec<&str> = defaulted.map(|position| row.column(*position).name.as_str()).collect();
    meta_keys(selection).zip([
        json!(fields.page.number()),
        json!(record.origin),
        json!(fields.layout_name()),
        json!(fields.version()),
        json!(fields.shape().fields.len()),
        json!(record.is_delete_marked()),
        json!(fields.trx_id()),
        json!(format!("0x{}", hex::encode(fields.roll_ptr()))),
        json!(defaulted),
        json!(record.place.name()),
    ])
}

/// Why a row is unverified, where it is. `lost` names its columns whose off-page values could not be read.
pub(super) fn doubt(row: Row<'_>, lost: &[&str]) -> Option<String> {
    let page = row.fields.record.unverified.then(|| format!("page {} cannot be trusted", row.fields.page.number()));
    let reasons: Vec<String> =
        page.into_iter().chain(lost.iter().map(|name| format!("`{name}` is lost, not NULL"))).collect();
    (!reasons.is_empty()).then(|| format!("unverified: {}", reasons.join("; ")))
}

/// A JSON value as one cell of a flat format. `None` is NULL.
pub(super) fn flat(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        Value::Array(items) => Some(items.iter().filter_map(flat).collect::<Vec<_>>().join(", ")),
        other => Some(other.to_string()),
    }
}
