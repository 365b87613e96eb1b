//! MariaDB's UUID, INET4 and INET6.

use super::Short;
use super::short::hex_digits;

/// The bytes in each of a UUID's five groups, as it is written.
const UUID_GROUPS: [usize; 5] = [4, 2, 2, 2, 6];

/// So that time-based UUIDs sort by time, those of versions 1 to 5 are stored with their groups in reverse order.
/// The variant and the version then fall on bytes 6 and 8, in a pattern that the server refuses for any other UUID.
pub(super) fn uuid(stored: [u8; 16], always_swapped: bool, out: &mut Short<'_>) {
    let is_swapped = always_swapped || (stored[6] >= 0x80 && (1..=0x80).contains(&stored[8]));
    let (digits, mut written) = (hex_digits(stored), 0);
    for size in UUID_GROUPS {
        out.push_if(written > 0, b'-');
        let start = if is_swapped { stored.len() - written - size } else { written };
        digits[start..start + size].iter().for_each(|pair| out.block(pair, 2));
        written += size;
    }
}

pub(super) fn inet4(address: [u8; 4], out: &mut Short<'_>) {
    for (index, byte) in address.into_iter().enumerate() {
        out.push_if(index > 0, b'.');
        out.unsigned(byte.into());
    }
}

/// Unlike RFC 5952, the server shortens even one group of zeros, and gives `::1:0` a dotted tail.
pub(super) fn inet6(address: [u8; 16], out: &mut Short<'_>) {
    let groups: [u16; 8] = std::array::from_fn(|at| u16::from_be_bytes([address[2 * at], address[2 * at + 1]]));
    let zeros_from = |start: usize| groups[start..].iter().take_while(|group| **group == 0).count();
    // Of equal runs, `max_by_key` takes the last that it meets.
    let gap_start = (0..groups.len()).rev().max_by_key(|start| zeros_from(*start)).unwrap_or(0);
    let gap_end = gap_start + zeros_from(gap_start);
    write_groups(&groups[..gap_start], out);
    out.block(b"::", if gap_end > gap_start { 2 } else { 0 });
    match (gap_start, gap_end, groups[5]) {
        (0, 6, _) | (0, 5, 0xFFFF) => {
            out.block(b"ffff:", if gap_end == 5 { 5 } else { 0 });
            inet4([address[12], address[13], address[14], address[15]], out);
        }
        _ => write_groups(&groups[gap_end..], out),
    }
}

fn write_groups(groups: &[u16], out: &mut Short<'_>) {
    for (index, group) in groups.iter().enumerate() {
        out.push_if(index > 0, b':');
        let leading_zeros = (group | 1).leading_zeros() as usize / 4;
        hex_digits(group.to_be_bytes()).as_flattened()[leading_zeros..].iter().for_each(|digit| out.push(*digit));
    }
}
