//! The character set of a CREATE TABLE that names none, chosen by the records' lengths and their text.

use super::{Fitted, Trial, key, pages};
use crate::catalog::dictionary::Definition;
use crate::catalog::guess::Script;
use crate::format::record::{Content, Fields};
use crate::model::charset::{Charset, Collation};
use crate::storage::btree::{BTree, read_off_page};
use crate::support::error::{Error, Result};

/// Nearly every table has one of these. The first that fits is the safest: text in another set is reported as
/// malformed in UTF-8, but passes for latin1.
const USUAL_SETS: [&str; 3] = ["utf8mb4", "utf8mb3", "latin1"];
/// Tried where no usual set fits the lengths: one for each other width of a character.
const WIDE_SETS: [&str; 9] = ["gbk", "sjis", "euckr", "big5", "ujis", "gb18030", "ucs2", "utf16", "utf32"];
/// How many leaves are searched for text that is not ASCII, and how many such values are enough.
const SEARCHED_LEAVES: usize = 1024;
const ENOUGH_TEXTS: usize = 200;
const OFF_PAGE_VALUES: usize = 64;

/// The definition in one character set, which the pages' lengths fit.
struct Reading {
    definition: Definition,
    fitted: Fitted,
    texts: Texts,
}

impl Reading {
    fn set(&self) -> &'static str {
        self.definition.table.collation.charset.name
    }
}

/// The values that are not plain ASCII, in the columns that take the table's set.
#[derive(Default)]
struct Texts {
    values: Vec<Vec<u8>>,
    off_page_read: usize,
    /// Whether they are all that the tree has.
    is_complete: bool,
}

pub(super) fn choose(trial: Trial<'_>, assumed: &Definition) -> Result<Fitted> {
    let columns = columns_without_set(assumed);
    if columns.is_empty() {
        return key::choose(trial, assumed);
    }
    let read_in = |set: &str| {
        let definition = in_set(assumed, set)?;
        let fitted = key::choose(trial, &definition).ok()?;
        Some(Reading { texts: Texts::of(&fitted.tree, &columns)?, definition, fitted })
    };
    let mut fitting: Vec<Reading> = USUAL_SETS.into_iter().filter_map(read_in).collect();
    if fitting.is_empty() {
        fitting.extend(WIDE_SETS.into_iter().filter_map(read_in));
    }
    let Some(first) = fitting.first() else { return unchosen(trial, assumed) };
    let script = Script::of(first.texts.values.iter().map(Vec::as_slice));
    let wanted = match script {
        Script::Ascii if first.texts.is_complete && assumed.table.partitioning.is_none() => {
            assumed.table.collation.charset.name
        }
        Script::Ascii | Script::Utf8 => first.set(),
        Script::Western | Script::Unknown => "latin1",
        Script::Other(set) => set,
    };
    if fitting.iter().all(|reading| reading.set() != wanted) {
        fitting.extend(read_in(wanted));
    }
    let chosen = fitting.remove(fitting.iter().position(|reading| reading.set() == wanted).unwrap_or(0));
    Ok(announced(chosen, script, &fitting.iter().map(Reading::set).collect::<Vec<_>>(), trial.trusted))
}

/// With no set that fits every page, the server's default gives the misfit, now or when that page is read.
fn unchosen(trial: Trial<'_>, assumed: &Definition) -> Result<Fitted> {
    let mut fitted = key::choose(trial, assumed)?;
    let (source, set) = (assumed.source.display(), assumed.table.collation.charset.name);
    fitted.add_note(format!("{source} names no character set, and none fits every page, so text is read as {set}"));
    Ok(fitted)
}

fn announced(chosen: Reading, script: Script, others: &[&str], trusted: bool) -> Fitted {
    let (set, Reading { definition, mut fitted, texts }) = (chosen.set(), chosen);
    let (reason, is_proved) = match script {
        Script::Ascii if texts.is_complete => ("it is all ASCII", true),
        Script::Ascii => ("the part that was looked at is all ASCII", true),
        Script::Utf8 if set.starts_with("utf8") => ("it is valid UTF-8", true),
        Script::Utf8 => ("it looks like UTF-8, but the lengths do not fit that", set == "latin1"),
        Script::Western if set == "latin1" => ("it is not UTF-8, and reads as a Western language", true),
        Script::Other(likely) if likely == set => ("it is not UTF-8, and reads best in that set", false),
        _ => ("it is not UTF-8, and nothing tells which set it is in", false),
    };
    let rivals = match others {
        [] if set == "latin1" => "only sets of one byte a character fit the lengths".into(),
        [] => "no other usual set fits".into(),
        _ => format!("the lengths also fit {}", others.join(" and ")),
    };
    let source = definition.source.display();
    let choice = format!("{source} names no character set, so text is read as {set}: {reason}, and {rivals}");
    if is_proved || trusted {
        fitted.add_note(format!("{choice}. --default-charset names another"));
    } else {
        fitted.add_doubt(Error::new(choice).hint("Name the set with --default-charset"));
    }
    // ASCII leaves the choice to the table's other partitions.
    fitted.settled =
        (script != Script::Ascii || others.is_empty()).then(|| fitted.settled.take().unwrap_or(definition));
    fitted
}

fn in_set(assumed: &Definition, set: &str) -> Option<Definition> {
    if assumed.table.collation.charset.name == set {
        return assumed.with_default_collation(assumed.table.collation).ok();
    }
    // Before 8.0, and in MariaDB, the default for utf8mb4 is another one.
    let is_old = assumed.table.mysql_version < 80000 || assumed.table.is_mariadb();
    let old_default = Collation::named("utf8mb4_general_ci").filter(|_| is_old && set == "utf8mb4");
    assumed.with_default_collation(old_default.or_else(|| Charset::named(set).map(Collation::default_for))?).ok()
}

/// The positions of the string columns that change with the table's set.
fn columns_without_set(assumed: &Definition) -> Vec<usize> {
    let other = in_set(assumed, "ascii").unwrap_or_else(|| assumed.clone());
    let pairs = assumed.table.columns.iter().zip(&other.table.columns).enumerate();
    let changed = pairs.filter(|(_, (one, other))| one.kind.is_string() && one.collation != other.collation);
    changed.map(|(position, _)| position).collect()
}

impl Texts {
    /// `None` where a page that is searched does not fit the tree's layout.
    fn of(tree: &BTree, columns: &[usize]) -> Option<Self> {
        let mut texts = Self::default();
        for (count, leaf) in pages::leaves(tree).enumerate() {
            if count == SEARCHED_LEAVES || (count >= pages::SAMPLED_LEAVES && texts.values.len() >= ENOUGH_TEXTS) {
                return Some(texts);
            }
            pages::each_record(tree, leaf, |record| texts.observe(tree, record, columns)).then_some(())?;
        }
        Some(Self { is_complete: texts.off_page_read <= OFF_PAGE_VALUES, ..texts })
    }

    fn observe(&mut self, tree: &BTree, record: Fields<'_>, columns: &[usize]) {
        let mut whole = Vec::new();
        for (_, span) in record.iter().filter(|(field, _)| !field.prefix && columns.contains(&field.column.into())) {
            let mut value = record.stored(span).bytes();
            if span.content == Content::OffPage {
                self.off_page_read += 1;
                if self.off_page_read > OFF_PAGE_VALUES || read_off_page(&tree.space, value, &mut whole).is_err() {
                    continue;
                }
                value = &whole;
            }
            if !Script::is_plain(value) && self.values.len() < ENOUGH_TEXTS {
                self.values.push(Script::excerpt(value).to_vec());
            }
        }
    }
}
