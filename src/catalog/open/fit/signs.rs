//! The test that a typed definition has each integer's sign right.

use std::collections::{BTreeMap, BTreeSet};

use crate::format::record::{Content, Fields, Layout};
use crate::model::schema::ColumnType;
use crate::support::error::Error;

/// How many different values it takes to doubt a column's sign.
const SIGN_WITNESSES: usize = 8;

/// Signed and unsigned integers have one size, and differ by half their range. Read with the wrong sign,
/// ordinary small numbers all land in a sliver of it.
#[derive(Default)]
pub(super) struct Signs {
    /// For each column, its values in that sliver; `None` once one was outside.
    in_sliver: BTreeMap<u16, Option<BTreeSet<u64>>>,
}

impl Signs {
    pub fn observe(&mut self, record: Fields<'_>) {
        for (field, span) in record.iter().filter(|(_, span)| span.content == Content::Inline) {
            let column = record.layout.column(field);
            if matches!(column.kind, ColumnType::Integer { bytes: 3.. }) && column.is_users() {
                let (stored, values) =
                    (record.stored(span), self.in_sliver.entry(field.column).or_insert(Some(BTreeSet::new())));
                match values {
                    Some(values) if stored.block::<1>(0) == [if column.unsigned { 0x80 } else { 0 }] => {
                        values.extend((values.len() < SIGN_WITNESSES).then(|| stored.unsigned()));
                    }
                    _ => *values = None,
                }
            }
        }
    }

    pub fn doubt(&self, layout: &Layout) -> Option<Error> {
        let is_doubted =
            |values: &Option<BTreeSet<u64>>| values.as_ref().is_some_and(|values| values.len() >= SIGN_WITNESSES);
        let column =
            &layout.table.columns[usize::from(*self.in_sliver.iter().find(|(_, values)| is_doubted(values))?.0)];
        let (is, should_be) = if column.unsigned { ("UNSIGNED", "signed") } else { ("signed", "UNSIGNED") };
        let cause = format!("column `{}` is {is}, but its values look like small {should_be} numbers", column.name);
        Some(Error::new(cause).hint("Correct the column, or pass --trust-dict if it is right"))
    }
}
