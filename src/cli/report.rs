use std::path::PathBuf;

use super::context::Context;
use crate::support::error::{Result, bail};

/// Write a web page that shows a tablespace
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ibdinspect report /copy/mysql")]
pub(super) struct Args {
    path: PathBuf,
}

pub(super) fn run(_: &Args, _: &Context<'_>) -> Result<()> {
    bail!("`report` is not built yet")
}
