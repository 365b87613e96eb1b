//! A binary JSON document as MySQL's own text, written straight into an output format with that format's escaping.

use fearless_simd::Simd;

use super::json::{Container, Json, MAX_JSON_DEPTH, Opaque, base64_lines};
use super::short::{SHORT_ROOM, Short};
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
        match Json::document(document)? {
            Json::Container(list) => writer.container(list, 0, out)?,
            scalar => writer.lone_scalar(scalar, out)?,
        }
        Ok(writer.found)
    }
}

/// Writes the document's text as it is.
pub(crate) fn write_json(document: &[u8], is_old: bool, out: &mut Buffer) -> Result<JsonText, Invalid> {
    static PLAIN: JsonEscapes = JsonEscapes::within(Escapes::NONE);
    PLAIN.write(document.into(), is_old, out)
}

/// Whether the text starts with a bracket and is sure to have a comma or a quote.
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

fn require_room(size: usize, out: &impl Append) -> Result<(), Invalid> {
    if out.has_room(size) { Ok(()) } else { Err(Invalid::Size) }
}

impl Writer<'_> {
    /// The loop over entries is apart, in [`Self::entries`], so that each level of nesting takes little stack.
    fn container(&mut self, list: Container<'_>, depth: usize, out: &mut impl Append) -> Result<(), Invalid> {
        if depth > MAX_JSON_DEPTH {
            return Err(Invalid::JsonDepth);
        }
        out.put(if list.is_object { b"{" } else { b"[" });
        let mut next = 0;
        while next < list.count {
            if let Some(inner) = self.entries(list, &mut next, out)? {
                self.container(inner, depth + 1, out)?;
            }
        }
        require_room(SHORT_ROOM, out)?;
        out.put(if list.is_object { b"}" } else { b"]" });
        Ok(())
    }

    /// Writes entries from `next` on, up to the first whose value is a container, which it returns unwritten.
    #[inline(never)]
    fn entries<'d>(
        &mut self,
        list: Container<'d>,
        next: &mut usize,
        out: &mut impl Append,
    ) -> Result<Option<Container<'d>>, Invalid> {
        with_vectors!(simd => {
            for index in *next..list.count {
                if out.len() > self.limit {
                    return Err(Invalid::Json);
                }
                require_room(SHORT_ROOM, out)?;
                if index > 0 {
                    out.put(b", ");
                }
                let (key, value) = list.entry(index)?;
                if let Some(key) = key {
                    self.string(simd, key, out)?;
                    out.put(b": ");
                }
                if let Some(inner) = self.scalar(simd, value, out)? {
                    *next = index + 1;
                    return Ok(Some(inner));
                }
            }
            *next = list.count;
            Ok(None)
        })
    }

    /// A container is returned unwritten.
    #[inline(always)]
    fn scalar<'d, S: Simd>(
        &mut self,
        simd: S,
        value: Json<'d>,
        out: &mut impl Append,
    ) -> Result<Option<Container<'d>>, Invalid> {
        match value {
            Json::Container(container) => return Ok(Some(container)),
            Json::String(text) => self.string(simd, text, out)?,
            Json::Literal(word) => out.put(word.as_bytes()),
            Json::Signed(number) => out.short(
                #[inline(always)]
                |out| out.signed(number),
            ),
            Json::Unsigned(number) => out.short(|out| out.unsigned(number)),
            Json::Double(number) => out.short(
                #[inline(always)]
                |out| self.double(number, out),
            )?,
            Json::Opaque(kind, bytes) => self.opaque(kind, bytes, out)?,
        }
        Ok(None)
    }

    #[inline(never)]
    fn lone_scalar(&mut self, value: Json<'_>, out: &mut impl Append) -> Result<(), Invalid> {
        with_vectors!(simd => self.scalar(simd, value, out)).map(drop)
    }

    #[inline(always)]
    fn double(&mut self, number: f64, out: &mut Short<'_>) -> Result<(), Invalid> {
        number::real(number, out)?;
        let has_exponent = !(1e-4..1e15).contains(&number.abs()) && out.text().contains(&b'e');
        let is_whole = !has_exponent && number.fract() == 0.0;
        self.found.needs_sql |= has_exponent || out.len() > 15 || (self.is_old && is_whole);
        out.block(b".0", if is_whole && !self.is_old { 2 } else { 0 });
        Ok(())
    }

    #[inline(always)]
    fn string<S: Simd>(&mut self, simd: S, text: Stored<'_>, out: &mut impl Append) -> Result<(), Invalid> {
        require_room(text.len().saturating_mul(GROWTH).saturating_add(SHORT_ROOM), out)?;
        self.escapes.outer.write_byte(b'"', out);
        let start = out.len();
        if self.escapes.strings.copy_text(simd, Encoded::Utf8 { most_bytes: 4 }, text, out).is_none() {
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
