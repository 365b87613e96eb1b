//! A found column as SQL declares it, with what speaks for that and what else would fit.

use std::collections::HashSet;

use super::columns::{Found, Storage, looks_like_geometry, looks_like_json};
use super::sample::Subject;
use super::script::Script;
use super::spaced;
use super::structure::Form;
use super::types::{Reading, Values, Widths, character_bits};
use crate::model::charset::{Charset, Collation, Fidelity};
use crate::model::schema::{Column, ColumnType};
use crate::model::value::text_of;
use crate::storage::btree::read_off_page;

const JUDGED_VALUES: usize = 200;
const OFF_PAGE_VALUES: usize = 8;
/// A reading that costs at most this many bits more than the chosen one is named beside it.
const CLOSE: f64 = 7.0;
const VERY_CLOSE: f64 = 2.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Confidence {
    Doubtful,
    Likely,
    VeryLikely,
}

pub(super) struct Declared {
    pub column: Column,
    pub in_key: bool,
    pub has_nulls: bool,
    pub confidence: Confidence,
    /// Some of its values, as text.
    pub samples: Vec<String>,
    /// The other types that would fit.
    pub rivals: Vec<String>,
    pub remarks: Vec<String>,
}

impl Declared {
    pub fn of(found: &Found<'_>, subjects: &[Subject]) -> Self {
        let values = whole_values(found, subjects);
        let mut declared = match found.storage {
            Storage::Fixed(reading) => fixed(reading, found),
            Storage::Variable => variable(found, &values),
            Storage::Unseen | Storage::System => {
                let mut unseen = Self::new(Column::new("", ColumnType::Blob { length_bytes: 4 }), Confidence::Doubtful);
                unseen.remarks.push("always NULL, so its type and its exact place are unknown".into());
                unseen
            }
        };
        if found.is_indexed {
            declared.remarks.push("an index holds it".into());
        }
        let mut seen = HashSet::new();
        let different: Vec<&Vec<u8>> = values.iter().filter(|value| seen.insert(*value)).collect();
        declared.samples = spaced(&different, 3).filter_map(|value| text_of(&declared.column, value).ok()).collect();
        if different.len() == 1 && found.reading().is_some() {
            declared.doubt("one value throughout");
        }
        if found.is_noise() {
            declared.doubt("its values are as scattered as random bytes");
        }
        declared.column.nullable = found.nullable;
        Self { in_key: found.in_key, has_nulls: found.has_nulls(), ..declared }
    }

    pub fn doubt(&mut self, reason: &str) {
        self.confidence = Confidence::Doubtful;
        self.remarks.push(reason.into());
    }

    fn new(column: Column, confidence: Confidence) -> Self {
        Self {
            column,
            in_key: false,
            has_nulls: false,
            confidence,
            samples: Vec::new(),
            rivals: Vec::new(),
            remarks: Vec::new(),
        }
    }
}

/// A spread of the values, every one that is not plain text, and a few that are off-page.
fn whole_values(found: &Found<'_>, subjects: &[Subject]) -> Vec<Vec<u8>> {
    let (outside, inline): (Vec<_>, Vec<_>) = found.present().partition(|value| value.form == Form::OffPage);
    let read = |field: &[u8]| {
        let mut whole = Vec::new();
        subjects.iter().any(|subject| read_off_page(&subject.space, field, &mut whole).is_ok()).then_some(whole)
    };
    let is_odd = |bytes: &&[u8]| found.reading().is_none() && (!bytes.is_ascii() || has_controls(bytes));
    let odd: Vec<&[u8]> = inline.iter().map(|value| value.bytes).filter(is_odd).collect();
    let not_utf8 = odd.iter().filter(|bytes| str::from_utf8(bytes).is_err()).take(JUDGED_VALUES);
    let spread =
        spaced(&inline, JUDGED_VALUES).map(|value| &value.bytes).chain(spaced(&odd, JUDGED_VALUES)).chain(not_utf8);
    spread
        .map(|bytes| bytes.to_vec())
        .chain(spaced(&outside, OFF_PAGE_VALUES).filter_map(|value| read(value.bytes)))
        .collect()
}

fn has_controls(bytes: &[u8]) -> bool {
    bytes.iter().any(|byte| byte.is_ascii() && character_bits(*byte).is_none())
}

