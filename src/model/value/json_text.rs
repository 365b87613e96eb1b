//! A binary JSON document as MySQL's own text, written straight into an output format with that format's escaping.

use arrayvec::ArrayVec;
use fearless_simd::Simd;

use super::escapes::Notable;
use super::json::{Container, Entries, Json, MAX_JSON_DEPTH, Opaque, base64_lines};
use super::short::{SHORT_ROOM, Short};
use super::vectors::BLOCK;
use super::{Append, Buffer, Encoded, Escapes, GROWTH, Invalid, Stored, number, with_vectors};
use crate::model::charset::Charset;

/// How a document's text is written inside a string of some format.
pub(crate) struct JsonEscapes {
    /// For the document's own quotes.
    outer: Escapes,
    /// For what is between them.
    strings: Escapes,
}

/// What a document's text does not keep.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub(crate) struct JsonText {
    /// Whether parsing the text would give other types or values: it has no way to say DECIMAL or DATE, and the server
    /// reads long doubles inexactly.
    pub needs_sql: bool,
    /// Whether a string that is not UTF-8 got a `?`.
    pub is_lossy: bool,
}

impl JsonEscapes {
    pub const fn within(outer: Escapes) -> Self {
        Self { strings: outer.around_json(), outer }
    }

    /// For `is_old`, see `Column::has_old_json_text`. [`Invalid::Size`] says that `out` has too little room.
    #[inline(never)]
    pub fn write<O: Append>(&self, document: Stored<'_>, is_old: bool, out: &mut O) -> Result<JsonText, Invalid> {
        let limit = out.len().saturating_add(document.len().saturating_mul(16)).saturating_add(256);
        let mut writer = Writer { escapes: self, limit, is_old, found: JsonText::default() };
        with_vectors!(simd => out.apart(#[inline(always)] |out| writer.document(simd, Json::document(document)?, out)))?;
        Ok(writer.found)
    }
}

/// Writes the document's text as it is.
pub(crate) fn write_json(document: &[u8], is_old: bool, out: &mut Buffer) -> Result<JsonText, Invalid> {
    static PLAIN: JsonEscapes = JsonEscapes::within(Escapes::NONE);
    PLAIN.write(document.into(), is_old, out)
}

/// Whether the text starts with a bracket and is sure to have a comma or a quote.
#[inline(always)]
pub(crate) fn is_json_list(document: Stored<'_>) -> bool {
    matches!(Json::document(document), Ok(Json::Container(list)) if list.count > usize::from(!list.is_object))
}

struct Writer<'a> {
    escapes: &'a JsonEscapes,
    /// Entries can point at the same bytes, so a small hostile document could otherwise print for ever.
    limit: usize,
    is_old: bool,
    found: JsonText,
}

/// What a short string with nothing to escape needs, ready in registers.
struct Quoting<S: Simd> {
    strings: Notable<S>,
    /// The format's text for a double quote, which takes one byte or two.
    quote: [u8; 2],
    quote_len: u8,
}

impl<S: Simd> Quoting<S> {
    #[inline(always)]
    fn new(simd: S, escapes: &JsonEscapes) -> Self {
        let (quote, quote_len) = escapes.outer.quote();
        Self { strings: escapes.strings.notable(simd), quote, quote_len }
    }

