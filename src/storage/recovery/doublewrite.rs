//! The doublewrite buffer (buf/buf0dblwr.cc): the server writes a page there before it writes it in its place, so a
//! crash can tear only one of the two.
//!
//! From MySQL 8.0.20 the copies are in files named `#ib_SIZE_N.dblwr`. Before, and in MariaDB, they are in `ibdata1`.

use std::collections::HashMap;
use std::path::Path;

use crate::format::page::Page;
use crate::format::page::fsp::PageSize;
use crate::storage::tablespace::{Codec, MappedFile, Placement, Tablespace};

enum Slot {
    InFile { file: usize, offset: usize },
    InSystem(u32),
}

#[derive(Default)]
pub(super) struct Doublewrite {
    files: Vec<MappedFile>,
    system: Option<Tablespace>,
    /// By page number alone: MariaDB encrypts and compresses a page's space id.
    slots: HashMap<u32, Vec<Slot>>,
}

fn slot_size(file: &Path) -> Option<usize> {
    let name = file.file_name()?.to_str()?.strip_prefix("#ib_")?.strip_suffix(".dblwr")?;
    name.split('_').next()?.parse().ok().filter(|size| (4096..=65536).contains(size))
}

/// Reads pages that need no key, as page 0 never does.
pub(super) fn keyless(size: PageSize, id: u32) -> Option<Codec> {
    Codec::new(size, id, None, &Placement::in_order(Vec::new(), size, 0), None, Path::new("")).ok()
}

impl Doublewrite {
    pub fn open(directory: &Path, system: Option<Tablespace>) -> Self {
        let mut buffer = Self { system, ..Self::default() };
        for number in buffer.system.iter().flat_map(Tablespace::doublewrite_pages).collect::<Vec<_>>() {
            buffer.add(Slot::InSystem(number));
        }
        for entry in directory.read_dir().into_iter().flatten().flatten() {
            let Some(size) = slot_size(&entry.path()) else { continue };
            let Ok(mapped) = MappedFile::open(&entry.path()) else { continue };
            let (file, len) = (buffer.files.len(), mapped.bytes().len());
            buffer.files.push(mapped);
            (0..len).step_by(size).for_each(|offset| buffer.add(Slot::InFile { file, offset }));
        }
        buffer
    }

    fn add(&mut self, slot: Slot) {
        let copy = self.page(&slot);
        if copy.lsn() != 0 {
            self.slots.entry(copy.number()).or_default().push(slot);
        }
    }

    fn page(&self, slot: &Slot) -> Page<'_> {
        match slot {
            Slot::InFile { file, offset } => Page(&self.files[*file].bytes()[*offset..]),
            Slot::InSystem(number) => self.system.as_ref().map_or(Page(&[]), |system| system.stored(*number)),
        }
    }

    /// The sound copies that need no key and are not older than `lsn`. They are the pages that were written last.
    pub fn written_since(&self, lsn: u64) -> impl Iterator<Item = Page<'_>> {
        let is_sound = |copy: &Page<'_>| {
            let codec = self.system.as_ref().and_then(|system| keyless(system.size, copy.space_id()));
            codec.is_some_and(|codec| codec.decode(copy.0, copy.number()).1.is_sound())
        };
        self.slots.values().flatten().map(|slot| self.page(slot)).filter(move |copy| copy.lsn() >= lsn).filter(is_sound)
    }

    pub fn numbers(&self) -> impl Iterator<Item = u32> {
        self.slots.keys().copied()
    }

    /// The copies of this page of any space, unchecked. Other bytes may follow each.
    pub fn copies(&self, number: u32) -> impl Iterator<Item = Page<'_>> {
        self.slots.get(&number).into_iter().flatten().map(|slot| self.page(slot))
    }
}
