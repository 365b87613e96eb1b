//! MariaDB's encryption of pages and of its log (sql/encryption.cc, mysys_ssl/my_crypt.cc).

use aes::cipher::{Array, BlockCipherEncrypt, BlockModeDecrypt, InnerIvInit, KeyInit, StreamCipher};
use aes::{Aes128, Aes192, Aes256};

use crate::format::page::mariadb::Wrapped;

const BLOCK: usize = 16;

/// A server option picks one, and no file records which.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Cbc,
    Ctr,
}

/// The key of one space or log.
#[derive(Clone)]
pub(crate) struct DerivedKey(Aes128);

impl DerivedKey {
    /// The seed, encrypted with a key from the key file.
    pub fn new(master: &[u8], seed: [u8; BLOCK]) -> Option<Self> {
        let mut key = Array::from(seed);
        match master.len() {
            16 => Aes128::new_from_slice(master).ok()?.encrypt_block(&mut key),
            24 => Aes192::new_from_slice(master).ok()?.encrypt_block(&mut key),
            _ => Aes256::new_from_slice(master).ok()?.encrypt_block(&mut key),
        }
        Some(Self(Aes128::new(&key)))
    }

    pub fn decrypt(&self, mode: Mode, iv: [u8; BLOCK], bytes: &mut [u8]) {
        let mut iv = Array::from(iv);
        if mode == Mode::Ctr {
            let core = ctr::CtrCore::inner_iv_init(self.0.clone(), &iv);
            return ctr::Ctr128BE::from_core(core).apply_keystream(bytes);
        }
        let (blocks, rest) = Array::slice_as_chunks_mut(bytes);
        cbc::Decryptor::inner_iv_init(self.0.clone(), &iv).decrypt_blocks(blocks);
        // There is no room for padding, so the last bytes are masked with the encrypted IV.
        self.0.encrypt_block(&mut iv);
        rest.iter_mut().zip(iv).for_each(|(byte, mask)| *byte ^= mask);
    }

    /// The page decrypted. Its IV is its space, number and LSN, each little-endian.
    pub(super) fn decrypt_page(&self, mode: Mode, stored: Wrapped<'_>, space_id: u32) -> Option<Vec<u8>> {
        let page = stored.page;
        let iv = u128::from(space_id) | u128::from(page.number()) << 32 | u128::from(page.lsn()) << 64;
        let mut plain = page.0.to_vec();
        self.decrypt(mode, iv.to_le_bytes(), plain.get_mut(stored.encrypted())?);
        Some(plain)
    }
}
