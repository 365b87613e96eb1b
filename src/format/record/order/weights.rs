//! Each collation's weights for single characters, which `tests/tools/make-weights` took from the servers.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::{LazyLock, OnceLock};

/// Text sorts as the weights of its characters do, one after another. A character may have none, or several.
pub(super) struct Weights {
    /// By code point, where its weight lies in `bytes`. One that can join its neighbours is left out.
    places: Vec<Option<(u32, u8)>>,
    bytes: Vec<u8>,
}

/// A table as the file has it, and as it is used.
type Table = (Vec<u8>, OnceLock<Weights>);

static TABLES: LazyLock<BTreeMap<String, Table>> = LazyLock::new(|| {
    let (mut file, mut tables) = (Vec::new(), BTreeMap::new());
    let mut deflated = flate2::read::ZlibDecoder::new(&include_bytes!("weights.bin")[..]);
    deflated.read_to_end(&mut file).expect("the built-in tables are whole");
    let mut rest = &file[..];
    while let Some(end) = rest.iter().position(|byte| *byte == 0)
        && let Some((size, after)) = rest[end + 1..].split_first_chunk()
        && let Some((body, after)) = after.split_at_checked(u32::from_be_bytes(*size) as usize)
    {
        tables.insert(String::from_utf8_lossy(&rest[..end]).into_owned(), (body.to_vec(), OnceLock::new()));
        rest = after;
    }
    tables
});

impl Weights {
    pub fn named(name: &str) -> Option<&'static Self> {
        TABLES.get(name).map(|(body, weights)| weights.get_or_init(|| Self::decode(body)))
    }

    /// Each character is stored as its difference from the one before.
    fn decode(mut body: &[u8]) -> Self {
        let (mut places, mut bytes, mut code, mut weight) = (Vec::new(), Vec::new(), 0, Vec::new());
        while let [high, low, size, rest @ ..] = body
            && let Some((steps, rest)) = rest.split_at_checked((*size).into())
        {
            code += usize::from(u16::from_be_bytes([*high, *low]));
            weight.resize(steps.len(), 0u8);
            weight.iter_mut().zip(steps).for_each(|(byte, step)| *byte = byte.wrapping_add(*step));
            places.resize(code, None);
            places.push(Some((bytes.len() as u32, *size)));
            bytes.extend(&weight);
            body = rest;
        }
        Self { places, bytes }
    }

    #[inline(always)]
    pub fn of(&self, character: char) -> Option<&[u8]> {
        let (start, size) = (*self.places.get(character as usize)?)?;
        self.bytes.get(start as usize..start as usize + usize::from(size))
    }
}
