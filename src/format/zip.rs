//! An index page of ROW_FORMAT=COMPRESSED, inflated to the DYNAMIC page that it stands for (page/zipdecompress.cc).
//!
//! After the page header come a zlib stream and a log of later changes. From the end grow, uncompressed, a
//! dense directory of all records, their transaction fields or child pointers, and their off-page references.

use flate2::{Decompress, FlushDecompress, Status};

use crate::format::page::index::*;
use crate::format::page::{FIL_PAGE_DATA_END, Page, put_u16};
use crate::format::record::{BTR_EXTERN_FIELD_REF_SIZE, Content, Field, Shape, Span};

const PAGE_ZIP_DIR_SLOT_MASK: u16 = 0x3FFF;
const PAGE_ZIP_DIR_SLOT_OWNED: u16 = 0x4000;
const PAGE_ZIP_DIR_SLOT_DEL: u16 = 0x8000;
const TRANSACTION_SIZE: usize = 13;
const CHILD_SIZE: usize = 4;
const HEADER_SIZE: usize = COMPACT.header_size;
const INFIMUM_AND_SUPREMUM: &[u8] = b"\x01\x00\x02\x00\x00infimum\0\x00\x00\x0b\x00\x00supremum";
/// The empty block with which zlib ends a full flush.
const FLUSH_MARK: &[u8] = &[0, 0, 0xFF, 0xFF];

/// The page as it is rebuilt, with the description of its records that the stream opens with.
struct Inflater {
    page: Vec<u8>,
    shape: Shape,
    spans: Vec<Span>,
    /// The field whose first bytes are kept outside the stream, and how many.
    kept_apart: Option<(usize, usize)>,
    /// By heap number: where those bytes go, in a record that has no off-page field. It saves splitting it again.
    gaps: Vec<Option<u16>>,
}

pub(crate) fn inflate(zip: Page<'_>, logical_size: usize) -> Option<Vec<u8>> {
    let count = zip.heap_count().checked_sub(PAGE_HEAP_NO_USER_LOW)?;
    let directory_start = zip.0.len().checked_sub(2 * count)?;
    let directory: Vec<u16> = (1..=count).map(|slot| zip.u16(zip.0.len() - 2 * slot)).collect();
    let (listed, freed) = directory.split_at_checked(zip.record_count())?;
    let mut origins: Vec<usize> = directory.iter().map(|slot| (slot & PAGE_ZIP_DIR_SLOT_MASK).into()).collect();
    origins.sort_unstable();
    if origins.iter().any(|origin| !(COMPACT.heap_start + HEADER_SIZE..logical_size).contains(origin)) {
        return None;
    }

    let compressed = zip.0.get(PAGE_DATA..directory_start)?;
    let description_end = compressed.windows(4).position(|window| window == FLUSH_MARK)? + FLUSH_MARK.len();
    let mut zlib = Decompress::new(true);
    let mut stream = Vec::with_capacity(2 * logical_size);
    zlib.decompress_vec(&compressed[..description_end], &mut stream, FlushDecompress::Sync).ok()?;
    let mut inflater = Inflater::new(&stream, zip.level() == 0, logical_size)?;
    stream.clear();
    let rest = compressed.get(zlib.total_in() as usize..)?;
    if zlib.decompress_vec(rest, &mut stream, FlushDecompress::Finish).ok()? != Status::StreamEnd {
        return None;
    }

    inflater.page[..PAGE_DATA].copy_from_slice(&zip.0[..PAGE_DATA]);
    inflater.page[PAGE_DATA..COMPACT.heap_start].copy_from_slice(INFIMUM_AND_SUPREMUM);
    inflater.gaps.resize(count, None);
    inflater.place_stream(&stream, &origins)?;
    inflater.apply_log(compressed.get(zlib.total_in() as usize..)?, &origins)?;
    inflater.restore_uncompressed(&zip.0[..directory_start], &origins, freed)?;
    inflater.link(zip, &origins, listed, freed)?;
    Some(inflater.page)
}

/// A number of one byte, or of two where the first has its top bit set. Says which.
fn short_number(bytes: &mut &[u8]) -> Option<(usize, bool)> {
    match usize::from(*bytes.split_off_first()?) {
        small @ ..0x80 => Some((small, false)),
        high => Some(((high & 0x7F) << 8 | usize::from(*bytes.split_off_first()?), true)),
    }
}

