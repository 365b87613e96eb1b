use std::path::PathBuf;

use super::context::Context;
use crate::support::error::{Result, bail};

/// List the transactions that the undo logs still show
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ibdinspect transactions /copy/mysql")]
pub(super) struct Args {
    path: PathBuf,
}

pub(super) fn run(_: &Args, _: &Context<'_>) -> Result<()> {
    bail!("`transactions` is not built yet")
}
