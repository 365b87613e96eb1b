//! A page in the columns of `hexdump -C`, coloured by field, with each record's version in the margin.

use anstyle::Style;

use super::anatomy::{LEGEND, record_parts};
use super::style::{BOLD, DIM};
use super::{Output, Part};
use crate::format::page::Page;
use crate::format::record::Fields;
use crate::support::error::Result;

const LINE: usize = 16;
/// A narrower terminal loses some spacing, so that the margin still fits.
const FULL_WIDTH: usize = 96;

/// The parts of a page's records, each record with its label.
pub(crate) fn labelled_parts(records: &[Fields<'_>]) -> Vec<(String, Vec<Part>)> {
    let label = |fields: &Fields<'_>| match fields.page.level() {
        0 if fields.record.is_delete_marked() && !fields.record.is_metadata() => format!("{} del", fields.label()),
        0 => fields.label(),
        _ => format!("→{}", fields.child()),
    };
    records.iter().map(|fields| (label(fields), record_parts(*fields, None))).collect()
}

/// `base` is the offset shown for the page's first byte.
pub(crate) fn hexdump(page: Page<'_>, base: u64, records: &[(String, Vec<Part>)], output: &mut Output) -> Result<()> {
    let mut styles = vec![DIM; page.0.len()];
    let mut margins = vec![String::new(); page.0.len().div_ceil(LINE)];
    let mut in_place: Vec<_> = records.iter().collect();
    in_place.sort_by_key(|(_, parts)| parts.first().map(|part| part.range.start));
    for (label, parts) in in_place {
        parts.iter().for_each(|part| styles.get_mut(part.range.clone()).unwrap_or_default().fill(part.style));
        if let Some(margin) = parts.first().and_then(|part| margins.get_mut(part.range.start / LINE)) {
            *margin += &format!(" {label}");
        }
    }
    let is_narrow = output.width.is_some_and(|width| width < FULL_WIDTH);
    let (digits, gap, bar) = if is_narrow { (6, "", "") } else { (8, " ", "|") };
    let (mut previous, mut is_skipping) = (None, false);
    for (index, (bytes, styles)) in page.0.chunks(LINE).zip(styles.chunks(LINE)).enumerate() {
        if previous.replace(bytes) == Some(bytes) && margins[index].is_empty() {
            if !std::mem::replace(&mut is_skipping, true) {
                output.line(DIM, "*")?;
            }
            continue;
        }
        is_skipping = false;
        output.text(Style::new(), format_args!("{:0digits$x}", base + (index * LINE) as u64))?;
        for (at, (byte, style)) in bytes.iter().zip(styles).enumerate() {
            output.text(Style::new(), format_args!("{} ", if at % 8 == 0 { gap } else { "" }))?;
            output.text(*style, hex::encode([*byte]))?;
        }
        output.text(DIM, format_args!("{gap} {bar}"))?;
        for (byte, style) in bytes.iter().zip(styles) {
            output.text(*style, if matches!(byte, b' '..=b'~') { char::from(*byte) } else { '.' })?;
        }
        output.text(DIM, bar)?;
        output.line(BOLD, format_args!("{}{}", if margins[index].is_empty() { "" } else { gap }, margins[index]))?;
    }
    output.line(Style::new(), format_args!("{:0digits$x}", base + page.0.len() as u64))?;
    if output.is_coloured() && !records.is_empty() {
        for (name, style) in LEGEND {
            output.text(style, name)?;
            output.text(Style::new(), " ")?;
        }
        output.end_line()?;
    }
    Ok(())
}
