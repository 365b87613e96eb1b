//! From a stored page to a plain, verified one. Every kind of encryption and of page compression ends here.

use std::borrow::Cow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::encryption::SpaceKey;
use super::mariadb_key::{DerivedKey, Mode};
use super::{Integrity, Keyring, Placement, transparent};
use crate::format::page::checksum::{self, Algorithm};
use crate::format::page::fsp::{FSP_SPACE_FLAGS, Flags, PageSize};
use crate::format::page::mariadb::{CryptData, Wrapped};
use crate::format::page::{Page, types};
use crate::support::error::{Error, Result};

/// The pages after page 0 that show whether a space is encrypted, and whether a key is right.
const SAMPLES: std::ops::Range<u32> = 1..8;

type Decoded<'a> = (Cow<'a, [u8]>, Integrity);

enum Key {
    None,
    MySql(Box<SpaceKey>),
    /// With whether counter mode opened the last page, so that it is tried first.
    MariaDb(Box<DerivedKey>, AtomicBool),
}

/// The format and key of one space.
pub(crate) struct Codec {
    size: PageSize,
    id: u32,
    key: Key,
    is_mariadb: bool,
}

impl Codec {
    /// `first` is page 0, unless that is lost. It fails where the pages need a key that is not at hand.
    pub fn new(
        size: PageSize,
        id: u32,
        first: Option<Page<'_>>,
        pages: &Placement,
        keyring: Option<&Keyring>,
        path: &Path,
    ) -> Result<Self> {
        let samples = SAMPLES.map(|number| (number, pages.page(number)));
        let samples: Vec<Page<'_>> = samples.filter(|(at, page)| page.number() == *at).map(|(_, page)| page).collect();
        let is_encrypted_by_mysql = match first {
            Some(first) => Flags(first.u32(FSP_SPACE_FLAGS)).is_encrypted(),
            None => samples.iter().any(|page| types::is_encrypted(page.page_type())),
        };
        if is_encrypted_by_mysql {
            let info = first.and_then(|first| first.0.get(size.encryption_offset()..)).unwrap_or_default();
            let key = Key::MySql(SpaceKey::find(info, keyring, path)?.into());
            return Ok(Self { size, id, key, is_mariadb: false });
        }
        let crypt = first.and_then(|first| CryptData::read(first, size));
        let derived = crypt.as_ref().and_then(|crypt| DerivedKey::new(keyring?.numbered(crypt.key_id)?, crypt.seed));
        let key = derived.map_or(Key::None, |key| Key::MariaDb(key.into(), AtomicBool::new(false)));
        let is_packed = samples.iter().any(|&page| Wrapped { page, size }.is_packed());
        let codec = Self { size, id, key, is_mariadb: size.full_crc32 || crypt.is_some() || is_packed };

        // Before 10.2, the encrypted bytes had another checksum, or none.
        let has_older_key = |stored: Wrapped<'_>| crypt.is_some() && !size.full_crc32 && stored.key_version() != 0;
        let is_encrypted = |stored: Wrapped<'_>| has_older_key(stored) || is_locked(stored);
        let mut locked = samples.iter().filter(|&&page| is_encrypted(Wrapped { page, size })).peekable();
        let needs_key = locked.peek().is_some() && (crypt.is_some() || first.is_none());
        if needs_key && !locked.any(|page| codec.decode(page.0, page.number()).1.is_sound()) {
            return Err(no_mariadb_key(crypt, keyring));
        }
        Ok(codec)
    }

    pub fn is_mariadb(&self) -> bool {
        self.is_mariadb
    }

    pub fn has_key(&self) -> bool {
        !matches!(self.key, Key::None)
    }

    /// Page `number` of this space from its stored bytes, or from a copy that may have other bytes after it. The
    /// result has the physical size: a page of ROW_FORMAT=COMPRESSED is not inflated.
    pub fn decode<'a>(&self, stored: &'a [u8], number: u32) -> Decoded<'a> {
        let Some(stored) = stored.get(..self.size.physical) else {
            let mut bytes = stored.to_vec();
            bytes.resize(self.size.physical, 0);
            return (bytes.into(), Integrity::Missing);
        };
        let (bytes, integrity) = self.decrypted(Page(stored)).unwrap_or_else(|| unwrap(stored, self.size));
        let page = Page(&bytes);
        let integrity = match integrity {
            Integrity::Sound(_) if page.number() != number => Integrity::Misplaced(page.number()),
            Integrity::Sound(_) if page.space_id() != self.id => Integrity::Foreign(page.space_id()),
            integrity => integrity,
        };
        (bytes, integrity)
    }

    /// `None` for a page that is not encrypted, or that there is no key to try on.
    fn decrypted<'a>(&self, page: Page<'_>) -> Option<Decoded<'a>> {
        let (size, stored) = (self.size, Wrapped { page, size: self.size });
        match &self.key {
            Key::MySql(key) if types::is_encrypted(page.page_type()) => {
                best(key.decryptions(page.0).map(|plain| owned(plain, |plain| by_mysql(Page(plain), size))))
            }
            Key::MariaDb(key, was_ctr) if stored.key_version() != 0 => self.by_either_mode(stored, key, was_ctr),
            _ => None,
        }
    }

    fn by_either_mode<'a>(&self, stored: Wrapped<'_>, key: &DerivedKey, was_ctr: &AtomicBool) -> Option<Decoded<'a>> {
        let size = self.size;
        let is_whole = !size.full_crc32 || stored.has_outer_checksum();
        let modes = if was_ctr.load(Ordering::Relaxed) { [Mode::Ctr, Mode::Cbc] } else { [Mode::Cbc, Mode::Ctr] };
        let attempt = |mode: Mode| {
            let plain = key.decrypt_page(mode, stored, self.id)?;
            let (bytes, mut integrity) = owned(plain, |plain| unpacked(Wrapped { page: Page(plain), size }));
            // The checksum of `full_crc32` covers the encrypted bytes, so it says nothing of the key.
            if size.full_crc32 && integrity.is_sound() && Page(&bytes).space_id() != self.id {
                integrity = Integrity::Locked;
            }
            if integrity.is_sound() {
                was_ctr.store(mode == Mode::Ctr, Ordering::Relaxed);
            }
            Some((bytes, integrity))
        };
        match best(modes.into_iter().filter_map(attempt))? {
            (bytes, _) if !is_whole => Some((bytes, Integrity::BadChecksum)),
            // In the older format, a plain page can have other things in the place of the key version.
            (_, integrity) if !integrity.is_sound() && unwrap(stored.page.0, size).1.is_sound() => None,
            decoded => Some(decoded),
        }
    }
}

