//! Pages built from bytes, by the layout in rem/rec.h, for what no fixture holds. They go into a copy of
//! `member.ibd`, whose root is page 4.

use crate::common::{PAGE, bytes_of, page_mut, seal};

const ROOT: usize = 4;
const INFIMUM: usize = 99;
const SUPREMUM: usize = 112;
const NO_PAGE: u32 = u32::MAX;
/// A transaction id, and the roll pointer of an insert.
const TRANSACTION: [u8; 13] = [0, 0, 0, 0, 6, 0x30, 0x81, 0, 0, 1, 0x24, 1, 0x10];

pub struct Record {
    /// What precedes the fixed header, in file order: lengths, null bitmap, and version or field count.
    pub before: Vec<u8>,
    pub flags: u8,
    pub data: Vec<u8>,
}

impl Record {
    /// The key and the transaction's fields, and then `rest`.
    pub fn row(before: &[u8], flags: u8, id: u64, rest: &[u8]) -> Self {
        Self { before: before.to_vec(), flags, data: [&(id | 1 << 63).to_be_bytes()[..], &TRANSACTION, rest].concat() }
    }
}

fn put(page: &mut [u8], at: usize, number: usize) {
    page[at..at + 2].copy_from_slice(&(number as u16).to_be_bytes());
}

/// Replaces the records of a COMPACT page.
fn fill(page: &mut [u8], level: usize, records: &[Record]) {
    page[120..PAGE - 8].fill(0);
    let (mut top, mut previous, mut slots) = (120, INFIMUM, vec![INFIMUM]);
    for (index, record) in records.iter().enumerate() {
        let origin = top + record.before.len() + 5;
        let owned = if index % 4 == 3 { 4 } else { 0 };
        slots.extend((owned > 0).then_some(origin));
        page[top..origin - 5].copy_from_slice(&record.before);
        page[origin - 5] = record.flags | owned;
        put(page, origin - 4, (index + 2) << 3 | usize::from(level > 0));
        put(page, previous - 2, origin - previous);
        (previous, top) = (origin, origin + record.data.len());
        page[origin..top].copy_from_slice(&record.data);
    }
    put(page, previous - 2, SUPREMUM.wrapping_sub(previous));
    page[SUPREMUM - 5] = records.len() as u8 % 4 + 1;
    slots.push(SUPREMUM);
    slots.iter().enumerate().for_each(|(index, origin)| put(page, PAGE - 10 - 2 * index, *origin));
    for (at, number) in [(38, slots.len()), (40, top), (42, 0x8002 + records.len()), (54, records.len()), (64, level)] {
        put(page, at, number);
    }
    seal(page);
}

pub fn one_leaf(records: &[Record]) -> Vec<u8> {
    let mut file = bytes_of("tables/member.ibd");
    fill(page_mut(&mut file, ROOT), 0, records);
    file
}

/// A root over leaves that are added at the file's end.
pub fn two_levels(leaves: &[Vec<Record>]) -> Vec<u8> {
    let mut file = bytes_of("tables/member.ibd");
    let first = (file.len() / PAGE) as u32;
    let last = first + leaves.len() as u32 - 1;
    let mut pointers = Vec::new();
    for (number, records) in (first..).zip(leaves) {
        let mut page = page_mut(&mut file, ROOT).to_vec();
        let (before, after) =
            (if number == first { NO_PAGE } else { number - 1 }, if number == last { NO_PAGE } else { number + 1 });
        page[4..16].copy_from_slice(&[number, before, after].map(u32::to_be_bytes).concat());
        // Only a root names its segments.
        page[74..94].fill(0);
        fill(&mut page, 0, records);
        file.extend(page);
        let (data, flags) =
            ([&records[0].data[..8], &number.to_be_bytes()].concat(), if number == first { 0x10 } else { 0 });
        pointers.push(Record { before: vec![0], flags, data });
    }
    fill(page_mut(&mut file, ROOT), 1, &pointers);
    file
}
