//! A tablespace as one web page that needs nothing else.
//!
//! All that comes from the file goes in as JSON, and the page's script makes only text nodes of it.

mod definition;
mod overview;
mod page;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::Output;
use crate::jobs::atlas::Atlas;
use crate::support::error::Result;
use crate::support::printable::printable;

const TEMPLATE: &str = include_str!("assets/report.html");
const STYLE: &str = include_str!("assets/report.css");
const SCRIPTS: [&str; 5] = [
    include_str!("assets/elements.js"),
    include_str!("assets/map.js"),
    include_str!("assets/inspector.js"),
    include_str!("assets/sections.js"),
    include_str!("assets/start.js"),
];

/// The pages that the user did not name stop once they take this much of the report.
const PAGES_BUDGET: usize = 4 << 20;
/// Of the pages with findings, this many come before the roots.
const FIRST_DAMAGED: usize = 16;
/// A file of up to this many pages carries them all.
const SMALL_FILE: u32 = 256;

pub(crate) struct Choices<'a> {
    /// The pages that carry their bytes, whatever they take.
    pub pages: &'a BTreeSet<u32>,
    /// Whether users' values may be in the report.
    pub with_data: bool,
    /// What the reader should know of how the file was read.
    pub notes: &'a [String],
}

pub(crate) fn write_report(atlas: &Atlas<'_>, choices: &Choices<'_>, output: &mut Output) -> Result<()> {
    let data = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "withData": choices.with_data,
        "notes": choices.notes.iter().map(|note| text(note)).collect::<Vec<_>>(),
        "file": overview::file(atlas),
        "map": overview::map(atlas),
        "indexes": overview::indexes(atlas),
        "findings": overview::findings(atlas, choices.with_data),
        "findingCount": atlas.finding_count,
        "indexNotes": atlas.index_notes.as_ref().map(|notes| notes.iter().map(|note| text(note)).collect::<Vec<_>>()),
        "tables": definition::tables(atlas, choices.with_data),
        "tableCount": atlas.tables.len(),
        "pages": pages(atlas, choices),
    });
    // With no `<` in it, nothing can end the element that holds it.
    let data = data.to_string().replace('<', "\\u003c");
    let page = TEMPLATE.replacen("/*STYLE*/", STYLE, 1).replacen("/*SCRIPT*/", &SCRIPTS.concat(), 1);
    output.data(page.replacen("/*DATA*/", &data, 1))
}

/// A file's text, with no character that could reorder what is round it.
fn text(text: &str) -> Value {
    json!(printable(text))
}

fn pages(atlas: &Atlas<'_>, choices: &Choices<'_>) -> Vec<Value> {
    let (space, count) = (atlas.space, atlas.space.page_count());
    let mut damaged: Vec<u32> = atlas.findings.iter().filter_map(|finding| finding.error.page()).collect();
    damaged.dedup();
    let (first_damaged, other_damaged) = damaged.split_at(damaged.len().min(FIRST_DAMAGED));
    let roots = atlas.outlines.iter().filter_map(|outline| outline.root());
    let first_leaves = atlas.outlines.iter().filter_map(|outline| Some(outline.levels.get(&0)?.nodes.first()?.page));
    let rest = (0..if count <= SMALL_FILE { count } else { 1 }).filter(|number| !space.stored(*number).is_blank());
    let others =
        first_damaged.iter().copied().chain(roots).chain(other_damaged.iter().copied()).chain(first_leaves).chain(rest);

    let shown = |number| page::shown(atlas, number, choices.with_data);
    let (mut pages, mut seen, mut size) =
        (Vec::from_iter(choices.pages.iter().copied().map(shown)), choices.pages.clone(), 0);
    for page in others.filter(|number| *number < count && seen.insert(*number)).map(shown) {
        size += page.to_string().len();
        if size > PAGES_BUDGET {
            break;
        }
        pages.push(page);
    }
    pages
}