impl Inflater {
    /// The description has a code for each field, with NOT NULL fields of fixed size run together. The last
    /// number is the field of DB_TRX_ID on a leaf, and the count of nullable fields above.
    fn new(mut description: &[u8], is_leaf: bool, logical_size: usize) -> Option<Self> {
        let mut codes: Vec<(usize, bool)> = std::iter::from_fn(|| short_number(&mut description)).take(1100).collect();
        let (last, _) = codes.pop()?;
        let field = |&(code, long): &(usize, bool)| {
            let (big, variable) = (!long && code >= 126, !long && !(2..126).contains(&code));
            let fixed = if variable { 0 } else { code as u16 >> 1 };
            Field { fixed, max: u16::MAX, nullable: code & 1 == 0, big, ..Field::default() }
        };
        let mut shape = Shape::new(codes.iter().map(field).collect());
        let mut kept_apart = Some((last, TRANSACTION_SIZE)).filter(|_| last > 0);
        if !is_leaf {
            kept_apart = Some((shape.fields.len(), CHILD_SIZE));
            shape.fields.push(Field { fixed: CHILD_SIZE as u16, ..Field::default() });
            shape.null_bytes = last.div_ceil(8);
        }
        if let Some((index, size)) = kept_apart {
            shape.fields.get(index).filter(|field| usize::from(field.fixed) >= size && !field.nullable)?;
        }
        let spans = vec![Span::default(); shape.fields.len()];
        Some(Self { page: vec![0; logical_size], shape, spans, kept_apart, gaps: Vec::new() })
    }

    /// Fills the spans. Returns the record's end, and whether it has an off-page field.
    fn split(&mut self, origin: usize) -> Option<(usize, bool)> {
        let (_, end, has_off_page) =
            self.shape.split(&self.page, origin, origin - HEADER_SIZE, &mut self.spans).ok()?;
        Some((end, has_off_page))
    }

    /// Copies a record's data from the stream or the log, round the parts that are kept uncompressed.
    fn place_data(&mut self, (number, origin): (usize, usize), source: &mut &[u8]) -> Option<usize> {
        let (end, has_off_page) = self.split(origin)?;
        self.gaps[number] = None;
        if let Some((field, size)) = self.kept_apart.filter(|_| !has_off_page) {
            let gap = usize::from(self.spans[field].start);
            for part in [origin..gap, gap + size..end] {
                self.page.get_mut(part.clone())?.copy_from_slice(source.split_off(..part.len())?);
            }
            self.gaps[number] = Some(gap as u16);
            return Some(end);
        }
        for (index, span) in self.spans.iter().enumerate() {
            let skipped = self.kept_apart.filter(|(field, _)| *field == index).map_or(0, |(_, size)| size);
            let reference = if span.content == Content::OffPage { BTR_EXTERN_FIELD_REF_SIZE } else { 0 };
            let start = usize::from(span.start);
            let target = self.page.get_mut(start + skipped..start + usize::from(span.len) - reference)?;
            target.copy_from_slice(source.split_off(..target.len())?);
        }
        Some(end)
    }

    /// The stream holds the heap as it was last compressed, without the fixed headers.
    fn place_stream(&mut self, mut stream: &[u8], origins: &[usize]) -> Option<()> {
        let mut at = COMPACT.heap_start;
        for (number, &origin) in origins.iter().enumerate() {
            let before = self.page.get_mut(at..origin - HEADER_SIZE);
            // The records that are left are in the log alone.
            let Some(before) = before.filter(|before| before.len() < stream.len()) else { break };
            before.copy_from_slice(stream.split_off(..before.len())?);
            at = self.place_data((number, origin), &mut stream)?;
        }
        self.page.get_mut(at..at + stream.len())?.copy_from_slice(stream);
        Some(())
    }

