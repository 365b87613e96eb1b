//! Neighbours that show no boundary become one BINARY: bytes with no pattern, and bytes that are always zero.

use std::collections::BTreeSet;

use super::{Found, Step, Storage};
use crate::catalog::guess::types::Reading;
use crate::model::schema::ColumnType;

const WIDEST_BINARY: usize = 255;
/// Two addresses or checksums side by side are more likely than a BINARY of their size.
const WIDEST_NUMBERS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Blank {
    Zeros,
    Noise,
}

impl Found<'_> {
    /// Whether it is an integer only in that any bytes are one: even its first byte could be anything.
    pub fn is_noise(&self) -> bool {
        let different: BTreeSet<&[u8]> = self.present().map(|value| value.bytes).collect();
        let eighths: BTreeSet<u8> = different.iter().filter_map(|bytes| Some(bytes.first()? >> 5)).collect();
        matches!(self.reading(), Some(Reading { kind: ColumnType::Integer { .. }, .. })) && eighths.len() >= 7
    }

    /// The two bits of a UUID's variant never change.
    fn is_uuid(&self) -> bool {
        self.present().all(|value| value.bytes.len() == 16 && value.bytes[8] >> 6 == 0b10)
    }

    fn blank(&self) -> Option<Blank> {
        let reading = self.reading().filter(|_| !self.has_nulls())?;
        let is_zero = self.values.len() > 1 && self.present().all(|value| value.bytes.iter().all(|byte| *byte == 0));
        match () {
            () if is_zero && !self.nullable => Some(Blank::Zeros),
            () if self.is_indexed || self.nullable => None,
            () => ((reading.is_binary() && !self.is_uuid()) || self.is_noise()).then_some(Blank::Noise),
        }
    }
}

pub(super) fn joined(steps: &[Step], columns: &[Found<'_>]) -> Vec<Step> {
    let blanks: Vec<(Step, Option<Blank>)> = steps.iter().copied().zip(columns.iter().map(Found::blank)).collect();
    let mut joined = Vec::new();
    for run in blanks.chunk_by(|(_, one), (_, other)| one.is_some() && one == other) {
        let readings = || run.iter().filter_map(|(step, _)| step.storage.reading());
        let width: usize = readings().map(|reading| reading.width).sum();
        let are_numbers = width <= WIDEST_NUMBERS && readings().all(|reading| reading.width == 4);
        if run.len() == 1 || width > WIDEST_BINARY || (run[0].1 == Some(Blank::Noise) && are_numbers) {
            joined.extend(run.iter().map(|(step, _)| *step));
        } else {
            let binary = Reading::new(ColumnType::Char { bytes: width as u32 }, width, 0.0);
            joined.push(Step { storage: Storage::Fixed(binary), bit: None });
        }
    }
    joined
}
