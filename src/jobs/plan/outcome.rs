//! The way that one statement runs, within the ALGORITHM and LOCK that it names, and the reasons for it.

use super::algorithm::{Attempt, algorithms, attempt, cheapest};
use super::change::Change;
use super::diff::{Diff, Difference, Kind, Kinds};
use super::instant::{FIRST_ROW_VERSIONS, changes_layout, spares_empty_tables};
use super::obstacle::{Obstacle, obstacle};
use super::{Reason, Way, rules};
use crate::model::schema::row_version_limit;
use crate::sql::ast::{Action, Algorithm, Clause, Lock};
use crate::sql::{Refusal, Verdict, refuse};

pub(super) struct Choice {
    pub way: Way,
    pub server_picks: Option<Way>,
    pub notes: Vec<String>,
}

/// An algorithm's way, once the checks that the server makes only on starting it have passed.
fn checked(change: &Change, diff: &Diff, algorithm: Algorithm) -> Result<Attempt, Obstacle> {
    let found = attempt(change, Kinds::of(&diff.differences), algorithm)?;
    match rules::check_way(change, diff, found.way) {
        Ok(()) => Ok(found),
        Err(refusal) => {
            Err(Obstacle { text: refusal.message, code: refusal.code, is_fatal: true, clause: refusal.clause })
        }
    }
}

pub(super) fn choose(change: &Change, diff: &Diff) -> Verdict<Choice> {
    if let Some((clause, algorithm)) = change.named_algorithm() {
        let way = under_lock(change, as_named(change, diff, clause, algorithm)?)?;
        return Ok(Choice { way, server_picks: None, notes: Vec::new() });
    }
    let (way, mut notes) = first_accepted(change, diff)?;
    let way = under_lock(change, way)?;
    let (server_picks, why) = dearer_pick(change, Kinds::of(&diff.differences), way)?.unzip();
    notes.extend(why);
    Ok(Choice { way, server_picks, notes })
}

fn as_named(change: &Change, diff: &Diff, clause: usize, algorithm: Algorithm) -> Verdict<Way> {
    match checked(change, diff, algorithm) {
        Ok(found) => Ok(found.way),
        Err(obstacle) if obstacle.is_fatal => refuse!(by obstacle.clause; error obstacle.code, "{}", obstacle.text),
        Err(obstacle) => {
            let needed = cheapest(change, Kinds::of(&diff.differences)).way.algorithm.name();
            let why = if obstacle.text.is_empty() { String::new() } else { format!(": {}", obstacle.text) };
            refuse!(by Some(clause); error obstacle.code, "the change needs {needed}, not {}{why}", algorithm.name())
        }
    }
}

/// The way that the server takes by itself where that is not the cheapest, and why.
fn dearer_pick(change: &Change, kinds: Kinds, cheapest: Way) -> Verdict<Option<(Way, String)>> {
    if change.session.old_alter_table && cheapest != Way::COPY && !change.is_simple() {
        let why = "old_alter_table is on, so the server picks COPY unless the statement names an ALGORITHM.";
        return Ok(Some((Way::COPY, why.into())));
    }
    let spends_version = cheapest.algorithm == Algorithm::Instant && changes_layout(kinds);
    let is_empty = change.facts.is_empty == Some(true) && change.old.partitioning.is_none();
    if !(spends_version && is_empty && spares_empty_tables(change.version())) {
        return Ok(None);
    }
    let picked = attempt(change, kinds, Algorithm::Inplace).map_or(Way::COPY, |found| found.way);
    let why = format!(
        "The table is empty, so the server picks {} and a rebuild, which uses no row version, unless the statement \
         names ALGORITHM=INSTANT.",
        picked.algorithm.name()
    );
    Ok(Some((under_lock(change, picked)?, why)))
}

fn first_accepted(change: &Change, diff: &Diff) -> Verdict<(Way, Vec<String>)> {
    let mut fatal: Option<Obstacle> = None;
    for algorithm in algorithms(change.version()) {
        match (checked(change, diff, algorithm), &fatal) {
            (Ok(found), None) => return Ok((found.way, Vec::new())),
            (Ok(found), Some(Obstacle { text, .. })) if change.named_lock().is_none() => {
                let note = format!("Name ALGORITHM={}, or the server stops with an error: {text}.", algorithm.name());
                return Ok((found.way, vec![note]));
            }
            (Err(obstacle), None) if obstacle.is_fatal => fatal = Some(obstacle),
            _ => {}
        }
    }
    // Only a fatal obstacle stops COPY.
    let Obstacle { text, code, clause, .. } = fatal.unwrap_or_else(|| obstacle("no algorithm can make the change"));
    Err(Refusal { code, message: text, clause })
}

