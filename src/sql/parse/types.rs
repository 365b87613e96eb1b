//! Data types, with all their synonyms.

use super::Parser;
use crate::sql::ast::{Member, TypeSpec};
use crate::sql::token::Kind;
use crate::support::error::Result;

/// Each type and its other spellings. Where one phrase starts another, the longer comes first.
const TYPES: &[(&str, &[&str])] = &[
    ("tinyint", &["INT1"]),
    ("smallint", &["INT2"]),
    ("mediumint", &["INT3", "MIDDLEINT"]),
    ("int", &["INTEGER", "INT4"]),
    ("bigint", &["INT8"]),
    ("decimal", &["DEC", "NUMERIC", "FIXED"]),
    ("float", &["FLOAT4"]),
    ("double", &["DOUBLE PRECISION", "REAL", "FLOAT8"]),
    ("bit", &[]),
    ("year", &["SQL_TSI_YEAR"]),
    ("date", &[]),
    ("time", &[]),
    ("datetime", &[]),
    ("timestamp", &[]),
    ("varchar", &["CHAR VARYING", "CHARACTER VARYING", "VARCHARACTER"]),
    ("char", &["CHARACTER"]),
    ("binary", &[]),
    ("varbinary", &[]),
    ("tinyblob", &[]),
    ("blob", &[]),
    ("mediumblob", &["LONG VARBINARY"]),
    ("longblob", &[]),
    ("tinytext", &[]),
    ("text", &[]),
    ("mediumtext", &["LONG VARCHAR", "LONG CHAR VARYING", "LONG CHARACTER VARYING", "LONG"]),
    ("longtext", &[]),
    ("enum", &[]),
    ("set", &[]),
    ("json", &[]),
    ("vector", &[]),
    ("geometry", &[]),
    ("point", &[]),
    ("linestring", &[]),
    ("polygon", &[]),
    ("multipoint", &[]),
    ("multilinestring", &[]),
    ("multipolygon", &[]),
    ("geomcollection", &["GEOMETRYCOLLECTION"]),
];

impl Parser<'_> {
    pub(super) fn data_type(&mut self) -> Result<TypeSpec> {
        if self.eat_any(&["BOOL", "BOOLEAN"]).is_some() {
            return Ok(TypeSpec { name: "tinyint", length: Some(1), ..TypeSpec::default() });
        }
        if let Some(name) = self.eat_mariadb(&["uuid", "inet4", "inet6"]) {
            return Ok(TypeSpec { name, ..TypeSpec::default() });
        }
        let mut spec = self.type_name()?;
        match spec.name {
            "enum" | "set" => spec.members = self.bracketed_list(Self::member)?,
            "varchar" | "varbinary" => spec.length = Some(self.length()?),
            "decimal" | "float" | "double" if self.eat("(") => {
                spec.length = Some(self.number()?);
                if spec.name == "double" || self.at(",") {
                    self.expect(",")?;
                    spec.scale = Some(self.number()?);
                }
                self.expect(")")?;
            }
            "bit" | "year" | "time" | "datetime" | "timestamp" | "char" | "binary" | "blob" | "text" | "vector" => {
                spec.length = self.optional_length()?;
            }
            _ if spec.is_integer() => spec.length = self.optional_length()?,
            "json" => self.since(50708, "JSON"),
            _ => {}
        }
        if spec.name == "vector" {
            self.since(90000, "VECTOR");
        }
        if spec.is_integer() || matches!(spec.name, "decimal" | "float" | "double" | "year") {
            while let Some(word) = self.eat_any(&["SIGNED", "UNSIGNED", "ZEROFILL"]) {
                spec.unsigned |= word != "SIGNED";
                spec.zerofill |= word == "ZEROFILL";
            }
        } else if spec.is_text() {
            self.text_attributes(&mut spec)?;
        }
        spec.old_format = self.take(&[Kind::OldFormatMark]).is_some();
        Ok(spec)
    }

    fn type_name(&mut self) -> Result<TypeSpec> {
        let mut spec = TypeSpec::default();
        let national = if self.eat_any(&["NVARCHAR", "NCHAR VARCHAR", "NCHAR VARYING"]).is_some() {
            Some("varchar")
        } else {
            self.eat("NCHAR").then_some("char")
        };
        if national.is_some() || self.eat("NATIONAL") {
            spec.encoding.charset = Some("utf8mb3".into());
        }
        let mut is_next =
            |(name, synonyms): &&(&str, &[&'static str])| self.eat_any(synonyms).is_some() || self.eat(name);
        let name = national.or_else(|| TYPES.iter().find(&mut is_next).map(|(name, _)| *name));
        spec.name = name.ok_or_else(|| self.expected("a data type"))?;
        Ok(spec)
    }

    fn length(&mut self) -> Result<u32> {
        self.expect("(")?;
        let length = self.number()?;
        self.expect(")")?;
        Ok(length)
    }

    pub(super) fn optional_length(&mut self) -> Result<Option<u32>> {
        self.at("(").then(|| self.length()).transpose()
    }

    fn member(&mut self) -> Result<Member> {
        let token = self.take(&[Kind::String, Kind::DoubleQuoted, Kind::BinaryLiteral]);
        let token = token.ok_or_else(|| self.expected("a string"))?;
        let bytes = match token.raw {
            _ if token.kind != Kind::BinaryLiteral => return self.utf8(token.value(true), token).map(Member::Text),
            [b'0', b'x', digits @ ..] | [b'x' | b'X', b'\'', digits @ .., _] => hex::decode(digits).ok(),
            _ => None,
        };
        bytes.map(Member::Bytes).ok_or_else(|| self.error("this member is neither a string nor whole bytes in hex"))
    }

    fn text_attributes(&mut self, spec: &mut TypeSpec) -> Result<()> {
        loop {
            self.compression(spec);
            if self.eat_character_set() {
                spec.encoding.charset = Some(self.word_or_string("a character set")?);
                continue;
            }
            match self.eat_any(&["BINARY", "ASCII", "UNICODE", "BYTE"]) {
                Some("BINARY") => spec.binary_collation = true,
                Some("ASCII") => spec.encoding.charset = Some("latin1".into()),
                Some("UNICODE") => spec.encoding.charset = Some("ucs2".into()),
                Some(_) => spec.encoding.charset = Some("binary".into()),
                None => return Ok(()),
            }
        }
    }

    pub(super) fn eat_character_set(&mut self) -> bool {
        self.eat_any(&["CHARACTER SET", "CHAR SET", "CHARSET"]).is_some()
    }
}