    /// Writes nothing, and says so, unless the text is plain ASCII that fits one vector.
    #[inline(always)]
    fn write_plain(&self, text: Stored<'_>, after: &[u8], out: &mut impl Append) -> bool {
        let Some(block) = text.whole_block(0) else { return false };
        if text.len() > self.strings.plain_len(block) {
            return false;
        }
        let (room, start) = (out.room(), usize::from(self.quote_len));
        let end = usize::from(self.quote_len.wrapping_add(text.len() as u8));
        let past_quote = usize::from((end as u8).wrapping_add(self.quote_len));
        room[..2].copy_from_slice(&self.quote);
        room[start..][..BLOCK].copy_from_slice(block);
        room[end..][..2].copy_from_slice(&self.quote);
        room[past_quote..][..after.len()].copy_from_slice(after);
        out.keep(past_quote + after.len());
        true
    }
}

#[inline(always)]
fn require_room(size: usize, out: &impl Append) -> Result<(), Invalid> {
    if out.has_room(size) { Ok(()) } else { Err(Invalid::Size) }
}

impl Writer<'_> {
    /// The containers that are open are kept in a list, so that one loop writes the whole document.
    #[inline(always)]
    fn document<S: Simd>(&mut self, simd: S, document: Json<'_>, out: &mut impl Append) -> Result<(), Invalid> {
        let quoting = Quoting::new(simd, self.escapes);
        require_room(SHORT_ROOM, out)?;
        let Some(list) = self.value(&quoting, document, out)? else { return Ok(()) };
        let mut open = ArrayVec::<_, { MAX_JSON_DEPTH + 1 }>::new();
        open.push(list.entries(0)?);
        while let Some(entries) = open.last_mut() {
            // Each common kind of container gets its own copy of the loop, in which its sizes are constants.
            let inner = match entries.kind() {
                (false, true) => self.entries(&quoting, entries, (false, true), out)?,
                (false, false) => self.entries(&quoting, entries, (false, false), out)?,
                kind => self.entries(&quoting, entries, kind, out)?,
            };
            self.require_within_limit(out)?;
            match inner {
                Some(inner) => open.try_push(inner.entries(0)?).map_err(|_| Invalid::JsonDepth)?,
                None => open.truncate(open.len() - 1),
            }
        }
        Ok(())
    }

