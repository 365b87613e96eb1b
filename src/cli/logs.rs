use std::path::PathBuf;

use super::context::Context;
use crate::support::error::{Result, bail};

/// List the redo records since the last checkpoint
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ibdinspect logs /copy/mysql")]
pub(super) struct Args {
    path: PathBuf,
}

pub(super) fn run(_: &Args, _: &Context<'_>) -> Result<()> {
    bail!("`logs` is not built yet")
}
