//! Plans as a person reads them.

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use crate::jobs::plan::{Algorithm, Plan, Way};
use crate::output::{BOLD, DIM, ERROR, Output, WARNING};
use crate::support::error::Result;
use crate::support::printable::printable;

fn style(way: Option<Way>) -> Style {
    match way {
        Some(Way { concurrent_dml: false, .. }) | None => ERROR,
        Some(Way { rebuilds: true, .. }) => WARNING,
        Some(_) => AnsiColor::Green.on_default().bold(),
    }
}

fn name(way: Option<Way>) -> &'static str {
    way.map_or("REFUSED", |way| way.algorithm.name())
}

fn size(bytes: u64) -> String {
    let (mut amount, mut units) = (bytes as f64 / 1024.0, ["KiB", "MiB", "GiB", "TiB"].as_slice());
    while amount >= 1024.0 && units.len() > 1 {
        (amount, units) = (amount / 1024.0, &units[1..]);
    }
    format!("{amount:.*} {}", usize::from(amount < 10.0), units[0])
}

fn summary(plan: &Plan) -> String {
    let way = match &plan.outcome {
        Ok(way) => way,
        Err(refusal) => {
            let error = refusal.code.map_or("an error".into(), |code| format!("error {code}"));
            return format!("the server stops with {error}.");
        }
    };
    let effect = match (way.rebuilds, way.concurrent_dml) {
        _ if way.algorithm == Algorithm::Instant => "changes only the dictionary",
        (true, true) => "rebuilds the table while writes go on",
        (true, false) => "rebuilds the table and blocks writes",
        (false, true) => "does not rebuild the table, and writes go on",
        (false, false) => "does not rebuild the table, but blocks writes",
    };
    match plan.extra_bytes {
        Some(bytes @ 1..) => format!("{effect}. Needs about {} more disk.", size(bytes)),
        _ => format!("{effect}."),
    }
}

/// A lone statement that was typed on the command line needs no heading.
pub(super) fn show(plans: &[Plan], is_file: bool, output: &mut Output) -> Result<()> {
    for (at, plan) in plans.iter().enumerate() {
        if at > 0 {
            output.end_line()?;
        }
        if is_file || plans.len() > 1 || plan.statement.to_ascii_uppercase().starts_with("CREATE TABLE") {
            output.text(DIM, format_args!("line {}: ", plan.line))?;
            output.line(BOLD, &plan.statement)?;
        }
        let way = plan.outcome.as_ref().ok().copied();
        output.text(style(way), name(way))?;
        output.line(Style::new(), format_args!(": {}", summary(plan)))?;
        let width = plan.reasons.iter().map(|reason| printable(&reason.clause).width()).max().unwrap_or(0);
        for reason in &plan.reasons {
            let clause = printable(&reason.clause);
            output.text(Style::new(), format_args!("  {clause}{}   ", " ".repeat(width - clause.width())))?;
            output.text(style(reason.way), format_args!("{:7}", name(reason.way)))?;
            output.line(Style::new(), format_args!("   {}", reason.text))?;
        }
        plan.notes.iter().try_for_each(|note| output.line(Style::new(), note))?;
    }
    Ok(())
}
