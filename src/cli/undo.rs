use std::path::PathBuf;

use super::context::Context;
use crate::support::error::{Result, bail};

/// Print SQL that reverses one transaction
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ibdinspect undo /copy/mysql")]
pub(super) struct Args {
    path: PathBuf,
}

pub(super) fn run(_: &Args, _: &Context<'_>) -> Result<()> {
    bail!("`undo` is not built yet")
}
