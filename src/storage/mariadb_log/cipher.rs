//! The three ways in which MariaDB has encrypted its log (log/log0crypt.cc).

use std::ops::Range;

use crate::format::mariadb_redo::record;
use crate::storage::tablespace::mariadb_key::{DerivedKey, Mode};

#[derive(Clone, Copy)]
pub(super) struct Cipher<'a> {
    pub key: &'a DerivedKey,
    pub mode: Mode,
}

impl Cipher<'_> {
    fn decrypt(self, iv_halves: [u64; 2], bytes: &mut [u8]) {
        self.key.decrypt(self.mode, (u128::from(iv_halves[0]) << 64 | u128::from(iv_halves[1])).to_be_bytes(), bytes);
    }

    /// The part of a block between its number and its trailer.
    pub fn decrypt_block(self, body: &mut [u8], number: u32, nonce: u32, lsn: u64) {
        self.decrypt([u64::from(number) << 32 | u64::from(nonce), lsn], body);
    }

    /// Each payload has the group's nonce and its own page as its IV. Records about files are plain.
    pub fn decrypt_payloads(self, group: &[u8], nonce: u64) -> Vec<u8> {
        let mut plain = group.to_vec();
        for record in record::records(group).flatten() {
            let (Some(page), end) = (record.page, record.at + record.size) else { continue };
            let iv = [nonce, u64::from(record.space) << 32 | u64::from(page)];
            self.decrypt(iv, &mut plain[end - record.payload.len()..end]);
        }
        plain
    }

    /// The records' bodies are one stream. Its IV is the nonce, and the first record's type and length.
    pub fn decrypt_group(self, group: &[u8], nonce: u64) -> Vec<u8> {
        let body = |(at, framed): (usize, record::Framed<'_>)| at + framed.size - framed.body.len()..at + framed.size;
        let bodies: Vec<Range<usize>> = record::frames(group).map(body).collect();
        let mut opening = [0; 8];
        let first_header = &group[..bodies.first().map_or(0, |first| first.start)];
        opening.iter_mut().zip(first_header).for_each(|(to, from)| *to = *from);
        let mut stream: Vec<u8> = bodies.iter().flat_map(|body| &group[body.clone()]).copied().collect();
        self.decrypt([nonce, u64::from_be_bytes(opening)], &mut stream);
        let mut plain = group.to_vec();
        bodies.into_iter().flatten().zip(stream).for_each(|(at, byte)| plain[at] = byte);
        plain
    }
}
