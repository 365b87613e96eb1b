//! CHARACTER SET and COLLATE as a collation.

use super::{Dialect, Verdict, refuse};
use crate::model::charset::{Charset, Collation};
use crate::sql::ast::Encoding;

/// The collation that a character set's name alone brings.
fn default_collation(charset: &Charset, dialect: Dialect) -> &'static Collation {
    let own = match dialect.version {
        110_500.. if dialect.is_mariadb() => Collation::on_mariadb(&format!("{}_uca1400_ai_ci", charset.name)),
        version if version < 80000 || dialect.is_mariadb() => {
            Collation::named("utf8mb4_general_ci").filter(|general| general.charset == charset)
        }
        _ => None,
    };
    own.unwrap_or_else(|| Collation::default_for(charset))
}

/// The collation that CHARACTER SET and COLLATE name for a table or database, if they name any.
pub(crate) fn resolve_encoding(encoding: &Encoding, dialect: Dialect) -> Verdict<Option<&'static Collation>> {
    resolve_within(encoding, dialect.database_collation, dialect)
}

/// The same for a column. MariaDB takes `uca1400_ai_ci` for the collation of that name in the `inherited` set.
pub(super) fn resolve_within(
    encoding: &Encoding,
    inherited: &Collation,
    dialect: Dialect,
) -> Verdict<Option<&'static Collation>> {
    let is_default = |name: &str| name.eq_ignore_ascii_case("default");
    let by_charset = match encoding.charset.as_deref() {
        None => None,
        Some(name) if is_default(name) => Some(dialect.database_collation),
        Some(name) => match Charset::named(name) {
            Some(charset) => Some(default_collation(charset, dialect)),
            None => refuse!("there is no character set {name}"),
        },
    };
    let Some(name) = encoding.collation.as_deref().filter(|name| !is_default(name)) else { return Ok(by_charset) };
    let in_set = |charset: &str| Collation::on_mariadb(&format!("{charset}_{name}"));
    let found = match dialect.is_mariadb() {
        false => Collation::named(name),
        true if !name.to_ascii_lowercase().starts_with("uca1400") => Collation::on_mariadb(name),
        true => in_set(by_charset.unwrap_or(inherited).charset.name).or_else(|| in_set("utf8mb4")),
    };
    let Some(collation) = found else { refuse!("there is no collation {name}") };
    match by_charset {
        Some(other) if other.charset != collation.charset => {
            refuse!("{name} is not a collation of {}", other.charset.name)
        }
        _ => Ok(Some(collation)),
    }
}
