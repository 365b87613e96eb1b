//! Encrypted tablespaces (os/os0enc.cc). A master key unlocks the space's own key, which is on page 0.

use std::path::Path;

use aes::Aes256;
use aes::cipher::{Array, BlockCipherDecrypt, BlockModeDecrypt, InnerIvInit, KeyInit};

use super::Keyring;
use super::transparent::{FIL_PAGE_COMPRESS_SIZE_V1, FIL_PAGE_ORIGINAL_TYPE_V1, FIL_PAGE_VERSION};
use crate::format::page::{FIL_PAGE_DATA, FIL_PAGE_TYPE, Page, put_u16, types};
use crate::support::error::{Error, Result};

const BLOCK: usize = 16;
const KEY_LEN: usize = 32;
const UUID_LEN: usize = 36;

#[derive(Clone)]
pub(crate) struct SpaceKey {
    cipher: Aes256,
    iv: [u8; BLOCK],
}

/// The space's key and IV, encrypted, with the name of the master key and a checksum of the plain bytes.
struct KeyInfo<'a> {
    master_name: String,
    sealed: &'a [u8],
    checksum: u32,
}

impl<'a> KeyInfo<'a> {
    fn parse(info: Page<'a>) -> Option<Self> {
        let version = info.slice(0, 3)?.strip_prefix(b"lC")?[0];
        // The first two versions left room for an eight-byte id.
        let mut at = if version != b'C' && info.u32(7) == 0 { 11 } else { 7 };
        let mut server = "<server id>".into();
        if version != b'A' {
            server = String::from_utf8_lossy(info.slice(at, UUID_LEN)?);
            at += UUID_LEN;
        }
        let master_name = format!("INNODBKey-{}-{}", server.trim_end_matches('\0'), info.u32(3));
        Some(Self { master_name, sealed: info.slice(at, 2 * KEY_LEN)?, checksum: info.u32(at + 2 * KEY_LEN) })
    }
}

fn unseal(master: &[u8], sealed: &[u8]) -> Option<[u8; 2 * KEY_LEN]> {
    let mut plain: [u8; 2 * KEY_LEN] = sealed.try_into().ok()?;
    Aes256::new_from_slice(master).ok()?.decrypt_blocks(Array::slice_as_chunks_mut(&mut plain).0);
    Some(plain)
}

impl SpaceKey {
    /// `info` is page 0 from its encryption offset on; empty where page 0 is lost.
    pub fn find(info: &[u8], keyring: Option<&Keyring>, table_file: &Path) -> Result<Self> {
        let info = KeyInfo::parse(Page(info));
        let fits = |plain: &[u8; 64]| info.as_ref().is_none_or(|info| crc_fast::crc32_iscsi(plain) == info.checksum);
        let by_keyring = || {
            let sealed = info.as_ref()?.sealed;
            keyring?.keys.iter().filter_map(|(_, master)| unseal(master, sealed)).find(fits)
        };
        // FLUSH TABLES ... FOR EXPORT writes a length, a transfer key, and the space's key sealed by it.
        let by_transfer_file = || {
            // A pipe of that name would wait for a writer.
            let path = Some(table_file.with_extension("cfp")).filter(|path| path.is_file())?;
            let file = crate::support::text::read_file(&path).ok()?;
            unseal(file.get(4..4 + KEY_LEN)?, file.get(4 + KEY_LEN..4 + 3 * KEY_LEN)?).filter(fits)
        };
        let key = by_keyring().or_else(by_transfer_file).and_then(|plain| {
            Some(Self { cipher: Aes256::new_from_slice(&plain[..KEY_LEN]).ok()?, iv: *plain[KEY_LEN..].first_chunk()? })
        });
        key.ok_or_else(|| {
            let Some(KeyInfo { master_name: name, .. }) = &info else {
                return Error::new("the pages are encrypted, and their key was lost with page 0")
                    .hint("Put the table's .cfp file beside it, or restore page 0 from another copy");
            };
            let state =
                match keyring.map(|keyring| (keyring.path.display(), keyring.keys.iter().any(|key| key.0 == *name))) {
                    None => String::new(),
                    Some((path, true)) => format!(", and the key of that name in {path} is the wrong one"),
                    Some((path, false)) => format!(", which is not in {path}"),
                };
            Error::new(format!("the file is encrypted with master key {name}{state}"))
                .hint("Give the server's keyring file with --keyring, or put the table's .cfp file beside it")
        })
    }

    /// The page decrypted. A page that was also compressed, in the first version of that format, was padded
    /// to a disk block of unrecorded size, so there is a result for each size.
    pub fn decryptions<'a>(&'a self, stored: &'a [u8]) -> impl Iterator<Item = Vec<u8>> + 'a {
        let page = Page(stored);
        let used = FIL_PAGE_DATA + usize::from(page.u16(FIL_PAGE_COMPRESS_SIZE_V1));
        let (page_type, used, blocks): (u16, usize, &[usize]) = match page.page_type() {
            types::ENCRYPTED => (page.u16(FIL_PAGE_ORIGINAL_TYPE_V1), stored.len(), &[1]),
            types::ENCRYPTED_RTREE => (types::RTREE, stored.len(), &[1]),
            _ if page.u8(FIL_PAGE_VERSION) == 1 => (types::COMPRESSED, used, &[4096, 512, 1024, 2048, 8192, 1]),
            _ => (types::COMPRESSED, used.max(FIL_PAGE_DATA + 2 * BLOCK), &[1]),
        };
        blocks.iter().filter_map(move |block| {
            let mut plain = stored.to_vec();
            self.decrypt_run(plain.get_mut(FIL_PAGE_DATA..used.next_multiple_of(*block))?)?;
            put_u16(&mut plain, FIL_PAGE_TYPE, page_type);
            Some(plain)
        })
    }

    /// Decrypts the body of a page or of a log block in place; `None` if it is too short to be one.
    pub fn decrypt_run(&self, body: &mut [u8]) -> Option<()> {
        // The bytes past the last whole block were covered by encrypting the last two blocks' worth again.
        if !body.len().is_multiple_of(BLOCK) {
            self.decrypt(body.last_chunk_mut::<{ 2 * BLOCK }>()?);
        }
        self.decrypt(body);
        Some(())
    }

    fn decrypt(&self, bytes: &mut [u8]) {
        cbc::Decryptor::inner_iv_init(self.cipher.clone(), &self.iv.into())
            .decrypt_blocks(Array::slice_as_chunks_mut(bytes).0);
    }
}