/// The first sound result, or else the first.
fn best<'a>(mut attempts: impl Iterator<Item = Decoded<'a>>) -> Option<Decoded<'a>> {
    let first = attempts.next()?;
    Some(if first.1.is_sound() { first } else { attempts.find(|(_, integrity)| integrity.is_sound()).unwrap_or(first) })
}

/// Decodes bytes that are ours, without copying them again.
fn owned<'a>(bytes: Vec<u8>, decode: impl FnOnce(&[u8]) -> Decoded<'_>) -> Decoded<'a> {
    match decode(&bytes) {
        (Cow::Owned(made), integrity) => (made.into(), integrity),
        (Cow::Borrowed(_), integrity) => (bytes.into(), integrity),
    }
}

/// Whether MariaDB encrypted the page, and it is whole as far as that shows without the key.
fn is_locked(stored: Wrapped<'_>) -> bool {
    stored.key_version() != 0 && stored.has_outer_checksum()
}

fn no_mariadb_key(crypt: Option<CryptData>, keyring: Option<&Keyring>) -> Error {
    let Some(CryptData { key_id, .. }) = crypt else {
        return Error::new("the pages are encrypted, and a part of their key was lost with page 0")
            .hint("Restore page 0 from another copy of the file, however old");
    };
    let state = match keyring.map(|keyring| (keyring.path.display(), keyring.numbered(key_id))) {
        None => String::new(),
        Some((path, Some(_))) => format!(", and the key of that number in {path} is the wrong one"),
        Some((path, None)) => format!(", which is not in {path}"),
    };
    Error::new(format!("the file is encrypted with MariaDB's key {key_id}{state}"))
        .hint("Give --keyring the file that the server's file_key_management_filename names")
}

/// Decompresses and verifies a page, with no key.
pub(super) fn unwrap(stored: &[u8], size: PageSize) -> Decoded<'_> {
    let (page, wrapped) = (Page(stored), Wrapped { page: Page(stored), size });
    if size.full_crc32 {
        let integrity = match wrapped.has_outer_checksum() {
            true if wrapped.key_version() == 0 => return unpacked(wrapped),
            true => Integrity::Locked,
            false if page.is_blank() => Integrity::Blank,
            false if wrapped.key_version() != 0 || wrapped.is_packed() => Integrity::BadChecksum,
            false if checksum::is_torn_full_crc32(page) => Integrity::Torn,
            false => Integrity::BadChecksum,
        };
        return (stored.into(), integrity);
    }
    match page.page_type() {
        page_type if types::is_encrypted(page_type) => (stored.into(), Integrity::Locked),
        types::COMPRESSED => by_mysql(page, size),
        _ if is_locked(wrapped) => (stored.into(), Integrity::Locked),
        _ => unpacked(wrapped),
    }
}

/// A page of MySQL's that is not encrypted, or no longer.
fn by_mysql(page: Page<'_>, size: PageSize) -> Decoded<'_> {
    match page.page_type() == types::COMPRESSED && !size.zip {
        true => inflated(transparent::inflate(page.0), page, |inner| verify(inner, size)),
        false => (page.0.into(), verify(page, size)),
    }
}

/// A page that is not encrypted, or no longer. With `full_crc32`, its checksum has been verified before.
fn unpacked(wrapped: Wrapped<'_>) -> Decoded<'_> {
    let Wrapped { page, size } = wrapped;
    let verify =
        |page: Page<'_>| if size.full_crc32 { Integrity::Sound(Algorithm::FullCrc32) } else { verify(page, size) };
    if wrapped.is_packed() { inflated(wrapped.unpack(), page, verify) } else { (page.0.into(), verify(page)) }
}

fn inflated<'a>(inner: Option<Vec<u8>>, stored: Page<'a>, verify: impl Fn(Page<'_>) -> Integrity) -> Decoded<'a> {
    let Some(inner) = inner else { return (stored.0.into(), Integrity::BadCompression) };
    let integrity = verify(Page(&inner));
    (inner.into(), integrity)
}

fn verify(page: Page<'_>, size: PageSize) -> Integrity {
    match if size.zip { checksum::verify_zip(page) } else { checksum::verify(page) } {
        Some(algorithm) => Integrity::Sound(algorithm),
        None if page.is_blank() => Integrity::Blank,
        None if !size.zip && checksum::is_torn(page) => Integrity::Torn,
        None => Integrity::BadChecksum,
    }
}
