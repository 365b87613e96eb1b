//! Whether a column's stored values stay valid under its new definition (`Field::is_equal`).

use crate::model::schema::{Column, ColumnType};

#[derive(Debug, PartialEq, Eq)]
pub(in crate::jobs::plan) enum Likeness {
    Same,
    /// Another type, but every stored value means the same in it.
    Compatible(String),
    Different(String),
}

/// What a type's text says, with a string's collation where that is what differs.
fn retyped(old: &Column, new: &Column) -> String {
    if old.type_text == new.type_text && old.collation.charset != new.collation.charset {
        format!(
            "the character set of {} changes from {} to {}",
            new.name, old.collation.charset.name, new.collation.charset.name
        )
    } else if old.type_text == new.type_text && old.collation != new.collation {
        format!("the collation of {} changes from {} to {}", new.name, old.collation.name, new.collation.name)
    } else {
        format!("the type changes from {} to {}", old.type_text, new.type_text)
    }
}

pub(in crate::jobs::plan) fn likeness(old: &Column, new: &Column, version: u32) -> Likeness {
    use ColumnType::*;
    if old.declared.auto_increment != new.declared.auto_increment {
        return Likeness::Different(format!(
            "AUTO_INCREMENT is {}",
            if new.declared.auto_increment { "added" } else { "taken away" }
        ));
    }
    let is_same = match (old.kind, new.kind) {
        (Varchar { .. }, Varchar { .. }) => return varchar_likeness(old, new, version),
        (Char { .. } | Blob { .. }, _) if old.kind == new.kind => return encoding_likeness(old, new, version),
        (Enum, Enum) | (Set, Set) => return member_likeness(old, new, version),
        (Geometry, Geometry) => {
            old.type_text.replace("geometryc", "geomc") == new.type_text.replace("geometryc", "geomc")
        }
        (Float { .. }, Float { .. }) | (Double { .. }, Double { .. }) => old.unsigned == new.unsigned,
        (Integer { .. } | Decimal { .. }, _) => (old.kind, old.unsigned) == (new.kind, new.unsigned),
        _ => old.kind == new.kind,
    };
    if is_same { Likeness::Same } else { Likeness::Different(retyped(old, new)) }
}

fn encoding_likeness(old: &Column, new: &Column, version: u32) -> Likeness {
    let (from, to) = (old.collation.charset, new.collation.charset);
    let keeps_bytes = from == to || to.is_binary() || (from.name, to.name) == ("utf8mb3", "utf8mb4");
    if old.collation == new.collation {
        Likeness::Same
    } else if keeps_bytes && version >= 80014 {
        Likeness::Compatible(retyped(old, new))
    } else {
        Likeness::Different(retyped(old, new))
    }
}

fn varchar_likeness(old: &Column, new: &Column, version: u32) -> Likeness {
    let (from, to) = (old.max_size(), new.max_size());
    match encoding_likeness(old, new, version) {
        likeness if from == to || matches!(likeness, Likeness::Different(_)) => likeness,
        _ if to < from || version < 50700 => Likeness::Different(retyped(old, new)),
        _ if from < 256 && to >= 256 => Likeness::Different(format!(
            "{} grows from {from} to {to} bytes, and past 255 a length takes two bytes",
            new.name
        )),
        _ => Likeness::Compatible(format!(
            "{} grows from {from} to {to} bytes, and its lengths keep their size",
            new.name
        )),
    }
}

/// Whether two members are one to the column's collation, as far as letter case goes.
pub(in crate::jobs::plan) fn member_key(column: &Column, member: &str) -> String {
    if column.collation.name.ends_with("_ci") { member.to_lowercase() } else { member.to_owned() }
}

fn member_likeness(old: &Column, new: &Column, version: u32) -> Likeness {
    let is_kept = |(one, other): (&String, &String)| member_key(old, one) == member_key(old, other);
    // From 8.0 the server compares the members' bytes, and not the character sets.
    let (from, to) = (old.collation.charset, new.collation.charset);
    let is_ascii = from.extends_ascii() && to.extends_ascii() && old.members.iter().all(|member| member.is_ascii());
    let keeps_bytes = from == to || is_ascii || (from.is_utf8() && to.is_utf8());
    if old.collation != new.collation && !(keeps_bytes && version >= 80000) {
        Likeness::Different(retyped(old, new))
    } else if old.members.len() > new.members.len() || !old.members.iter().zip(&new.members).all(is_kept) {
        Likeness::Different("members are removed, renamed or renumbered".into())
    } else if old.max_size() != new.max_size() {
        Likeness::Different(format!(
            "with the new members a value grows from {} to {} bytes",
            old.max_size(),
            new.max_size()
        ))
    } else {
        Likeness::Same
    }
}
