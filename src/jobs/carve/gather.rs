//! From the pages found in an image to tablespaces.

use std::path::Path;
use std::sync::Arc;

use super::scan::{Pages, Scanned};
use crate::format::page::Page;
use crate::format::page::fsp::PageSize;
use crate::format::page::mariadb::CryptData;
use crate::storage::tablespace::search::Sighting;
use crate::storage::tablespace::{Keyring, MappedFile, Tablespace, identify};
use crate::support::error::{Error, Result};
use crate::support::text::counted;

struct Image<'a> {
    path: &'a Path,
    file: &'a Arc<MappedFile>,
    keyring: Option<&'a Keyring>,
}

impl Image<'_> {
    fn onward(&self, offset: usize) -> &[u8] {
        self.file.bytes().get(offset..).unwrap_or_default()
    }

    fn open(&self, id: u32, size: PageSize, pages: &Pages) -> Result<Tablespace> {
        let offsets = pages.0.iter().map(|(number, (_, offset))| (*number, *offset)).collect();
        Tablespace::new(self.path, self.file.clone(), Some(offsets), size, id, self.keyring)
            .map_err(|error| error.context(format!("space {id}")))
    }

    /// Moves the space's encrypted pages from `locked` to `pages`. One that hides its space id belongs to the space
    /// whose key opens it.
    fn claim(&self, id: u32, size: PageSize, pages: &mut Pages, locked: &mut Vec<Sighting>) {
        let has_seed = self.first_page(size, pages).is_some_and(|first| CryptData::read(first, size).is_some());
        let keyed = (has_seed && size.full_crc32).then(|| self.open(id, size, pages).ok()).flatten();
        let keyed = keyed.filter(|space| space.codec().has_key());
        let opens = |page: &Sighting, space: &Tablespace| {
            space.codec().decode(self.onward(page.offset), page.number).1.is_sound()
        };
        let is_ours = |page: &mut Sighting| {
            page.size.is_none_or(|own| own.physical == size.physical)
                && page.id.map_or_else(|| keyed.as_ref().is_some_and(|space| opens(page, space)), |own| own == id)
        };
        locked.extract_if(.., is_ours).for_each(|page| pages.add(&page));
    }

    fn first_page(&self, size: PageSize, pages: &Pages) -> Option<Page<'_>> {
        self.onward(pages.0.get(&0)?.1).get(..size.physical).map(Page)
    }
}

/// Each space that holds tables, or why it cannot be read.
pub(super) fn spaces(
    path: &Path,
    file: &Arc<MappedFile>,
    mut scanned: Scanned,
    keyring: Option<&Keyring>,
) -> Vec<Result<Tablespace>> {
    let image = Image { path, file, keyring };
    join_compressed(&mut scanned);
    let Scanned { spaces, mut locked } = scanned;
    let mut opened = Vec::new();
    for ((id, size), mut pages) in spaces {
        image.claim(id, size, &mut pages, &mut locked);
        if image.first_page(size, &pages).is_none_or(|first| identify::foreign(first.0, "").is_none()) {
            opened.push(image.open(id, size, &pages));
        }
    }
    // MySQL's encrypted pages have no checksum to tell them from chance.
    let left = locked.iter().filter(|page| page.id.is_none() || page.size.is_some()).count();
    if left > 0 {
        let cause = format!("no key at hand opens {} that MariaDB encrypted", counted(left as u64, "page"));
        let hint = "Give its key file with --keyring; a space's page 0 is needed too";
        opened.push(Err(Error::new(cause).in_file(path).hint(hint)));
    }
    opened
}

/// A page of ROW_FORMAT=COMPRESSED is taken to inflate to 16 KiB, until its page 0 gives another size.
fn join_compressed(scanned: &mut Scanned) {
    let stated = scanned.spaces.keys().filter(|(_, size)| size.zip).copied().collect::<Vec<_>>();
    for (id, size) in stated {
        let assumed = PageSize::zip(size.physical, 16384);
        if let Some(mut others) = (size != assumed).then(|| scanned.spaces.remove(&(id, assumed))).flatten() {
            scanned.spaces.entry((id, size)).or_default().0.append(&mut others.0);
        }
    }
}
