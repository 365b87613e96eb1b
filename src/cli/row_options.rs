//! The flags of the commands that print rows, and the printing itself.

use std::ops::Range;

use jiff::tz::{Offset, TimeZone};

use super::Context;
use crate::catalog::open::OpenTable;
use crate::jobs::rows::Scan;
use crate::output::{self, Format, Limit, Output, Selection};
use crate::support::error::{Error, Result};

#[derive(clap::Args)]
pub(super) struct RowOptions {
    /// Print only these columns, in this order
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,
    /// Stop after this many rows
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Add each record's place, layout, version and transaction
    #[arg(long)]
    meta: bool,
    /// Add the values of dropped columns that each record still stores
    #[arg(long)]
    dropped: bool,
    /// Take each record apart, byte by byte
    #[arg(long)]
    hex: bool,
    /// With --format sql, put the CREATE TABLE first
    #[arg(long)]
    pub ddl: bool,
    /// Also print rows that cannot be verified, marked as such
    #[arg(long)]
    pub salvage: bool,
    /// The zone for TIMESTAMP: +09:00, Asia/Seoul or SYSTEM [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = time_zone, allow_hyphen_values = true)]
    time_zone: Option<TimeZone>,
    /// On a terminal, do not cut long values
    #[arg(long)]
    wide: bool,
}

fn time_zone(text: &str) -> Result<TimeZone, String> {
    let offset = || {
        let (sign, clock) =
            text.strip_prefix('+').map(|clock| (1, clock)).or(text.strip_prefix('-').map(|clock| (-1, clock)))?;
        let (hours, minutes) = clock.split_once(':').unwrap_or((clock, "0"));
        let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok().filter(|minutes| *minutes < 60)?);
        Offset::from_seconds(sign * (i32::from(hours) * 3600 + i32::from(minutes) * 60)).ok().filter(|_| hours <= 14)
    };
    match text.to_ascii_uppercase().as_str() {
        "UTC" => Some(TimeZone::UTC),
        "SYSTEM" => TimeZone::try_system().ok(),
        _ => offset().map(TimeZone::fixed).or_else(|| TimeZone::get(text).ok()),
    }
    .ok_or_else(|| "give an offset such as +09:00, or a name such as Asia/Seoul".into())
}

/// `A..B` without B, `A..=B` with it, or with either end left open.
pub(super) fn page_range(text: &str) -> Result<Range<u32>, String> {
    let parse = || {
        let (start, end) = text.split_once("..")?;
        let number = |text: &str, open: u32| if text.is_empty() { Some(open) } else { text.parse().ok() };
        let end = end
            .strip_prefix('=')
            .map_or_else(|| number(end, u32::MAX), |last| last.parse::<u32>().ok()?.checked_add(1))?;
        Some(number(start, 0)?..end).filter(|range| range.start <= range.end)
    };
    parse().ok_or_else(|| "give a range such as 0..1000, which ends before page 1000, or 1000..".into())
}

impl RowOptions {
    /// Refuses flags that the format cannot honour.
    pub fn check(&self, context: &Context<'_>) -> Result<()> {
        if self.hex && context.format != Format::Table {
            return Err(Error::new("--hex has only the table format")
                .hint("For scripts, use --meta or `hexdump --format jsonl`"));
        }
        if self.ddl && context.format != Format::Sql {
            return Err(Error::new("--ddl needs --format sql").hint("`ibdinspect ddl` prints the CREATE TABLE alone"));
        }
        if self.time_zone.is_some() && context.format == Format::Sql {
            context.console.note("SQL sets its own time zone, UTC, so --time-zone changes nothing");
        }
        Ok(())
    }

    fn columns(&self, open: &OpenTable) -> Result<Vec<usize>> {
        let (table, stored) = (&open.table, open.stored_columns());
        let position = |name: &String| {
            let found = table.column_named(name).or_else(|| table.column_named(name.trim()));
            found.filter(|position| stored.contains(position)).ok_or_else(|| {
                let fault = if found.is_some() { "is virtual, so it is not stored" } else { "is not a column" };
                let names: Vec<&str> = stored.iter().map(|position| table.columns[*position].name.as_str()).collect();
                Error::new(format!("`{name}` {fault}")).hint(format!("Choose from {}", names.join(", ")))
            })
        };
        let mut chosen = self.columns.iter().map(position).collect::<Result<Vec<_>>>()?;
        let mut seen = std::collections::BTreeSet::new();
        chosen.retain(|position| seen.insert(*position));
        Ok(if chosen.is_empty() { stored } else { chosen })
    }

    pub fn selection(&self, open: &OpenTable, recovered: bool, context: &Context<'_>) -> Result<Selection> {
        let all = &open.table.columns;
        let in_first_file = |error: Error| open.trees.iter().fold(error, |error, tree| error.in_file(&tree.space.path));
        let mut columns = self.columns(open).map_err(in_first_file)?;
        // The server computes generated columns, and refuses values for them. A current row's end differs between
        // releases of MariaDB, and another release's would make the row history.
        let row_end = open.table.system_period().map(|(_, end)| end);
        let is_given = |position: usize| all[position].generated.is_none() && Some(position) != row_end;
        columns.retain(|position| context.format != Format::Sql || is_given(*position));
        let mut dropped: Vec<usize> = (0..all.len()).filter(|position| all[*position].is_dropped()).collect();
        dropped.sort_by_key(|position| all[*position].instant.physical_pos);
        // A name can be dropped twice, though no record stores both. Only JSON can give them one key.
        let named = |&position: &usize| {
            let column = &all[position];
            let is_shared =
                dropped.iter().any(|other| *other != position && all[*other].original_name() == column.original_name());
            let version =
                (is_shared && context.format == Format::Csv).then(|| format!(".v{}", column.instant.version_dropped));
            (position, format!("{}{}", column.original_name(), version.unwrap_or_default()))
        };
        Ok(Selection {
            columns,
            dropped: self.dropped.then(|| dropped.iter().map(named).collect()),
            meta: self.meta,
            versions: false,
            recovered,
            salvage: self.salvage,
            zone: self.time_zone.clone(),
            verbatim: context.verbatim,
            ddl: self.ddl,
            in_stream: false,
            wide: self.wide,
        })
    }

    pub fn print(&self, scan: Scan<'_>, recovered: bool, output: &mut Output, context: &Context<'_>) -> Result<()> {
        let selection = self.selection(scan.table, recovered, context)?;
        self.print_selection(scan, &selection, output, context).map(drop)
    }

    /// Returns how many rows it printed.
    pub fn print_selection(
        &self,
        scan: Scan<'_>,
        selection: &Selection,
        output: &mut Output,
        context: &Context<'_>,
    ) -> Result<u64> {
        let (table, console, limit) = (scan.table, context.console, Limit::new(self.limit));
        // Rows on the terminal show their own progress.
        if output.width.is_none() {
            console.start_progress(&table.table.name, table.page_count());
        }
        let scan = limit.bound(Scan { salvage: self.salvage, ..scan });
        let rows = match context.format {
            Format::Table if self.hex => output::show_records(scan, selection, &limit, output, console)?,
            Format::Table => output::show_rows(scan, selection, &limit, output, console)?,
            format => output::export(scan, format, selection, &limit, output, console)?,
        };
        console.end_progress();
        context.warn_if_changed(table.check_unchanged());
        Ok(rows)
    }
}
