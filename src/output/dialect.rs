//! How each of the formats for programs frames a row and its values.

use fearless_simd::Simd;
use jiff::tz::TimeZone;

use super::{Format, Selection};
use crate::model::schema::{Column, ColumnType};
use crate::model::value::{self, Append, Buffer, Encoded, Escapes, JsonEscapes, Scalar, Stored, with_vectors};

/// Output, with counts of what the user should be told about it.
#[derive(Default)]
pub(super) struct Text {
    pub bytes: Buffer,
    pub rows: u64,
    /// CSV cells that were given a leading `'`.
    pub formulas: u64,
    /// Values with a `?` for bytes that have no Unicode form.
    pub lossy: u64,
    /// Empty values that SQL cannot give their column.
    pub unwritable: u64,
    /// The size of the largest value that was written in pieces.
    pub largest: usize,
    /// A value's plain text, before it is escaped.
    pub plain: Buffer,
}

#[derive(Clone, Copy)]
pub(super) struct Dialect<'a> {
    pub format: Format,
    pub zone: Option<&'a TimeZone>,
    pub guards_formulas: bool,
    /// Whether a row has only one cell.
    pub is_narrow: bool,
}

/// Whether a spreadsheet would run text that starts so.
#[inline(always)]
pub(super) fn starts_formula(first: u8) -> bool {
    matches!(first, b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r' | b'\n')
}

impl Format {
    #[inline(always)]
    pub(super) fn escapes(self) -> &'static Escapes {
        match self {
            Self::Json | Self::Jsonl => &Escapes::JSON,
            Self::Csv => &Escapes::CSV,
            Self::Sql => &Escapes::SQL,
            Self::Tsv => &Escapes::TSV,
            Self::Table => &Escapes::NONE,
        }
    }

    #[inline(always)]
    pub(super) fn json_escapes(self) -> &'static JsonEscapes {
        match self {
            Self::Json | Self::Jsonl => &const { JsonEscapes::within(Escapes::JSON) },
            Self::Csv => &const { JsonEscapes::within(Escapes::CSV) },
            Self::Sql => &const { JsonEscapes::within(Escapes::SQL) },
            Self::Tsv | Self::Table => &const { JsonEscapes::within(Escapes::TSV) },
        }
    }

    /// Returns whether any byte was special.
    pub(super) fn write_escaped(self, text: &[u8], out: &mut Buffer) -> bool {
        with_vectors!(simd => self.escapes().copy(simd, text.into(), out).special)
    }
}

impl<'a> Dialect<'a> {
    pub fn new(format: Format, selection: &'a Selection) -> Self {
        Self {
            // SQL is always in UTC, where no hour happens twice.
            zone: selection.zone.as_ref().filter(|_| format != Format::Sql),
            guards_formulas: format == Format::Csv && !selection.verbatim,
            is_narrow: selection.is_one_cell(),
            format,
        }
    }

    /// For values that are not cells of a row: in UTC, and with no guard.
    pub fn plain(format: Format) -> Self {
        Self { format, zone: None, guards_formulas: false, is_narrow: false }
    }

