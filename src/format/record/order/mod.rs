//! Keys compared as the server compares them. Where that cannot be known, the answer is `None`, never a guess.

mod text;
mod weights;

use std::cmp::Ordering;

use super::{Content, Field, Fields, Layout, Records, Span};
use crate::format::page::Page;
use crate::model::schema::{Column, ColumnType};
use text::TextOrder;

pub(super) fn is_text(column: &Column) -> bool {
    column.kind.is_string() && !column.collation.charset.is_binary()
}

/// A number that sorts as a stored FLOAT or DOUBLE does. They alone are little-endian.
pub(super) fn real_rank(bytes: &[u8]) -> u64 {
    let single = || bytes.try_into().map_or(0.0, |bytes| f32::from_le_bytes(bytes).into());
    // Adding zero makes -0 and 0 one value.
    let bits = (bytes.try_into().map_or_else(|_| single(), f64::from_le_bytes) + 0.0).to_bits();
    if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
}

enum Rule {
    /// Bytes of one size, up to eight, which are compared as a number after this shift.
    Word(u32),
    /// InnoDB stores most types so that their bytes sort as their values do.
    Bytes,
    Real,
    Text(TextOrder),
}

/// How an index sorts: for each field of its key, the rule and whether it descends.
pub(crate) struct KeyOrder(Vec<(Rule, bool)>);

impl KeyOrder {
    pub fn of(layout: &Layout) -> Self {
        let rule = |field: &Field| match layout.column(field) {
            column if is_text(column) => Rule::Text(TextOrder::of(column, &layout.table)),
            Column { kind: ColumnType::Float { .. } | ColumnType::Double { .. }, .. } => Rule::Real,
            _ if (1..=8).contains(&field.fixed) => Rule::Word(64 - 8 * u32::from(field.fixed)),
            _ => Rule::Bytes,
        };
        Self(layout.fields[..layout.key_len].iter().map(|field| (rule(field), field.descending)).collect())
    }

    pub fn compare(&self, one: &Fields<'_>, other: &Fields<'_>) -> Option<Ordering> {
        self.compare_spans((one.page, one.spans), (other.page, other.spans))
    }

    #[inline(always)]
    fn compare_spans(&self, one: (Page<'_>, &[Span]), other: (Page<'_>, &[Span])) -> Option<Ordering> {
        for (((rule, descending), left), right) in self.0.iter().zip(one.1).zip(other.1) {
            let bytes = || {
                Some((
                    one.0.slice(left.start.into(), left.len.into())?,
                    other.0.slice(right.start.into(), right.len.into())?,
                ))
            };
            let ordering = match rule {
                // NULL sorts first.
                _ if left.content == Content::Null || right.content == Content::Null => {
                    (left.content != Content::Null).cmp(&(right.content != Content::Null))
                }
                Rule::Word(shift) => {
                    (one.0.u64(left.start.into()) >> shift).cmp(&(other.0.u64(right.start.into()) >> shift))
                }
                Rule::Bytes => bytes().map(|(left, right)| left.cmp(right))?,
                Rule::Real => bytes().map(|(left, right)| real_rank(left).cmp(&real_rank(right)))?,
                Rule::Text(order) => bytes().and_then(|(left, right)| order.compare(left, right))?,
            };
            if ordering.is_ne() {
                return Some(if *descending { ordering.reverse() } else { ordering });
            }
        }
        Some(Ordering::Equal)
    }

    /// How each of a page's records compares with the one after it.
    #[inline(always)]
    pub fn neighbours<'a>(&'a self, page: Page<'a>, records: &'a Records) -> impl Iterator<Item = Option<Ordering>> {
        let pairs = records.list.windows(2);
        pairs.map(move |pair| self.compare_spans((page, records.spans(&pair[0])), (page, records.spans(&pair[1]))))
    }

    /// The place of the first record that is surely not greater than the one before, not counting `skipped` records.
    pub fn first_disorder(&self, page: Page<'_>, records: &Records, skipped: usize) -> Option<usize> {
        let found =
            self.neighbours(page, records).skip(skipped).position(|ordering| ordering.is_some_and(Ordering::is_ge));
        found.map(|at| at + skipped + 1)
    }
}
