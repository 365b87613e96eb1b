//! The six algorithms of MariaDB's PAGE_COMPRESSED.
//!
//! With `full_crc32` only page 0 names the algorithm, and that page may be lost. So the stream itself tells: three
//! algorithms have a signature, and only the right one of the others gives back the very page.

use std::io::Read;

/// Fills the page from the stream, and says how many bytes that gave.
type Decompress = fn(&[u8], &mut [u8]) -> Option<usize>;

/// Streams that mark their own end, by how they start.
const SIGNED: [(&[u8], Decompress); 3] = [(b"\x78", zlib), (b"\xFD7zXZ\0", xz), (b"BZh", bzip2)];
const UNSIGNED: [Decompress; 3] = [snappy, lz4, lzo];
/// The dictionary of xz's highest preset is 64 MiB.
const XZ_MEMORY_KIB: u32 = 80 << 10;

/// The page of `size` bytes in a stream, which is given both with the padding after it and without.
pub(super) fn unpack(padded: &[u8], exact: &[u8], size: usize, is_right: impl Fn(&[u8]) -> bool) -> Option<Vec<u8>> {
    let signed = SIGNED.into_iter().filter(|(start, _)| padded.starts_with(start)).map(|(_, way)| (way, padded));
    let mut ways = signed.chain(UNSIGNED.map(|way| (way, exact)));
    let mut page = vec![0; size];
    ways.any(|(decompress, stream)| decompress(stream, &mut page) == Some(size) && is_right(&page)).then_some(page)
}

fn zlib(stream: &[u8], page: &mut [u8]) -> Option<usize> {
    let mut zlib = flate2::Decompress::new(true);
    let status = zlib.decompress(stream, page, flate2::FlushDecompress::Finish).ok()?;
    (status == flate2::Status::StreamEnd).then(|| zlib.total_out() as usize)
}

fn xz(stream: &[u8], page: &mut [u8]) -> Option<usize> {
    read_whole(lzma_rust2::XzReader::new_mem_limit(stream, false, XZ_MEMORY_KIB), page)
}

fn bzip2(stream: &[u8], page: &mut [u8]) -> Option<usize> {
    read_whole(bzip2::bufread::BzDecoder::new(stream), page)
}

fn read_whole(mut reader: impl Read, page: &mut [u8]) -> Option<usize> {
    reader.read_exact(page).ok()?;
    (reader.read(&mut [0]).ok()? == 0).then_some(page.len())
}

fn snappy(stream: &[u8], page: &mut [u8]) -> Option<usize> {
    snap::raw::Decoder::new().decompress(stream, page).ok()
}

fn lz4(stream: &[u8], page: &mut [u8]) -> Option<usize> {
    lz4_flex::block::decompress_into(stream, page).ok()
}

fn lzo(stream: &[u8], page: &mut [u8]) -> Option<usize> {
    lzo::decompress_into(stream, page).ok()
}