fn fixed(reading: Reading, found: &Found<'_>) -> Declared {
    let present: Vec<&[u8]> = found.present().map(|value| value.bytes).collect();
    let values = Values::new(spaced(&present, JUDGED_VALUES).copied().collect());
    let readings = values.readings(Widths::Exactly(reading.width));
    let name = |reading: &Reading| reading.column().storage_type();
    let own = readings.iter().find(|other| name(other) == name(&reading)).map_or(f64::MAX, |own| own.cost);

    let mut rivals: Vec<(f64, String)> = readings.iter().map(|other| (other.cost, name(other))).collect();
    for width in (1..reading.width).take(8) {
        let rest = Values::new(values.each.iter().map(|value| &value[width..]).collect());
        let (first, second) =
            (values.readings(Widths::Exactly(width)), rest.readings(Widths::Exactly(reading.width - width)));
        if let Some((first, second)) = first.first().zip(second.first()) {
            rivals.push((first.cost + second.cost, format!("{} then {}", name(first), name(second))));
        }
    }
    rivals.retain(|(cost, rival)| *cost < own + CLOSE && *rival != name(&reading));
    rivals.sort_by(|one, other| one.0.total_cmp(&other.0));
    let confidence = match rivals.first() {
        _ if reading.is_binary() => Confidence::Doubtful,
        Some((cost, _)) if *cost < own + VERY_CLOSE => Confidence::Doubtful,
        None if present.len() >= 8 => Confidence::VeryLikely,
        _ => Confidence::Likely,
    };
    let mut declared = Declared::new(reading.column(), confidence);
    declared.rivals = twins(reading, &values);
    declared.confidence =
        confidence.min(if declared.rivals.is_empty() { Confidence::VeryLikely } else { Confidence::Likely });
    let rivals: Vec<String> = rivals
        .into_iter()
        .map(|(_, rival)| rival)
        .filter(|rival| !declared.rivals.iter().any(|twin| twin.starts_with(rival)))
        .collect();
    declared.rivals.extend(rivals.into_iter().take(2));
    if let ColumnType::Decimal { .. } = reading.kind {
        declared.remarks.push("the precision may be lower".into());
    }
    declared
}

/// Types that store the very same bytes, so that no values could tell them apart.
fn twins(reading: Reading, values: &Values<'_>) -> Vec<String> {
    let twins: &[&str] = match reading.kind {
        ColumnType::Integer { bytes: 1 } if reading.unsigned && values.each.iter().any(|value| value[0] == 0) => {
            &["bit", "set"]
        }
        ColumnType::Integer { bytes: 1 } if reading.unsigned => &["enum (these are its members' numbers)", "set"],
        ColumnType::Timestamp { fsp: 0 } => &["int unsigned (seconds since 1970)"],
        _ => &[],
    };
    twins.iter().map(|twin| (*twin).into()).collect()
}

fn variable(found: &Found<'_>, values: &[Vec<u8>]) -> Declared {
    let filled = || values.iter().map(Vec::as_slice).filter(|value| !value.is_empty());
    if filled().next().is_none() {
        let mut empty = Declared::new(sized(found, Some("utf8mb4"), values), Confidence::Doubtful);
        empty.remarks.push("no value to judge by, so its type and its exact place are unknown".into());
        return empty;
    }
    let is_wide = found.present().all(|value| value.form != Form::Narrow);
    let json = Column::new("", ColumnType::Json);
    if is_wide && filled().any(looks_like_json) && filled().all(|value| text_of(&json, value).is_ok()) {
        return Declared::new(json, Confidence::VeryLikely);
    }
    if is_wide && filled().all(looks_like_geometry) {
        return Declared::new(Column::new("", ColumnType::Geometry), Confidence::VeryLikely);
    }
    let (set, confidence, rival) = character_set(&filled().collect::<Vec<_>>());
    let mut declared = Declared::new(sized(found, set, values), confidence);
    declared.rivals.extend(rival.map(String::from));
    if set.is_some_and(|set| set != declared.column.collation.charset.name && set != "utf8mb4")
        || (set == Some("utf8mb4")
            && declared.column.collation.charset.max_width == 1
            && !filled().all(<[u8]>::is_ascii))
    {
        declared.remarks.push("it holds UTF-8, but is too short for a column in that set".into());
    }
    declared
}

