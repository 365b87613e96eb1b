//! What differs from one server to another in naming character sets and collations.

use crate::model::charset::Collation;
use crate::model::schema::{Origin, Table};

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    /// Before MySQL 8.0.
    pub is_legacy: bool,
    /// Whether `utf8mb3` still goes by the name `utf8`.
    says_utf8: bool,
}

impl Dialect {
    pub fn of(table: &Table) -> Self {
        let is_legacy = match table.origin {
            Origin::Frm => true,
            Origin::Sdi => false,
            Origin::CreateTable => table.mysql_version < 80000,
        };
        Self { is_legacy, says_utf8: is_legacy || (80000..80030).contains(&table.mysql_version) }
    }

    /// The name of a character set or collation.
    pub fn name(self, name: &str) -> String {
        if self.says_utf8 { name.replace("utf8mb3", "utf8") } else { name.to_owned() }
    }

    /// Whether the character set's name alone brings this collation.
    pub fn is_default(self, collation: &Collation) -> bool {
        match collation.charset.name {
            "utf8mb4" if self.is_legacy => collation.name == "utf8mb4_general_ci",
            _ => collation.is_default,
        }
    }

    /// Whether it is the default here but not in 5.7, which is why the server spells it out.
    pub fn is_new_default(self, collation: &Collation) -> bool {
        !self.is_legacy && collation.is_default && collation.charset.name == "utf8mb4"
    }
}