    /// Writes entries up to the first whose value is a container, which it opens and returns. After the last it
    /// closes their own.
    #[inline(always)]
    fn entries<'d, S: Simd>(
        &mut self,
        quoting: &Quoting<S>,
        left: &mut Entries<'d>,
        kind @ (_, is_object): (bool, bool),
        out: &mut impl Append,
    ) -> Result<Option<Container<'d>>, Invalid> {
        let mut entries = left.known_as(kind);
        while !entries.is_empty() {
            require_room(2 * SHORT_ROOM, out)?;
            if entries.is_begun {
                out.put(b", ");
            }
            if is_object {
                self.string(quoting, entries.key()?, b": ", out)?;
            }
            let value = entries.value()?;
            if let Some(text) = value.string() {
                self.string(quoting, text?, b"", out)?;
            } else if let Some(inner) = self.value(quoting, value.read()?, out)? {
                *left = entries;
                return Ok(Some(inner));
            }
        }
        require_room(SHORT_ROOM, out)?;
        out.put(if is_object { b"}" } else { b"]" });
        Ok(None)
    }

    /// Asked at each container and each long value. A short one is a small multiple of its entry's size.
    #[inline(always)]
    fn require_within_limit(&self, out: &impl Append) -> Result<(), Invalid> {
        if out.len() > self.limit { Err(Invalid::Json) } else { Ok(()) }
    }

    /// A container is only opened, and returned.
    #[inline(always)]
    fn value<'d, S: Simd>(
        &mut self,
        quoting: &Quoting<S>,
        value: Json<'d>,
        out: &mut impl Append,
    ) -> Result<Option<Container<'d>>, Invalid> {
        match value {
            Json::Container(container) => {
                out.put(&[if container.is_object { b'{' } else { b'[' }]);
                return Ok(Some(container));
            }
            Json::String(text) => self.string(quoting, text, b"", out)?,
            Json::Literal("true") => out.put(b"true"),
            Json::Literal("false") => out.put(b"false"),
            Json::Literal(_) => out.put(b"null"),
            Json::Signed(number) => out.short(
                #[inline(always)]
                |out| out.signed(number),
            ),
            Json::Unsigned(number) => out.short(|out| out.unsigned(number)),
            Json::Double(number) => out.short(
                #[inline(always)]
                |out| self.double(number, out),
            )?,
            Json::Opaque(kind, bytes) => out.apart(|out| self.opaque(kind, bytes, out))?,
        }
        Ok(None)
    }

    #[inline(always)]
    fn double(&mut self, number: f64, out: &mut Short<'_>) -> Result<(), Invalid> {
        number::real(number, out)?;
        let has_exponent = !(1e-4..1e15).contains(&number.abs()) && out.text().contains(&b'e');
        let is_whole = !has_exponent && number.trunc() == number;
        self.found.needs_sql |= has_exponent || out.len() > 15 || (self.is_old && is_whole);
        out.block(b".0", if is_whole && !self.is_old { 2 } else { 0 });
        Ok(())
    }

    /// The string, and a few bytes after it.
    #[inline(always)]
    fn string<S: Simd>(
        &mut self,
        quoting: &Quoting<S>,
        text: Stored<'_>,
        after: &[u8],
        out: &mut impl Append,
    ) -> Result<(), Invalid> {
        if !quoting.write_plain(text, after, out) {
            let simd = quoting.strings.simd;
            out.apart(move |out| self.any_string(simd, text, out))?;
            out.put(after);
        }
        Ok(())
    }

    #[inline(never)]
    fn any_string<S: Simd>(&mut self, simd: S, text: Stored<'_>, out: &mut impl Append) -> Result<(), Invalid> {
        self.require_within_limit(out)?;
        require_room(text.len().saturating_mul(GROWTH).saturating_add(SHORT_ROOM), out)?;
        self.escapes.outer.write_byte(b'"', out);
        let start = out.len();
        let strings = &self.escapes.strings;
        let copied = simd.vectorize(
            #[inline(always)]
            || {
                out.apart(
                    #[inline(always)]
                    |out| strings.copy_text(simd, Encoded::Utf8 { most_bytes: 4 }, text, out),
                )
            },
        );
        if copied.is_none() {
            out.rewind(start);
            self.malformed_string(text.bytes(), out);
        }
        self.escapes.outer.write_byte(b'"', out);
        Ok(())
    }

    /// The server takes the bytes of an `ascii` string unchecked, and 5.7 takes half of a surrogate pair.
    #[cold]
    #[inline(never)]
    fn malformed_string(&mut self, bytes: &[u8], out: &mut impl Append) {
        self.found = JsonText { needs_sql: true, is_lossy: true };
        let text = Charset::named("utf8mb4").map(|charset| charset.to_utf8(bytes)).unwrap_or_default();
        with_vectors!(simd => self.escapes.strings.copy(simd, text.as_bytes().into(), out));
    }

    #[inline(never)]
    fn opaque(&mut self, kind: u8, bytes: &[u8], out: &mut impl Append) -> Result<(), Invalid> {
        self.found.needs_sql = true;
        self.require_within_limit(out)?;
        require_room(bytes.len().saturating_mul(2).saturating_add(SHORT_ROOM), out)?;
        let (JsonEscapes { outer, strings }, known) = (self.escapes, Opaque::parse(kind, bytes)?);
        if let Some(number @ Opaque::Decimal { .. }) = known {
            return out.short(|out| number.write(out));
        }
        outer.write_byte(b'"', out);
        match known {
            Some(moment) => out.short(|out| moment.write(out))?,
            None => {
                for (index, line) in base64_lines(kind, bytes).iter().enumerate() {
                    if index > 0 {
                        (if self.is_old { outer } else { strings }).write_byte(b'\n', out);
                    }
                    out.put(line.as_bytes());
                }
            }
        }
        outer.write_byte(b'"', out);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Arrays `depth` deep, each with `width` entries that point at the same inner array.
    fn nested(depth: usize, width: u8) -> Vec<u8> {
        let mut inner = vec![0, 0, 4, 0];
        for _ in 0..depth {
            let start = 4 + 3 * width;
            let size = (u16::from(start) + inner.len() as u16).to_le_bytes();
            inner = [&[width, 0], &size[..], &[2, start, 0].repeat(width.into()), &inner].concat();
        }
        [vec![2], inner].concat()
    }

    #[test]
    fn refuses_documents_too_deep_or_that_repeat_themselves() {
        let mut out = Buffer::default();
        assert_eq!(write_json(&nested(2, 1), false, &mut out), Ok(JsonText::default()));
        assert_eq!(out.text(), "[[[]]]");
        assert_eq!(write_json(&nested(MAX_JSON_DEPTH + 1, 1), false, &mut out), Err(Invalid::JsonDepth));
        assert_eq!(write_json(&nested(90, 2), false, &mut out), Err(Invalid::Json));
    }
}