    /// Each entry is a heap number, then the record with its lengths in reverse. An odd number stands alone, and
    /// asks to wipe a freed record. That is left undone, so that `recover` can still read it.
    fn apply_log(&mut self, mut log: &[u8], origins: &[usize]) -> Option<()> {
        let longest = self.shape.null_bytes + 2 * self.shape.fields.len();
        let mut scratch = vec![0; longest + self.page.len()];
        loop {
            let (entry, _) = short_number(&mut log)?;
            if entry == 0 {
                return Some(());
            }
            let number = (entry >> 1).checked_sub(1)?;
            let origin = *origins.get(number)?;
            if entry & 1 == 0 {
                scratch[..longest].iter_mut().rev().zip(log).for_each(|(to, from)| *to = *from);
                let (start, ..) = self.shape.split(&scratch, longest, longest, &mut self.spans).ok()?;
                let lengths = log.split_off(..longest - start)?.len();
                let header = origin - HEADER_SIZE;
                let first = header.checked_sub(lengths).filter(|first| *first >= COMPACT.heap_start)?;
                self.page[first..header].copy_from_slice(&scratch[start..longest]);
                self.place_data((number, origin), &mut log)?;
            }
        }
    }

    fn restore_uncompressed(&mut self, area: &[u8], origins: &[usize], freed: &[u16]) -> Option<()> {
        let Some((field, size)) = self.kept_apart else { return Some(()) };
        let (references, kept) = area.split_at_checked(area.len().checked_sub(size * origins.len())?)?;
        let mut references = references.rchunks_exact(BTR_EXTERN_FIELD_REF_SIZE);
        for (number, (&origin, kept)) in origins.iter().zip(kept.rchunks_exact(size)).enumerate() {
            if let Some(gap) = self.gaps[number].map(usize::from) {
                self.page.get_mut(gap..gap + size)?.copy_from_slice(kept);
                continue;
            }
            self.split(origin)?;
            let start = usize::from(self.spans[field].start);
            self.page.get_mut(start..start + size)?.copy_from_slice(kept);
            for span in self.spans.iter().filter(|span| span.content == Content::OffPage) {
                if !freed.contains(&(origin as u16)) {
                    let end = usize::from(span.start) + usize::from(span.len);
                    self.page.get_mut(end - BTR_EXTERN_FIELD_REF_SIZE..end)?.copy_from_slice(references.next()?);
                }
            }
        }
        Some(())
    }

    /// Writes the fixed headers, both lists and the page directory from the dense directory.
    fn link(&mut self, zip: Page<'_>, origins: &[usize], listed: &[u16], freed: &[u16]) -> Option<()> {
        let page = &mut self.page[..];
        let origin_of = |slot: &u16| usize::from(slot & PAGE_ZIP_DIR_SLOT_MASK);
        let point = |page: &mut [u8], from: usize, to: usize| put_u16(page, from - 2, to.wrapping_sub(from) as u16);
        let status = if zip.level() == 0 { 0 } else { REC_STATUS_NODE_PTR };
        for (index, &origin) in origins.iter().enumerate() {
            page[origin - HEADER_SIZE..origin].fill(0);
            put_u16(page, origin - 4, ((index + PAGE_HEAP_NO_USER_LOW) << 3) as u16 | status);
        }
        freed.windows(2).for_each(|pair| point(page, origin_of(&pair[0]), origin_of(&pair[1])));

        let (mut previous, mut owned, mut owners) = (COMPACT.infimum, 1u8, vec![COMPACT.infimum]);
        for slot in listed {
            let origin = origin_of(slot);
            let is_least = previous == COMPACT.infimum && status != 0 && zip.previous().is_none();
            page[origin - HEADER_SIZE] = if is_least { REC_INFO_MIN_REC_FLAG } else { 0 }
                | if slot & PAGE_ZIP_DIR_SLOT_DEL != 0 { REC_INFO_DELETED_FLAG } else { 0 };
            if slot & PAGE_ZIP_DIR_SLOT_OWNED != 0 {
                page[origin - HEADER_SIZE] |= std::mem::take(&mut owned) & 0x0F;
                owners.push(origin);
            }
            point(page, previous, origin);
            (previous, owned) = (origin, owned.wrapping_add(1));
        }
        point(page, previous, COMPACT.supremum);
        page[COMPACT.supremum - HEADER_SIZE] = owned & 0x0F;
        owners.push(COMPACT.supremum);
        for (slot, origin) in owners.into_iter().enumerate() {
            put_u16(page, page.len().checked_sub(FIL_PAGE_DATA_END + 2 * (slot + 1))?, origin as u16);
        }
        Some(())
    }
}