/// The set, or `None` for bytes; how sure that is; and what else would fit.
fn character_set(values: &[&[u8]]) -> (Option<&'static str>, Confidence, Option<&'static str>) {
    let is_valid_in = |set: &str| {
        let is_exact = |charset: &Charset| {
            values.iter().all(|value| charset.convert(value, &mut String::new()) == Fidelity::Exact)
        };
        Charset::named(set).is_some_and(is_exact)
    };
    // Serialized objects have a zero byte here and there.
    let controls = values.iter().flat_map(|value| value.chunks(1)).filter(|byte| has_controls(byte)).count();
    let is_text = controls * 25 <= values.iter().map(|value| value.len()).sum();
    match Script::of(values.iter().copied()) {
        Script::Other(set @ ("utf16" | "utf32")) if is_valid_in(set) => (Some(set), Confidence::Likely, Some("bytes")),
        Script::Ascii | Script::Utf8 if is_text && is_valid_in("utf8mb4") => {
            (Some("utf8mb4"), Confidence::VeryLikely, None)
        }
        Script::Western if is_text => (Some("latin1"), Confidence::Likely, Some("another set of one byte a character")),
        Script::Other(set) if is_text && is_valid_in(set) => {
            (Some(set), Confidence::Doubtful, Some("another character set"))
        }
        _ if is_text => (None, Confidence::Doubtful, Some("text in an unknown character set")),
        _ => (None, Confidence::Likely, None),
    }
}

/// A string type that holds the values with room to spare, and whose lengths are stored as the records have them.
fn sized(found: &Found<'_>, set: Option<&'static str>, values: &[Vec<u8>]) -> Column {
    let has = |form: Form| found.present().any(|value| value.form == form);
    let sizes = || found.present().map(|value| value.bytes.len());
    let (shortest, longest) = (sizes().min().unwrap_or(0), sizes().max().unwrap_or(0));
    let mut charset = set.and_then(Charset::named).unwrap_or(Collation::binary().charset);
    let most_characters = |charset: &Charset| match charset.is_binary() || charset.max_width == 1 {
        true => longest,
        false if charset.is_utf8() => found
            .present()
            .map(|value| value.bytes.iter().filter(|byte| **byte & 0xC0 != 0x80).count())
            .max()
            .unwrap_or(0),
        false => values.iter().map(|value| charset.to_utf8(value).chars().count()).max().unwrap_or(0),
    };
    if has(Form::Narrow) {
        let is_basic = values.iter().flatten().all(|byte| *byte < 0xF0);
        let sets = [set, set.filter(|_| charset.is_utf8() && is_basic).map(|_| "utf8mb3"), set.map(|_| "latin1")];
        let fits = |charset: &&Charset| most_characters(charset) * usize::from(charset.max_width) <= 255;
        charset = sets.into_iter().flatten().filter_map(Charset::named).find(fits).unwrap_or(charset);
    }
    let (width, characters) = (u32::from(charset.max_width), most_characters(charset) as u32);
    let is_padded = |value: &Vec<u8>| value.len() == shortest && value.ends_with(b"  ");
    let kind = match () {
        () if has(Form::OffPage) => ColumnType::Blob { length_bytes: 4 },
        // A CHAR in a set of several widths is padded to one byte a character, and in REDUNDANT to its full size.
        () if width > 1
            && charset.min_width == 1
            && values.iter().any(is_padded)
            && !has(Form::Narrow)
            && (characters as usize) <= shortest
            && shortest <= 255
            && (longest < 128 || shortest > 63) =>
        {
            ColumnType::Char { bytes: shortest as u32 * width }
        }
        () if has(Form::Narrow) => ColumnType::Varchar { bytes: 255 / width * width },
        () if found.in_key => ColumnType::Varchar { bytes: (767 / width).max(characters) * width },
        // Rows that were not sampled may hold far more.
        () if longest > 120 => ColumnType::Blob { length_bytes: 4 },
        () => ColumnType::Varchar { bytes: if width == 1 { 1000 } else { 255 * width } },
    };
    Column { collation: Collation::default_for(charset), ..Column::new("", kind) }
}
