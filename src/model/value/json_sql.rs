//! A binary JSON document as an SQL expression that builds it, for a document whose text would load as another.

use super::json::{Json, MAX_JSON_DEPTH, Opaque, base64_lines};
use super::{Append, Buffer, Escapes, Invalid, Stored, number, with_vectors};

// The types that MySQL 8.0 and 5.7 give a hex literal.
const VARCHAR: u8 = 15;
const VAR_STRING: u8 = 253;

struct Writer<'o> {
    out: &'o mut Buffer,
    /// Entries can point at the same bytes, so a small hostile document could otherwise print for ever.
    limit: usize,
    /// See `Column::has_old_json_text`.
    is_old: bool,
}

pub(crate) fn write_json_sql(document: &[u8], is_old: bool, out: &mut Buffer) -> Result<(), Invalid> {
    let mut writer = Writer { limit: out.len() + 32 * document.len() + 256, out, is_old };
    let document = Json::document(document.into())?;
    // A string that is cast would be parsed, so a lone one goes through an array.
    let (open, close) = match document {
        Json::String(_) => ("JSON_EXTRACT(JSON_ARRAY(", "), '$[0]')"),
        _ => ("CAST(", " AS JSON)"),
    };
    writer.out.extend(open);
    writer.value(document, 0)?;
    writer.out.extend(close);
    Ok(())
}

impl Writer<'_> {
    fn value(&mut self, value: Json<'_>, depth: usize) -> Result<(), Invalid> {
        if depth > MAX_JSON_DEPTH {
            return Err(Invalid::JsonDepth);
        }
        if self.out.len() > self.limit {
            return Err(Invalid::Json);
        }
        match value {
            Json::Container(list) => {
                self.out.extend(if list.is_object { "JSON_OBJECT(" } else { "JSON_ARRAY(" });
                for index in 0..list.count {
                    let (key, value) = list.entry(index)?;
                    self.out.extend(if index > 0 { ", " } else { "" });
                    if let Some(key) = key {
                        self.string(key);
                        self.out.extend(", ");
                    }
                    self.value(value, depth + 1)?;
                }
                self.out.push(b')');
            }
            Json::Literal(word) => self.out.extend(word),
            Json::Signed(number) => self.out.signed(number),
            Json::Unsigned(number) => self.out.unsigned(number),
            Json::Double(number) => self.double(number)?,
            Json::String(text) => self.string(text),
            Json::Opaque(kind, bytes) => self.opaque(kind, bytes, depth)?,
        }
        Ok(())
    }

    /// Without an exponent a literal is a DECIMAL.
    fn double(&mut self, number: f64) -> Result<(), Invalid> {
        let start = self.out.len();
        number::write_real(number, self.out)?;
        if !self.out.bytes()[start..].contains(&b'e') {
            self.out.extend("e0");
        }
        Ok(())
    }

    fn string(&mut self, text: Stored<'_>) {
        if simdutf8::basic::from_utf8(text.bytes()).is_ok() {
            self.out.push(b'\'');
            with_vectors!(simd => Escapes::SQL.copy(simd, text, self.out));
            self.out.push(b'\'');
        } else {
            // The server puts an `ascii` string into a document byte for byte.
            self.out.extend("_ascii ");
            self.hex_literal(text.bytes());
        }
    }

    fn hex_literal(&mut self, bytes: &[u8]) {
        self.out.extend("x'");
        self.out.hex(bytes);
        self.out.push(b'\'');
    }

    fn opaque(&mut self, kind: u8, bytes: &[u8], depth: usize) -> Result<(), Invalid> {
        let Some(known) = Opaque::parse(kind, bytes)? else {
            self.binary(kind, bytes, depth);
            return Ok(());
        };
        let (open, close) = match known {
            Opaque::Decimal { scale: 0, .. } => ("CAST(", " AS DECIMAL(65))"),
            Opaque::Decimal { .. } => ("", ""),
            Opaque::Date(_) => ("CAST('", "' AS DATE)"),
            Opaque::Time(_) => ("CAST('", "' AS TIME(6))"),
            Opaque::DateTime(_) => ("CAST('", "' AS DATETIME(6))"),
        };
        self.out.extend(open);
        self.out.short(|out| known.write(out))?;
        self.out.extend(close);
        Ok(())
    }

    /// No literal has the other binary types, so they get the string that the server prints for them.
    fn binary(&mut self, kind: u8, bytes: &[u8], depth: usize) {
        if kind == if self.is_old { VAR_STRING } else { VARCHAR } {
            return self.hex_literal(bytes);
        }
        let literal = format!("'{}'", base64_lines(kind, bytes).join("\\n"));
        self.out.extend(if depth == 0 { format!("JSON_QUOTE({literal})") } else { literal });
    }
}
