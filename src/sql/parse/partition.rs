//! PARTITION BY, and the clauses of ALTER TABLE that work on partitions.

use super::Parser;
use crate::model::schema::{MAX_PARTITIONS, Partition};
use crate::sql::ast::{Action, PartitionChange, PartitionFunction, PartitionMethod, PartitionScheme};
use crate::sql::ddl::{guarded, in_version_comment};
use crate::support::error::Result;

impl Parser<'_> {
    pub(in crate::sql) fn partition_scheme(&mut self) -> Result<PartitionScheme> {
        let start = self.at;
        self.expect("PARTITION BY")?;
        let mut functions = vec![self.partition_function()?];
        let keeps_history = functions[0].method == PartitionMethod::SystemTime;
        let count = if self.eat("PARTITIONS") { self.partition_count()? } else { 1 + usize::from(keeps_history) };
        let mut subpartitions = 0;
        if self.eat("SUBPARTITION BY") {
            functions.push(self.partition_function()?);
            subpartitions = if self.eat("SUBPARTITIONS") { self.partition_count()? } else { 1 };
        }
        let listed = match self.at("(") {
            true => self.partition_list()?,
            false => default_partitions(count, keeps_history),
        };
        let unnamed = listed.iter().filter(|partition| partition.subpartition.is_none()).count();
        if listed.len().max(unnamed * subpartitions) > MAX_PARTITIONS {
            return Err(self.error(format!("a table has at most {MAX_PARTITIONS} partitions")));
        }
        let text = self.source(start, self.at);
        let clause = if self.is_mariadb() { guarded(&text).into_owned() } else { in_version_comment(&[text]) };
        Ok(PartitionScheme { functions, leaves: with_default_subpartitions(listed, subpartitions), clause })
    }

    fn partition_count(&mut self) -> Result<usize> {
        let count = self.number()?;
        if !(1..=MAX_PARTITIONS).contains(&count) {
            self.at -= 1;
            return Err(self.expected(&format!("a number from 1 to {MAX_PARTITIONS}")));
        }
        Ok(count)
    }

    fn partition_function(&mut self) -> Result<PartitionFunction> {
        if self.eat_mariadb(&["SYSTEM_TIME"]).is_some() {
            self.skip_history_rule()?;
            return Ok(PartitionFunction {
                method: PartitionMethod::SystemTime,
                argument: String::new(),
                by_columns: false,
            });
        }
        self.eat("LINEAR");
        let method = match self.expect_any(&["RANGE", "LIST", "HASH", "KEY"])? {
            "RANGE" => PartitionMethod::Range,
            "LIST" => PartitionMethod::List,
            "HASH" => PartitionMethod::Hash,
            _ => PartitionMethod::Key,
        };
        if self.eat("ALGORITHM =") {
            self.number::<u8>()?;
        }
        let by_columns = self.eat_any(&["COLUMNS", "FIELDS"]).is_some() || method == PartitionMethod::Key;
        Ok(PartitionFunction { method, by_columns, argument: self.bracketed_text()? })
    }

    fn partition_list(&mut self) -> Result<Vec<Partition>> {
        Ok(self.bracketed_list(Self::partition_definition)?.concat())
    }

    fn partition_name(&mut self) -> Result<String> {
        let name = self.word_or_string("a partition name")?;
        if name.chars().count() > 64 {
            Err(self.error("a partition's name has at most 64 characters"))
        } else {
            Ok(name)
        }
    }

    fn partition_definition(&mut self) -> Result<Vec<Partition>> {
        if !self.eat("PARTITION") && !self.is_mariadb() {
            return Err(self.expected("PARTITION"));
        }
        let partition = Partition { name: self.partition_name()?, ..Partition::default() };
        if self.eat_any(&["VALUES LESS THAN", "VALUES IN"]).is_some() && !self.eat("MAXVALUE") {
            self.expression()?;
        }
        self.eat_mariadb(&["DEFAULT", "HISTORY", "CURRENT"]);
        self.partition_options()?;
        if !self.at("(") {
            return Ok(vec![partition]);
        }
        self.bracketed_list(|parser| {
            parser.expect("SUBPARTITION")?;
            let subpartition = Some(parser.partition_name()?);
            parser.partition_options()?;
            Ok(Partition { subpartition, ..partition.clone() })
        })
    }

    fn partition_options(&mut self) -> Result<()> {
        loop {
            if self.eat_any(&["STORAGE ENGINE", "NODEGROUP"]).is_some() {
                self.eat("=");
                self.word_or_string("a value")?;
            } else if self.table_option()?.is_none() {
                return Ok(());
            }
        }
    }

    /// A clause that must stand alone, as it works on partitions or on the table's files.
    pub(super) fn standalone_action(&mut self) -> Result<Option<Action>> {
        let change = if self.eat("ADD PARTITION") {
            self.eat_binlog_switch();
            match self.eat("PARTITIONS") {
                true => PartitionChange::AddCount(self.partition_count()?),
                false => PartitionChange::Add(self.partition_list()?),
            }
        } else if self.eat("DROP PARTITION") {
            PartitionChange::Drop(self.separated(Self::partition_name)?)
        } else if self.eat("COALESCE PARTITION") {
            self.eat_binlog_switch();
            PartitionChange::Coalesce(self.partition_count()?)
        } else if self.eat("REORGANIZE PARTITION") {
            self.eat_binlog_switch();
            let names = self.separated(Self::partition_name)?;
            self.expect("INTO")?;
            PartitionChange::Reorganize(names, self.partition_list()?)
        } else if self.at_any(
            "DISCARD IMPORT TRUNCATE EXCHANGE ANALYZE CHECK OPTIMIZE REBUILD REPAIR UPGRADE SECONDARY_LOAD SECONDARY_UNLOAD",
        ) {
            self.at = self.tokens.len();
            return Ok(Some(Action::Maintenance));
        } else {
            return Ok(None);
        };
        self.expect_end()?;
        Ok(Some(Action::ChangePartitions(change)))
    }

    pub(super) fn eat_binlog_switch(&mut self) {
        self.eat_any(&["NO_WRITE_TO_BINLOG", "LOCAL"]);
    }
}

/// The partitions that a clause only counts. The last of MariaDB's by SYSTEM_TIME holds the current rows.
fn default_partitions(count: usize, keeps_history: bool) -> Vec<Partition> {
    let name = |number| if keeps_history && number + 1 == count { "pn".into() } else { format!("p{number}") };
    (0..count).map(|number| Partition { name: name(number), ..Partition::default() }).collect()
}

/// Gives each partition that names no subpartitions so many, named as the server names them.
pub(in crate::sql) fn with_default_subpartitions(partitions: Vec<Partition>, count: usize) -> Vec<Partition> {
    let split = |partition: Partition| match partition.subpartition {
        None if count > 0 => (0..count)
            .map(|number| Partition {
                subpartition: Some(format!("{}sp{number}", partition.name)),
                ..partition.clone()
            })
            .collect(),
        _ => vec![partition],
    };
    partitions.into_iter().flat_map(split).collect()
}
