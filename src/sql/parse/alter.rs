//! The clauses of ALTER TABLE.

use super::{MAX_ITEMS, Parser};
use crate::sql::ast::{Action, Algorithm, Clause, ColumnEdit, DefaultSpec, Lock};
use crate::support::error::Result;

impl Parser<'_> {
    pub(in crate::sql) fn alter_clauses(&mut self) -> Result<Vec<Clause>> {
        let mut clauses: Vec<Clause> = Vec::new();
        while !self.is_done() {
            if clauses.len() == MAX_ITEMS {
                return Err(self.error(format!("a statement has more than {MAX_ITEMS} clauses")));
            }
            let at_partitioning = self.at("PARTITION BY") || self.at("REMOVE PARTITIONING");
            let clause = match clauses.last() {
                // Partitioning takes no comma before it.
                Some(last) if !at_partitioning => self.clause_after(last)?,
                _ => self.clause(Self::alter_actions)?,
            };
            self.check_place(&clause, &clauses, at_partitioning);
            clauses.push(clause);
        }
        Ok(clauses)
    }

    /// A comma and a clause. Table options need no commas between them.
    fn clause_after(&mut self, last: &Clause) -> Result<Clause> {
        if self.eat(",") {
            return self.clause(Self::alter_actions);
        }
        let start = self.at;
        if is_option(&last.actions) {
            let clause = self.clause(Self::alter_actions)?;
            if is_option(&clause.actions) {
                return Ok(clause);
            }
        }
        self.at = start;
        Err(self.expected("a comma or the end of the statement"))
    }

    /// Notes a clause that the server's grammar does not allow after the `earlier` ones.
    fn check_place(&mut self, clause: &Clause, earlier: &[Clause], has_no_comma: bool) {
        let changes_partitions = matches!(clause.actions.first(), Some(Action::ChangePartitions(_)));
        if earlier.last().is_some_and(|last| is_partitioning(&last.actions)) {
            self.object("a partitioning clause must come last".into());
        } else if is_partitioning(&clause.actions) && !has_no_comma {
            self.object("no comma may come before a partitioning clause".into());
        } else if changes_partitions && !earlier.iter().all(|clause| is_modifier(&clause.actions)) {
            self.object("a clause that changes partitions must stand alone".into());
        }
    }

    fn alter_actions(&mut self) -> Result<Vec<Action>> {
        if let Some(action) = self.standalone_action()? {
            return Ok(vec![action]);
        }
        if let Some(actions) = self.mariadb_alter_clause()? {
            return Ok(actions);
        }
        if self.eat("ADD") {
            return self.addition();
        }
        if let Some(verb) = self.eat_any(&["CHANGE", "MODIFY"]) {
            self.eat("COLUMN");
            self.eat_condition();
            let old = (verb == "CHANGE").then(|| self.column_name()).transpose()?;
            let column = self.placed_column()?;
            return Ok(column.into_actions(|spec| Action::ChangeColumn(old.unwrap_or(spec.name.clone()), spec)));
        }
        Ok(vec![self.single_action()?])
    }

    fn single_action(&mut self) -> Result<Action> {
        if let Some(action) = self.algorithm_or_lock()? {
            return Ok(action);
        }
        if self.at("PARTITION BY") {
            return Ok(Action::PartitionBy(self.partition_scheme()?));
        }
        const VERBS: [&str; 11] = [
            "DROP",
            "ALTER",
            "RENAME",
            "CONVERT TO",
            "ORDER BY",
            "FORCE",
            "ENABLE KEYS",
            "DISABLE KEYS",
            "REMOVE PARTITIONING",
            "WITH VALIDATION",
            "WITHOUT VALIDATION",
        ];
        Ok(match self.eat_any(&VERBS) {
            Some("DROP") => self.removal()?,
            Some("ALTER") => self.alteration()?,
            Some("RENAME") => self.renaming()?,
            Some("CONVERT TO") => match self.encoding_options()? {
                encoding if encoding.charset.is_some() => Action::Convert(encoding),
                _ => return Err(self.expected("CHARACTER SET")),
            },
            Some("ORDER BY") => Action::OrderBy(self.separated(|parser| {
                let name = parser.column_name();
                parser.eat_any(&["ASC", "DESC"]);
                name
            })?),
            Some("FORCE") => Action::Force,
            Some("ENABLE KEYS" | "DISABLE KEYS") => Action::SwitchKeys,
            Some("REMOVE PARTITIONING") => Action::RemovePartitioning,
            Some(validation) => {
                self.since(50705, validation);
                Action::Validation(validation == "WITH VALIDATION")
            }
            None => self.table_option()?.ok_or_else(|| self.expected("a clause of ALTER TABLE"))?,
        })
    }

    pub(super) fn algorithm_or_lock(&mut self) -> Result<Option<Action>> {
        let Some(word) = self.eat_any(&["ALGORITHM", "LOCK"]) else { return Ok(None) };
        self.eat("=");
        if word == "LOCK" {
            return Ok(Some(Action::Lock(match self.expect_any(&["DEFAULT", "NONE", "SHARED", "EXCLUSIVE"])? {
                "NONE" => Some(Lock::None),
                "SHARED" => Some(Lock::Shared),
                "EXCLUSIVE" => Some(Lock::Exclusive),
                _ => None,
            })));
        }
        if self.eat_mariadb(&["NOCOPY"]).is_some() {
            return Ok(Some(Action::Algorithm(Some(Algorithm::Inplace))));
        }
        let name = self.expect_any(&["DEFAULT", "INSTANT", "INPLACE", "COPY"])?;
        if name == "INSTANT" {
            self.since(80012, "ALGORITHM=INSTANT");
        }
        let algorithms = [Algorithm::Instant, Algorithm::Inplace, Algorithm::Copy];
        Ok(Some(Action::Algorithm(algorithms.into_iter().find(|algorithm| algorithm.name() == name))))
    }

    fn addition(&mut self) -> Result<Vec<Action>> {
        if let Some(actions) = self.period()? {
            return Ok(actions);
        }
        if self.at_constraint() {
            return self.constraint();
        }
        self.eat("COLUMN");
        self.eat_condition();
        if self.at("(") {
            return Ok(self.bracketed_list(Self::table_element)?.into_iter().flatten().collect());
        }
        Ok(self.placed_column()?.into_actions(Action::AddColumn))
    }

    fn removal(&mut self) -> Result<Action> {
        let what = self.eat_any(&["PRIMARY KEY", "FOREIGN KEY", "KEY", "INDEX", "CHECK", "CONSTRAINT", "COLUMN"]);
        self.eat_condition();
        Ok(match what {
            Some("PRIMARY KEY") => Action::DropKey("PRIMARY".into()),
            Some("FOREIGN KEY") => Action::DropForeignKey(self.name("a foreign key's name")?),
            Some("KEY" | "INDEX") => Action::DropKey(self.name("an index name")?),
            Some("CHECK") => {
                self.since(80016, "DROP CHECK");
                Action::DropCheck(self.name("a check's name")?)
            }
            Some("CONSTRAINT") => {
                self.since(80019, "DROP CONSTRAINT");
                Action::DropConstraint(self.name("a constraint name")?)
            }
            _ => {
                let name = self.column_name()?;
                self.eat_any(&["RESTRICT", "CASCADE"]);
                Action::DropColumn(name)
            }
        })
    }

    fn alteration(&mut self) -> Result<Action> {
        if self.eat("INDEX") || self.eat_mariadb(&["KEY"]).is_some() {
            self.eat_condition();
            return Ok(Action::HideKey(self.name("an index name")?, self.index_invisibility()?));
        }
        if let Some(word) = self.eat_any(&["CHECK", "CONSTRAINT"]) {
            self.since(if word == "CHECK" { 80016 } else { 80019 }, &format!("ALTER {word}"));
            let name = self.name("a check's name")?;
            return Ok(Action::EnforceCheck(name, self.expect_any(&["ENFORCED", "NOT ENFORCED"])? == "ENFORCED"));
        }
        self.eat("COLUMN");
        self.eat_condition();
        let name = self.column_name()?;
        let edit = match self.expect_any(&["SET DEFAULT", "DROP DEFAULT", "SET VISIBLE", "SET INVISIBLE"])? {
            "SET DEFAULT" => {
                let default = self.default_value()?;
                if matches!(default, DefaultSpec::Now(_)) {
                    self.object("SET DEFAULT takes no CURRENT_TIMESTAMP: use MODIFY".into());
                }
                ColumnEdit::Default(Some(default))
            }
            "DROP DEFAULT" => ColumnEdit::Default(None),
            visibility => {
                self.since(80023, visibility);
                ColumnEdit::Invisible(visibility == "SET INVISIBLE")
            }
        };
        Ok(Action::EditColumn(name, edit))
    }

    fn renaming(&mut self) -> Result<Action> {
        let Some(what) = self.eat_any(&["COLUMN", "INDEX", "KEY"]) else {
            self.eat_any(&["TO", "AS", "="]);
            return Ok(Action::Rename(self.table_name()?));
        };
        self.since(if what == "COLUMN" { 80003 } else { 50701 }, &format!("RENAME {what}"));
        self.eat_condition();
        let old = self.name("a name")?;
        self.expect("TO")?;
        let new = self.name("a name")?;
        Ok(if what == "COLUMN" {
            Action::EditColumn(old, ColumnEdit::Rename(new))
        } else {
            Action::RenameKey(old, new)
        })
    }
}

fn is_option(actions: &[Action]) -> bool {
    matches!(actions, [Action::Option(..) | Action::DefaultEncoding(_) | Action::Mariadb(_)])
}

fn is_partitioning(actions: &[Action]) -> bool {
    matches!(actions, [Action::PartitionBy(_) | Action::RemovePartitioning])
}

fn is_modifier(actions: &[Action]) -> bool {
    matches!(actions, [Action::Algorithm(_) | Action::Lock(_) | Action::Validation(_)])
}
