//! The end of an off-page field, which says where the rest of the value is.

use crate::format::page::Page;
use crate::format::record::BTR_EXTERN_FIELD_REF_SIZE;
use crate::format::undo::Patch;

const BTR_EXTERN_SPACE_ID: usize = 0;
const BTR_EXTERN_PAGE_NO: usize = 4;
const BTR_EXTERN_VERSION: usize = 8;
const BTR_EXTERN_FLAGS: usize = 12;
const BTR_EXTERN_LEN: usize = 16;
/// Set where another record has taken the value over, as after a change of the key.
const BTR_EXTERN_OWNER_FLAG: u8 = 0x80;
/// Set in the record that has taken it over.
const BTR_EXTERN_INHERITED_FLAG: u8 = 0x40;
/// The server leaves these three bytes zero. In a field of an earlier version, which exists only in memory, the first
/// is 1, and the others give the size of the patches that lie before the reference.
const EARLIER_MARK: usize = 13;
const PATCHES_SIZE: usize = 14;
/// A patch in such a field: the LOB's version, the offset and the length, and then the bytes.
const PATCH_HEADER: usize = 12;

/// The 20 bytes that end an off-page field.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reference {
    pub(super) space_id: u32,
    pub page: u32,
    /// An offset in the first page of a chain, or the version of an indexed LOB.
    pub(super) version: u32,
    pub len: usize,
    pub is_disowned: bool,
    pub is_inherited: bool,
    /// Whether it belongs to an earlier version of its row.
    pub(super) is_earlier: bool,
}

/// The value's first bytes, the patches, and the reference.
fn parts(field: &[u8]) -> (&[u8], &[u8], Page<'_>) {
    let (before, reference) = field.split_at(field.len().saturating_sub(BTR_EXTERN_FIELD_REF_SIZE));
    let reference = Page(reference);
    let patches = if reference.u8(EARLIER_MARK) == 1 { reference.u16(PATCHES_SIZE).into() } else { 0 };
    let (inline, patches) = before.split_at(before.len().saturating_sub(patches));
    (inline, patches, reference)
}

impl Reference {
    /// The part of the value that is in the record, and the reference to the rest.
    pub fn split(field: &[u8]) -> (&[u8], Self) {
        let (inline, _, bytes) = parts(field);
        let reference = Self {
            space_id: bytes.u32(BTR_EXTERN_SPACE_ID),
            page: bytes.u32(BTR_EXTERN_PAGE_NO),
            version: bytes.u32(BTR_EXTERN_VERSION),
            len: bytes.u32(BTR_EXTERN_LEN) as usize,
            is_disowned: bytes.u8(BTR_EXTERN_FLAGS) & BTR_EXTERN_OWNER_FLAG != 0,
            is_inherited: bytes.u8(BTR_EXTERN_FLAGS) & BTR_EXTERN_INHERITED_FLAG != 0,
            is_earlier: bytes.u8(EARLIER_MARK) == 1,
        };
        (inline, reference)
    }

    pub fn is_empty(self) -> bool {
        self.len == 0 || self.page == 0
    }

    /// What turns the value on the pages back into the field's own, in the order in which to apply it.
    pub fn patches(field: &[u8]) -> Vec<Patch<'_>> {
        let mut rest = Page(parts(field).1);
        std::iter::from_fn(|| {
            let old = rest.slice(PATCH_HEADER, rest.u32(8) as usize)?;
            let patch = Patch { lob_version: rest.u32(0), offset: rest.u32(4), old };
            rest = Page(&rest.0[PATCH_HEADER + old.len()..]);
            Some(patch)
        })
        .collect()
    }

    /// The field of an earlier version: `inline`, the reference that ends `field`, and the patches that the value
    /// needs. `None` where they are too many for a field.
    pub fn earlier_field(inline: &[u8], field: &[u8], patches: &[Patch<'_>]) -> Option<Vec<u8>> {
        let mut out = inline.to_vec();
        for (at, patch) in patches.iter().enumerate() {
            // A field that is set again and again needs only its oldest bytes.
            if !patches[at + 1..].iter().any(|older| older.covers(patch)) {
                out.extend([patch.lob_version, patch.offset, patch.old.len() as u32].map(u32::to_be_bytes).concat());
                out.extend(patch.old);
            }
        }
        let size = u16::try_from(out.len() - inline.len()).ok()?;
        let mut reference: [u8; BTR_EXTERN_FIELD_REF_SIZE] = *field.last_chunk()?;
        reference[EARLIER_MARK] = 1;
        reference[PATCHES_SIZE..BTR_EXTERN_LEN].copy_from_slice(&size.to_be_bytes());
        out.extend(reference);
        Some(out)
    }
}
