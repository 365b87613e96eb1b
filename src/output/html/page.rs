//! The report's data about one page: its bytes, with the labels that `hexdump` gives them.

use std::cmp::Reverse;
use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::overview::{index_name, type_name};
use super::text;
use crate::format::page::{Page, types};
use crate::format::record::{Fields, Records};
use crate::jobs::atlas::Atlas;
use crate::output::anatomy::{LEGEND, directory_part};
use crate::output::{Part, labelled_parts, page_parts};

/// In characters. A default is repeated in each record that lacks its column, so it gets less room.
const LONGEST_VALUE: usize = 2000;
const LONGEST_DEFAULT: usize = 100;
/// Bytes go in blocks of this size, and a block of zeros is left out.
const BLOCK: usize = 256;

/// Collects the places of the bytes that a report with no data may hold.
struct Labeller {
    with_data: bool,
    harmless: Vec<Range<usize>>,
    /// The names that are to be left out: a functional index's fields are named by their expressions.
    expressions: Vec<String>,
}

impl Labeller {
    fn without_expressions(&self, said: &str) -> String {
        self.expressions.iter().fold(said.to_owned(), |said, expression| said.replace(expression, "(?)"))
    }

    /// A part as its start, length, name, role and value. A value that is left out is `null`.
    fn part(&mut self, part: &Part, role: &str, is_harmless: bool) -> Value {
        self.harmless.extend(is_harmless.then(|| part.range.clone()));
        let room = if part.range.is_empty() { LONGEST_DEFAULT } else { LONGEST_VALUE };
        let said = self.without_expressions(&part.value);
        let value = match said.char_indices().nth(room) {
            _ if !(self.with_data || is_harmless) => Value::Null,
            Some((end, _)) => text(&format!("{}…", &said[..end])),
            None => text(&said),
        };
        json!([part.range.start, part.range.len(), text(&self.without_expressions(&part.name)), role, value])
    }

    fn records(&mut self, records: &[Fields<'_>]) -> Vec<Value> {
        let record = |(fields, (label, parts)): (&Fields<'_>, (String, Vec<Part>))| {
            let part = |part: &Part| {
                let role = LEGEND.iter().find(|(_, style)| *style == part.style).map_or("absent", |(role, _)| role);
                self.part(part, role, !part.is_data)
            };
            let child = (fields.page.level() > 0).then(|| fields.child());
            let state = child.is_none().then(|| fields.state_text());
            let parts: Vec<Value> = parts.iter().map(part).collect();
            json!({ "origin": fields.record.origin, "label": label, "state": state, "child": child, "parts": parts })
        };
        records.iter().zip(labelled_parts(records)).map(record).collect()
    }

    fn bytes(&self, page: Page<'_>) -> Value {
        let mut shown = if self.with_data { page.0.to_vec() } else { vec![0; page.0.len()] };
        for range in self.harmless.iter().filter(|range| range.end <= page.0.len()) {
            shown[range.clone()].copy_from_slice(&page.0[range.clone()]);
        }
        let blocks = shown.chunks(BLOCK).enumerate().filter(|(_, block)| block.iter().any(|byte| *byte != 0));
        blocks.map(|(number, block)| json!([number * BLOCK, BASE64_STANDARD.encode(block)])).collect()
    }
}

pub(super) fn shown(atlas: &Atlas<'_>, number: u32, with_data: bool) -> Value {
    let (space, buffer) = (atlas.space, atlas.space.read(number));
    let (page, is_sound) = (buffer.page(), buffer.integrity.is_sound());
    let mut labeller = Labeller { with_data, harmless: Vec::new(), expressions: Vec::new() };
    // On a damaged page any byte may be a user's. One that still has its own number has kept its start.
    let has_header = is_sound || (page.number() == number && page.space_id() == space.id);
    let is_harmless = |part: &Part| !part.is_data && (is_sound || (has_header && part.name.starts_with("FIL_PAGE")));
    let mut headers = page_parts(page, space.size);
    headers.extend(is_sound.then(|| directory_part(page)).flatten());
    let headers: Vec<Value> = headers.iter().map(|part| labeller.part(part, "page", is_harmless(part))).collect();

    let (mut records, mut findings, mut labelled) = (Records::default(), Vec::new(), Vec::new());
    if let Some(tree) = atlas.trees().find(|tree| tree.owns(page)) {
        records.read(page, &tree.layout, &mut findings);
        records.drop_unverified();
        if !with_data {
            let names = tree.layout.table.columns.iter().map(|column| column.name.clone());
            labeller.expressions = names.filter(|name| name.starts_with('(')).collect();
            // One expression can hold another.
            labeller.expressions.sort_by_key(|name| Reverse(name.len()));
        }
        if with_data || (is_sound && findings.is_empty()) {
            labelled = labeller.records(&records.stored(page, &tree.layout).collect::<Vec<_>>());
        }
    }
    let is_index = is_sound && types::is_index(page.tree_type());
    let is_free = space.is_free(number) == Some(true);
    json!({
        "number": number,
        "base": space.shown_offset(number),
        "size": page.0.len(),
        "type": has_header.then(|| type_name(page.tree_type())),
        "index": is_index.then(|| index_name(atlas, page.index_id())),
        "level": is_index.then(|| page.level()),
        "previous": page.previous().filter(|_| is_index),
        "next": page.next().filter(|_| is_index),
        "isFree": is_free,
        "damage": buffer.integrity.finding(number).filter(|_| !is_free).map(|finding| finding.kind.name()),
        "isDecoded": is_sound && !space.is_rebuilt(number) && page.0 != space.in_file(number).0,
        "isRecovered": space.is_rebuilt(number),
        "headers": headers,
        "records": labelled,
        "bytes": labeller.bytes(page),
    })
}
