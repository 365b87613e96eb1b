//! Rules that a team sets for its tables, as findings.

use crate::catalog::open::OpenTable;
use crate::jobs::history;
use crate::jobs::recover;
use crate::model::schema::{Table, row_version_limit};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::{counted, quoted_name};

#[derive(Clone, Copy)]
pub(crate) struct Policy {
    pub max_row_versions: Option<u16>,
    pub deny_dropped_data: bool,
}

impl Policy {
    pub fn is_set(self) -> bool {
        self.max_row_versions.is_some() || self.deny_dropped_data
    }

    /// Without the table's files, any dropped column counts as data on disk.
    pub fn findings(self, table: &Table, files: Option<&OpenTable>, threads: usize) -> Result<Vec<Finding>> {
        let name = quoted_name(&table.name);
        let breach = |kind: Kind, cause: String| {
            kind.with(Error::new(cause).also(format!("ALTER TABLE {name} FORCE rebuilds it")))
        };
        let mut findings = Vec::new();
        // MariaDB's dropped fields use up no versions.
        let used =
            files.and_then(|files| files.trees.first()).map_or(table.row_versions(), |tree| tree.layout.newest_version);
        let limit = row_version_limit(table.mysql_version);
        if let Some(most) = self.max_row_versions.filter(|most| u16::from(used) > *most) {
            let cause = format!("{name} has used {used} of {limit} row versions, and the policy allows {most}");
            findings.push(breach(Kind::RowVersions, cause));
        }
        let dropped = table.columns.iter().filter(|column| column.is_dropped());
        let dropped: Vec<String> = dropped.map(|column| quoted_name(column.original_name())).collect();
        if self.deny_dropped_data && !dropped.is_empty() {
            let holds = match files.map(|files| dropped_bytes(files, threads)).transpose()? {
                Some(0) => return Ok(findings),
                Some(bytes) => format!("still holds {}", counted(bytes, "byte")),
                None => "may still hold data".into(),
            };
            findings
                .push(breach(Kind::DroppedData, format!("{name} {holds} of dropped columns ({})", dropped.join(", "))));
        }
        Ok(findings)
    }
}

/// In the table's records, or failing that in those that were freed and not yet overwritten.
fn dropped_bytes(table: &OpenTable, threads: usize) -> Result<u64> {
    let tallies = history::tally(table, threads, |findings, _| findings.clear())?;
    let mut bytes = history::dropped_bytes(&tallies);
    if bytes == 0 {
        for tree in &table.trees {
            recover::remnants(tree, threads, &drop, |row| row.dropped_bytes(), |more| bytes += more)?;
        }
    }
    Ok(bytes)
}
