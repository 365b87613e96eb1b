//! `db.opt`, in which a server before 8.0, or MariaDB, keeps a database's default character set.

use std::path::Path;

use crate::model::charset::{Charset, Collation};
use crate::support::text::{read_file, utf8_bytes};

/// The collation that a character set's or a collation's name stands for.
pub(crate) fn collation_named(name: &str) -> Option<&'static Collation> {
    let name = name.trim().to_ascii_lowercase();
    Collation::named(&name)
        .or_else(|| Collation::on_mariadb(&name))
        .or_else(|| Charset::named(&name).map(Collation::default_for))
}

/// The default collation of the database whose folder has this file.
pub(crate) fn beside(file: &Path) -> Option<&'static Collation> {
    let path = Some(file.with_file_name("db.opt")).filter(|path| path.is_file())?;
    let bytes = read_file(&path).ok()?;
    let text = String::from_utf8_lossy(&utf8_bytes(&bytes).ok()?).into_owned();
    let setting = |key: &str| {
        let mut pairs = text.lines().filter_map(|line| line.split_once('='));
        collation_named(pairs.find(|(name, _)| name.trim() == key)?.1)
    };
    setting("default-collation").or_else(|| setting("default-character-set"))
}
