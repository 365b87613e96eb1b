//! The server's collations, by id and by name.

use std::sync::LazyLock;

use super::Charset;

#[derive(Debug, PartialEq)]
pub(crate) struct Collation {
    pub id: u16,
    /// The name in MySQL 9: `utf8mb3_bin`, where 5.7 says `utf8_bin`.
    pub name: &'static str,
    pub charset: &'static Charset,
    /// Whether it is its character set's default in MySQL 8.0 and later.
    pub is_default: bool,
    /// Whether comparisons ignore trailing spaces.
    pub pads: bool,
}

static COLLATIONS: LazyLock<Vec<Collation>> = LazyLock::new(|| {
    let parse = |line: &'static str| {
        let mut cells = line.split('\t');
        Some(Collation {
            id: cells.next()?.parse().ok()?,
            name: cells.next()?,
            charset: Charset::named(cells.next()?)?,
            is_default: cells.next()? == "default",
            pads: cells.next()? == "PAD SPACE",
        })
    };
    include_str!("tables/collations.tsv").lines().filter_map(parse).collect()
});

/// Those that MariaDB has and MySQL lacks, or has under another number or name.
static MARIADB_COLLATIONS: LazyLock<Vec<Collation>> = LazyLock::new(|| {
    let parse = |line: &'static str| {
        let mut cells = line.split('\t');
        let (id, name) = (cells.next()?.parse().ok()?, cells.next()?);
        let charset = Charset::named(cells.next()?)?;
        Some(Collation { id, name, charset, is_default: false, pads: !name.contains("_nopad_") })
    };
    include_str!("tables/mariadb-collations.tsv").lines().filter_map(parse).collect()
});

fn find_id(collations: &'static [Collation], id: u64) -> Option<&'static Collation> {
    collations.binary_search_by_key(&id, |collation| collation.id.into()).ok().map(|at| &collations[at])
}

fn find_name(collations: &'static [Collation], name: &str) -> Option<&'static Collation> {
    let name = name.to_ascii_lowercase().replace("utf8_", "utf8mb3_");
    collations.iter().find(|collation| collation.name == name)
}

impl Collation {
    pub fn with_id(id: u64) -> Option<&'static Self> {
        find_id(&COLLATIONS, id)
    }

    /// MySQL leaves MariaDB's own numbers to collations that a user defines, so only MariaDB's files are read so.
    pub fn with_mariadb_id(id: u64) -> Option<&'static Self> {
        find_id(&MARIADB_COLLATIONS, id).or_else(|| Self::with_id(id))
    }

    /// Takes any letter case, and `utf8_` for `utf8mb3_`.
    pub fn named(name: &str) -> Option<&'static Self> {
        find_name(&COLLATIONS, name)
    }

    /// As `named`, with MariaDB's own collations too.
    pub fn on_mariadb(name: &str) -> Option<&'static Self> {
        find_name(&MARIADB_COLLATIONS, name).or_else(|| Self::named(name))
    }

    /// The character set's default in MySQL 8.0 and later.
    pub fn default_for(charset: &Charset) -> &'static Self {
        let found = COLLATIONS.iter().find(|collation| collation.is_default && collation.charset == charset);
        found.expect("the built-in table has a default for each character set")
    }

    pub fn binary() -> &'static Self {
        Self::named("binary").expect("the built-in table has the binary collation")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn knows_every_collation_of_the_server() {
        assert_eq!(COLLATIONS.len(), include_str!("tables/collations.tsv").lines().count());
        assert_eq!(MARIADB_COLLATIONS.len(), include_str!("tables/mariadb-collations.tsv").lines().count());
        assert_eq!(Collation::named("UTF8_general_ci").unwrap().id, 33);
        assert_eq!(Collation::with_id(255).unwrap().name, "utf8mb4_0900_ai_ci");
        for charset in &crate::model::charset::CHARSETS {
            assert_eq!(Collation::default_for(charset).charset, charset);
        }
    }
}