fn under_lock(change: &Change, way: Way) -> Verdict<Way> {
    let Some((clause, lock)) = change.named_lock() else { return Ok(way) };
    let clause = Some(clause);
    if matches!(change.named_algorithm(), Some((_, Algorithm::Instant))) {
        refuse!(by clause; error 1221, "ALGORITHM=INSTANT takes no LOCK but DEFAULT");
    } else if change.is_simple() && way.algorithm != Algorithm::Copy && lock != Lock::Exclusive {
        refuse!(by clause; "renaming a table or switching its keys, alone, takes no LOCK but EXCLUSIVE");
    } else if lock == Lock::None && !way.concurrent_dml {
        refuse!(by clause; "the change blocks writes, so it cannot have LOCK=NONE");
    }
    // An instant change holds its lock for a moment, whichever is named.
    Ok(Way { concurrent_dml: way.algorithm == Algorithm::Instant || lock == Lock::None, ..way })
}

fn only_says_how(clause: &Clause) -> bool {
    matches!(clause.actions[..], [Action::Algorithm(_) | Action::Lock(_)])
}

/// Each clause that changes something, judged by its own differences.
pub(super) fn reasons(change: &Change, diff: &Diff) -> Vec<Reason> {
    let mut by_clause: Vec<Vec<&Difference>> = vec![Vec::new(); change.clauses.len()];
    for difference in &diff.differences {
        if let Some(clause) = difference.clause {
            by_clause[clause].push(difference);
        }
    }
    // Clauses of the same kinds have the same answer, and finding it means a look at every column.
    let mut known: Vec<(Kinds, Attempt)> = Vec::new();
    let reason = |(clause, differences): (&Clause, Vec<&Difference>)| {
        let kinds = Kinds::of(differences.iter().copied());
        let at = known.iter().position(|(other, _)| *other == kinds).unwrap_or_else(|| {
            known.push((kinds, cheapest(change, kinds)));
            known.len() - 1
        });
        let Attempt { way, remarks } = &known[at].1;
        let text = match way.algorithm {
            Algorithm::Instant if changes_layout(kinds) && change.version() >= FIRST_ROW_VERSIONS => {
                format!(
                    "a new row version, {} of {}",
                    u32::from(change.old.row_versions()) + 1,
                    row_version_limit(change.version())
                )
            }
            _ => sentence(&differences, remarks),
        };
        Reason { clause: clause.label.clone(), way: Some(*way), text }
    };
    change.clauses.iter().zip(by_clause).filter(|(clause, _)| !only_says_how(clause)).map(reason).collect()
}

/// What forces a copy says it all. Otherwise every difference is told, as far as a line has room.
fn sentence(differences: &[&Difference], remarks: &[String]) -> String {
    const MOST_TOLD: usize = 3;
    let copies = Kinds::of(differences.iter().copied()).has(Kind::NeedsCopy);
    let told = differences
        .iter()
        .filter(|difference| !difference.text.is_empty() && (!copies || difference.kind == Kind::NeedsCopy));
    let mut texts: Vec<&str> = told.map(|difference| difference.text.as_str()).collect();
    texts.dedup();
    if texts.len() > MOST_TOLD {
        texts.truncate(MOST_TOLD);
        texts.push("and more");
    } else if texts.is_empty() {
        texts.push(if differences.is_empty() { "it leaves the table as it is" } else { "only the dictionary changes" });
    }
    texts.extend(remarks.iter().map(String::as_str));
    texts.join("; ")
}

/// How the clauses bear on each other.
pub(super) fn combination_notes(change: &Change, diff: &Diff, reasons: &[Reason]) -> Vec<String> {
    let whole = cheapest(change, Kinds::of(&diff.differences));
    let mut notes = Vec::new();
    if reasons.iter().filter_map(|reason| reason.way).all(|way| way.cost() < whole.way.cost()) && !reasons.is_empty() {
        let why = match whole.remarks.join("; ") {
            remarks if !remarks.is_empty() => remarks,
            _ if changes_layout(Kinds::of(&diff.differences)) => {
                "where another clause rules out INSTANT, a column comes or goes only by a rebuild".into()
            }
            _ => "the server cannot make these changes instantly in one statement".into(),
        };
        notes.push(format!("Together the clauses cost more than any of them: {why}."));
    }
    let is_instant = |reason: &&Reason| reason.way == Some(Way::INSTANT);
    let instant: Vec<_> = reasons.iter().filter(is_instant).map(|reason| reason.clause.as_str()).collect();
    if whole.way.rebuilds && (1..=3).contains(&instant.len()) {
        notes.push(format!("Alone, {} would be instant.", instant.join(" or ")));
    }
    if let Some((_, named)) = change.named_algorithm().filter(|(_, named)| *named > whole.way.algorithm) {
        notes.push(format!("Without ALGORITHM={}, it could be {}.", named.name(), whole.way.algorithm.name()));
    }
    notes
}
