//! Foreign keys before 8.0, which only InnoDB's own dictionary holds.

use std::collections::HashMap;
use std::path::Path;

use super::listing::table_named_by;
use super::sys_tables::{SYS_FOREIGN, SYS_FOREIGN_COLS, SysTables};
use crate::model::schema::{ForeignKey, Table};
use crate::support::error::Error;
use crate::support::finding::{Finding, Kind};

/// SYS_FOREIGN.N_COLS has the rules in its top byte. With none of a kind set, the rule is RESTRICT.
const RULES_SHIFT: u32 = 24;
const ON_DELETE: [(u64, &str); 3] = [(1, "CASCADE"), (2, "SET NULL"), (16, "NO ACTION")];
const ON_UPDATE: [(u64, &str); 3] = [(4, "CASCADE"), (8, "SET NULL"), (32, "NO ACTION")];

/// Each key with the names of its own columns, by its table's full name.
pub(super) struct ForeignKeys {
    by_table: HashMap<String, Vec<(ForeignKey, Vec<String>)>>,
    damage: Vec<Finding>,
}

fn rule(rules: u64, names: [(u64, &str); 3]) -> Option<String> {
    names.into_iter().find(|(bit, _)| rules & bit != 0).map(|(_, name)| name.to_owned())
}

impl ForeignKeys {
    pub fn read(sys: &SysTables) -> Self {
        let (mut columns, mut damage) = (HashMap::<String, Vec<(String, String)>>::new(), Vec::new());
        sys.each_row(&SYS_FOREIGN_COLS, &mut damage, |row| {
            let pair = row.text("FOR_COL_NAME").zip(row.text("REF_COL_NAME"));
            columns.entry(row.text("ID").unwrap_or_default()).or_default().extend(pair);
        });
        let mut by_table: HashMap<String, Vec<_>> = HashMap::new();
        sys.each_row(&SYS_FOREIGN, &mut damage, |row| {
            let table = |column: &str| table_named_by(Path::new(&(row.text(column).unwrap_or_default() + ".ibd")));
            let (id, child, parent) = (row.text("ID").unwrap_or_default(), table("FOR_NAME"), table("REF_NAME"));
            let (own_columns, parent_columns) = columns.remove(&id).unwrap_or_default().into_iter().unzip();
            let rules = row.number("N_COLS").unwrap_or(0) >> RULES_SHIFT;
            let key = ForeignKey {
                name: id.split_once('/').map_or(id.as_str(), |(_, name)| name).to_owned(),
                parent_schema: if parent.schema == child.schema { String::new() } else { parent.schema },
                parent_table: parent.name,
                parent_columns,
                on_delete: rule(rules, ON_DELETE),
                on_update: rule(rules, ON_UPDATE),
                ..ForeignKey::default()
            };
            by_table.entry(child.full_name()).or_default().push((key, own_columns));
        });
        by_table.values_mut().for_each(|keys| keys.sort_by(|one, other| one.0.name.cmp(&other.0.name)));
        Self { by_table, damage }
    }

    /// Returns what was lost.
    pub fn add_to(&self, table: &mut Table) -> Vec<Finding> {
        let name = table.full_name();
        let may_lack =
            |finding: &Finding| finding.clone().map(|error| error.also(format!("{name} may lack foreign keys")));
        let mut findings: Vec<Finding> = self.damage.first().map(may_lack).into_iter().collect();
        for (key, names) in self.by_table.get(&name).into_iter().flatten() {
            let columns: Option<Vec<usize>> = names.iter().map(|name| table.column_named(name)).collect();
            match columns.filter(|columns| !columns.is_empty()) {
                Some(columns) => table.foreign_keys.push(ForeignKey { columns, ..key.clone() }),
                None => findings.push(Kind::Dictionary.with(Error::new(format!(
                    "the foreign key `{}` of {name} is left out: the table lacks its columns",
                    key.name
                )))),
            }
        }
        findings
    }
}
