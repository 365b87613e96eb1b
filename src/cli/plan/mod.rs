mod screen;
mod subjects;

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Context;
use crate::jobs::plan::{self, Algorithm, Plan, Reason, Way};
use crate::model::schema::version_text;
use crate::output::{Console, Format};
use crate::storage::tablespace::foreign;
use crate::support::error::{Error, Result};
use crate::support::text::read_file;

/// Predict whether an ALTER TABLE is instant, rebuilds the table, or blocks writes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect plan member.ibd --sql 'ALTER TABLE member ADD role VARCHAR(20)'
  ibdinspect plan member.ibd --sql 'CREATE INDEX i ON member (name)' --server 5.7
  ibdinspect plan /var/lib/mysql/shop --file migration.sql --require online")]
#[command(group = clap::ArgGroup::new("script").required(true))]
pub(super) struct Args {
    /// Tablespaces, folders, dictionary JSON, .frm files or a dump of the schema
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The statement to plan, several with semicolons between, or the clauses of an ALTER TABLE alone
    #[arg(long, value_name = "ALTER", group = "script", allow_hyphen_values = true)]
    sql: Option<String>,
    /// A migration to plan; - reads standard input
    #[arg(long, value_name = "FILE", group = "script")]
    file: Option<PathBuf>,
    /// The MySQL version to plan for, such as 5.7 or 8.0.29 [default: the one that wrote the files]
    #[arg(long, value_name = "VERSION", value_parser = server_version)]
    server: Option<u32>,
    /// Exit 1 where a statement falls short of this
    #[arg(long, value_enum, value_delimiter = ',', value_name = "LEVEL")]
    require: Vec<Requirement>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Requirement {
    /// Only the dictionary changes
    Instant,
    /// The table is not rebuilt
    NoRebuild,
    /// Writes go on
    Online,
}

impl Requirement {
    fn shortfall(self, way: Way) -> Option<&'static str> {
        match self {
            Self::Instant if way.algorithm != Algorithm::Instant => Some("is not instant"),
            Self::NoRebuild if way.rebuilds => Some("rebuilds the table"),
            Self::Online if !way.concurrent_dml => Some("blocks writes"),
            _ => None,
        }
    }
}

/// 5.6 and 5.7 alone mean their last releases, and any later series its first.
fn server_version(text: &str) -> std::result::Result<u32, String> {
    let number = text.split(['-', '+']).next().unwrap_or(text);
    let parts: Option<Vec<u32>> = number.split('.').map(|part| part.parse().ok().filter(|part| *part < 100)).collect();
    let version = match parts.as_deref() {
        _ if text.to_lowercase().contains("mariadb") => return Err("MariaDB alters tables by other rules".into()),
        Some([5, 6]) => 50651,
        Some([5, 7]) => 50744,
        Some([8] | [8, 0]) => 80011,
        Some([major]) => major * 10000,
        Some([major, minor]) => major * 10000 + minor * 100,
        Some([major, minor, patch]) => major * 10000 + minor * 100 + patch,
        _ => return Err("give a MySQL version, such as 5.7, 8.0.29 or 9.1".into()),
    };
    match version {
        50600..50800 | 80000..80500 | 90000..100000 => Ok(version),
        _ => Err("the servers known are MySQL 5.6, 5.7, 8.0 to 8.4, and 9".into()),
    }
}

const KEYS: [&str; 13] = [
    "algorithm",
    "rebuilds",
    "concurrent_dml",
    "row_versions_after",
    "extra_bytes",
    "reasons",
    "notes",
    "error",
    "server_picks",
    "table",
    "line",
    "statement",
    "server",
];

fn row(plan: &Plan, version: u32, format: Format) -> [Value; KEYS.len()] {
    let name = |way: Option<Way>| way.map(|way| way.algorithm.name());
    let reason = |Reason { clause, way, text }: &Reason| match format {
        Format::Json | Format::Jsonl => json!({"clause": clause, "algorithm": name(*way), "reason": text}),
        _ => json!(format!("{clause}: {text}")),
    };
    let way = plan.outcome.as_ref().ok().copied();
    [
        json!(name(way)),
        json!(way.map(|way| way.rebuilds)),
        json!(way.map(|way| way.concurrent_dml)),
        json!(plan.row_versions_after),
        json!(plan.extra_bytes),
        plan.reasons.iter().map(reason).collect(),
        json!(plan.notes),
        json!(plan.outcome.as_ref().err().and_then(|refusal| refusal.code)),
        json!(name(plan.server_picks)),
        json!(plan.table),
        json!(plan.line),
        json!(plan.statement),
        json!(version_text(version)),
    ]
}

fn read_script(path: &Path) -> Result<Vec<u8>> {
    let script = read_file(if path == Path::new("-") { Path::new("/dev/stdin") } else { path })?;
    foreign::packed(&script).map_or(Ok(script), |error| Err(error.in_file(path)))
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let script = match &args.file {
        Some(path) => read_script(path)?,
        None => args.sql.clone().unwrap_or_default().into_bytes(),
    };
    let source = args.file.as_deref().unwrap_or(Path::new("--sql"));
    let (subjects, version) = subjects::load(&args.files, args.server, context)?;
    plan::refuse_mariadb(&subjects)?;
    let migration = plan::plan(&script, subjects, version, context.options.table.as_deref())
        .map_err(|error| error.in_file(source))?;
    let inputs: Vec<PathBuf> = args.files.iter().chain(&args.file).cloned().collect();
    context.with_output(&inputs, |output| match context.format {
        Format::Table => screen::show(&migration.plans, args.file.is_some(), output),
        format => context.report(&KEYS, output, |report| {
            migration.plans.iter().try_for_each(|plan| report.row(row(plan, version, format)))
        }),
    })?;
    let console = context.console;
    migration.notes.into_iter().for_each(|note| console.note(note));
    for warning in migration.warnings {
        let warning = Error::new(warning).in_file(source);
        // A gate must not pass what it could not see.
        if args.require.is_empty() { console.note(warning) } else { console.warn(&warning) }
    }
    if migration.plans.is_empty() {
        console.note("no statement alters a table");
    }
    enforce(&args.require, &migration.plans, source, console);
    Ok(())
}

/// A statement that the server refuses, or that falls short of a requirement, is a finding.
fn enforce(requirements: &[Requirement], plans: &[Plan], source: &Path, console: &Console) {
    for plan in plans {
        let Ok(way) = plan.outcome else {
            console.mark_findings();
            continue;
        };
        // The rebuild of an empty table costs nothing, but a copy that the session asks for does.
        let way = plan.server_picks.filter(|picked| picked.algorithm == Algorithm::Copy).unwrap_or(way);
        if let Some(shortfall) = requirements.iter().find_map(|requirement| requirement.shortfall(way)) {
            console.warn(&Error::new(format!("line {}: {} {shortfall}", plan.line, plan.statement)).in_file(source));
        }
    }
}
