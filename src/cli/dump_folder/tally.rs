//! What an export holds and lacks, for its last line.

use std::collections::BTreeMap;
use std::path::Path;

use crate::catalog::objects::Objects;
use crate::support::text::counted;

#[derive(Default)]
pub(super) struct Tally {
    pub tables: u64,
    pub rows: u64,
    pub lost_tables: u64,
    pub objects: BTreeMap<&'static str, u64>,
}

impl Tally {
    /// `warnings` counts the lost tables too.
    pub fn last_line(&self, folder: Option<&Path>, warnings: u64) -> String {
        let place = folder.map_or(String::new(), |folder| format!(" to {}", folder.display()));
        let objects: String = self.objects.iter().map(|(kind, count)| format!(", {}", counted(*count, kind))).collect();
        let others = match warnings.saturating_sub(self.lost_tables) {
            0 => None,
            1 => Some("1 loss or fault is named above".to_owned()),
            count => Some(format!("{count} losses or faults are named above")),
        };
        let tables = (self.lost_tables > 0).then(|| format!("{} could not be read", self.lost_tables));
        let losses: Vec<String> = tables.into_iter().chain(others).collect();
        let losses = if losses.is_empty() { "0 losses".into() } else { losses.join("; ") };
        format!("wrote {}{place}, with {}{objects}; {losses}", counted(self.tables, "table"), counted(self.rows, "row"))
    }
}

/// What an export of rows alone passes over.
pub(super) fn unexported(objects: &Objects) -> Option<String> {
    let Objects { views, triggers, routines, events, .. } = objects;
    let counts =
        [(views.len(), "view"), (triggers.len(), "trigger"), (routines.len(), "routine"), (events.len(), "event")];
    let kinds: Vec<String> =
        counts.iter().filter(|(count, _)| *count > 0).map(|(count, kind)| counted(*count as u64, kind)).collect();
    (!kinds.is_empty()).then(|| format!("only --format sql --ddl exports the server's {}", kinds.join(", ")))
}
