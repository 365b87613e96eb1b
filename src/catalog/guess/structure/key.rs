//! Where the key ends: before the 13 bytes that name the row's transaction, and as node pointers show.

use std::collections::BTreeSet;

use super::Row;
use super::heap::SYSTEM_BYTES;
use crate::catalog::guess::spaced;
use crate::format::page::Page;

/// The server's limits for a key.
const MOST_PARTS: usize = 16;
const MOST_BYTES: usize = 3072;
const CHILD_NUMBER: usize = 4;
const JUDGED_ROWS: usize = 300;
/// The doubt of system fields that were reset, which is that of ordinary ones: zeros in other columns look the same.
const RESET: usize = 24;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::catalog::guess) struct KeyShape {
    /// The total size of its fixed fields.
    pub fixed: usize,
    /// How many variable fields it has.
    pub variable: usize,
}

/// What a node page shows. A node pointer is a key and a page number, under a null bitmap of the full size, all zeros.
#[derive(Debug, Clone, Copy)]
pub(in crate::catalog::guess) struct NodeShape {
    /// How many bytes before the first record's fixed header are zero: the bitmap, and any empty lengths.
    pub zeros: usize,
    /// Known where the key has only fixed fields.
    pub key: Option<KeyShape>,
}

impl NodeShape {
    pub fn of(page: Page<'_>) -> Option<Self> {
        let style = page.style();
        let first = page.chain().chain(page.free_list()).map(|(origin, _)| origin).min()?;
        let header = page.0.get(style.heap_start..first - style.header_size).filter(|_| page.level() > 0)?;
        let zeros = header.iter().rev().take_while(|byte| **byte == 0).count();
        let (size, count) = (page.data_size(), page.record_count());
        let is_fixed = zeros == header.len() && count > 1 && size % count == 0;
        let fixed = is_fixed.then(|| (size / count).checked_sub(style.header_size + zeros + CHILD_NUMBER)).flatten();
        Some(Self { zeros, key: fixed.map(|fixed| KeyShape { fixed, variable: 0 }) })
    }
}

impl KeyShape {
    pub fn of(rows: &[Row<'_>], node: Option<NodeShape>) -> Option<Self> {
        let rows: Vec<&Row<'_>> = spaced(rows, JUDGED_ROWS).collect();
        if let Some(key) = node.and_then(|node| node.key).filter(|key| key.doubt(&rows).is_some()) {
            return Some(key);
        }
        let most_variable = rows.iter().map(|row| row.lengths.len()).min()?.min(MOST_PARTS);
        let most_fixed = rows.iter().map(|row| row.fixed_bytes()).min()?.checked_sub(SYSTEM_BYTES)?.min(MOST_BYTES);
        let shapes =
            (0..=most_variable).flat_map(|variable| (0..=most_fixed).map(move |fixed| Self { fixed, variable }));
        let judged = shapes.skip(1).filter_map(|key| Some((key.doubt(&rows)?, key)));
        judged.min_by_key(|(doubt, _)| *doubt).map(|(_, key)| key)
    }

    fn size_in(self, row: &Row<'_>) -> usize {
        self.fixed + row.lengths.iter().take(self.variable).map(|length| length.bytes).sum::<usize>()
    }

    /// How unlikely it is that the system fields follow such a key; `None` where they cannot.
    fn doubt(self, rows: &[&Row<'_>]) -> Option<usize> {
        let of_row = |row: &&Row<'_>| system_doubt(row.data.get(self.size_in(row)..)?.get(..SYSTEM_BYTES)?, row.page);
        let worst = rows.iter().map(of_row).try_fold(0, |worst, doubt| Some(worst.max(doubt?)))?;
        // No two rows of one transaction share an undo record. The next transaction may use the same place again.
        let fields = rows.iter().filter_map(|row| row.data.get(self.size_in(row)..)?.get(..SYSTEM_BYTES));
        let fields: Vec<&[u8]> = fields.filter(|fields| fields[7..].iter().any(|byte| *byte != 0)).collect();
        let repeated = fields.len() - fields.iter().collect::<BTreeSet<_>>().len();
        Some(worst + 60 * repeated / rows.len().max(1) + self.fixed.min(64) + 4 * self.variable)
    }
}

/// DB_TRX_ID takes six bytes. DB_ROLL_PTR takes seven: an insert flag and a segment, an undo page, and an offset in it.
/// Real ids and page numbers are small, so the doubt is the count of their bits.
pub(in crate::catalog::guess) fn system_doubt(bytes: &[u8], page: Page<'_>) -> Option<usize> {
    let bytes = Page(bytes);
    let (transaction, segment, undo_page, offset) = (bytes.u64(0) >> 16, bytes.u8(6), bytes.u32(7), bytes.u16(11));
    let bits = |number: u64| (u64::BITS - number.leading_zeros()) as usize;
    // A new MySQL server starts its ids at 256, and MariaDB at 1.
    let id_doubt = bits(transaction).max(9);
    match (transaction, segment, undo_page, usize::from(offset)) {
        // MariaDB's purge leaves this.
        (0, 0x80, 0, 0) => Some(RESET),
        (0x1000_0000_0000.., ..) | (_, _, 0x1000_0000.., _) => None,
        // An import or an online rebuild leaves no undo record.
        (0, 0, 0, 0) => Some(120),
        (_, 0 | 0x80, 0, 0) => Some(50 + id_doubt),
        (1.., _, 3.., offset @ 56..) if offset < page.0.len() => Some(id_doubt + bits(undo_page.into()).max(8)),
        _ => None,
    }
}