    #[inline(always)]
    pub fn null(self) -> &'static str {
        match self.format {
            Format::Json | Format::Jsonl => "null",
            // Readers of CSV skip a blank line.
            Format::Csv if self.is_narrow => "\"\"",
            Format::Csv => "",
            Format::Tsv => "\\N",
            Format::Sql | Format::Table => "NULL",
        }
    }

    /// What a string always stands between.
    #[inline(always)]
    pub fn quote(self) -> &'static str {
        match self.format {
            Format::Json | Format::Jsonl => "\"",
            Format::Sql => "'",
            _ => "",
        }
    }

    /// A JSON reader would round a number.
    #[inline(always)]
    pub fn decimal_quote(self) -> &'static str {
        if self.format == Format::Sql { "" } else { self.quote() }
    }

    /// What a scalar stands between, where its plain text is right for the format.
    pub fn scalar_quote(self, column: &Column, scalar: Scalar) -> Option<&'static str> {
        match (scalar, self.format) {
            (_, Format::Tsv) if value::is_padded(column) || matches!(column.kind, ColumnType::Bit { .. }) => None,
            (Scalar::Float, Format::Sql) if value::is_padded(column) => None,
            (Scalar::Signed | Scalar::Unsigned | Scalar::Year | Scalar::Float | Scalar::Double, _) => Some(""),
            (Scalar::Decimal { .. }, _) => Some(self.decimal_quote()),
            _ => Some(self.quote()),
        }
    }

    /// What comes before a row's first value. JSON arrays and SQL put their separators before that.
    pub fn row_start(self) -> &'static str {
        match self.format {
            Format::Jsonl => "{",
            Format::Json => ",\n{",
            Format::Sql => "(",
            _ => "",
        }
    }

    pub fn row_end(self) -> &'static str {
        match self.format {
            Format::Jsonl => "}\n",
            Format::Json => "}",
            Format::Sql => ")",
            Format::Csv => "\r\n",
            _ => "\n",
        }
    }

    /// The separator and key before a value.
    pub fn lead(self, is_first: bool, name: &str, out: &mut Text) {
        out.bytes.block(&[if self.format == Format::Tsv { b'\t' } else { b',' }], usize::from(!is_first));
        if self.format.is_json() {
            self.string(name.as_bytes(), out);
            out.bytes.push(b':');
        }
    }

    /// Writes UTF-8 text as a string.
    pub fn string(self, text: &[u8], out: &mut Text) {
        let start = out.bytes.len();
        out.bytes.extend(self.quote());
        if self.guards_formulas && text.first().copied().is_some_and(starts_formula) {
            out.bytes.push(b'\'');
            out.formulas += 1;
        }
        let has_special = self.format.write_escaped(text, &mut out.bytes);
        self.end_string(start, has_special || text.is_empty(), &mut out.bytes);
    }

    /// Writes stored text as a string in one pass. It writes nothing, and says so, where the text needs a guard or
    /// does not convert simply.
    #[inline(always)]
    pub fn stored_string<S: Simd>(self, simd: S, encoded: Encoded, text: Stored<'_>, out: &mut impl Append) -> bool {
        if self.format == Format::Csv && self.guards_formulas && text.len() > 0 && starts_formula(text.block::<1>(0)[0])
        {
            return false;
        }
        let start = out.len();
        out.put(self.quote().as_bytes());
        let copied = self.format.escapes().copy_text(simd, encoded, text, out);
        match copied {
            Some(has_special) => self.end_string(start, has_special || text.len() == 0, out),
            None => out.rewind(start),
        }
        copied.is_some()
    }

    /// CSV has quotes only round a cell that needs them.
    #[inline(always)]
    fn end_string(self, start: usize, needs_quotes: bool, out: &mut impl Append) {
        out.put(self.quote().as_bytes());
        if self.format == Format::Csv && needs_quotes {
            out.insert_byte(start, b'"');
            out.put(b"\"");
        }
    }

    /// Writes a JSON document's text as a string in one pass. It writes nothing, and says so, where that text would
    /// lose something, or where only the text can tell whether CSV must quote it.
    #[inline(always)]
    pub fn document(self, document: Stored<'_>, is_old: bool, out: &mut impl Append) -> bool {
        let quote = match self.format {
            Format::Csv if value::is_json_list(document) => "\"",
            Format::Csv => return false,
            _ => self.quote(),
        };
        let start = out.len();
        out.put(quote.as_bytes());
        let written = out.apart(
            #[inline(always)]
            move |out| self.format.json_escapes().write(document, is_old, out),
        );
        let is_right = written.is_ok_and(|text| !(text.is_lossy || (text.needs_sql && self.format == Format::Sql)));
        if is_right {
            out.put(quote.as_bytes())
        } else {
            out.rewind(start)
        }
        is_right
    }

    pub fn binary(self, bytes: &[u8], out: &mut Buffer) {
        with_vectors!(simd => self.stored_binary(simd, bytes.into(), out));
    }

    #[inline(always)]
    pub fn stored_binary<S: Simd>(self, simd: S, bytes: Stored<'_>, out: &mut impl Append) {
        let (open, close) = match self.format {
            Format::Tsv => {
                Escapes::TSV.copy(simd, bytes, out);
                return;
            }
            Format::Sql => ("x'", "'"),
            Format::Json | Format::Jsonl => ("\"0x", "\""),
            Format::Csv | Format::Table => ("0x", ""),
        };
        out.put(open.as_bytes());
        out.hex(bytes);
        out.put(close.as_bytes());
    }
}
