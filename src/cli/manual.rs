//! Shell completions and the man page, made from the command line's own definition.

use super::Context;
use crate::support::error::{Error, Result};

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect completions bash > ~/.local/share/bash-completion/completions/ibdinspect")]
pub(super) struct CompletionsArgs {
    /// The shell
    shell: clap_complete::Shell,
}

/// Print the man page
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect man > ~/.local/share/man/man1/ibdinspect.1
  ibdinspect man dump | man -l -")]
pub(super) struct ManArgs {
    /// Print this command's page
    command: Option<String>,
}

pub(super) fn completions(args: &CompletionsArgs, context: &Context<'_>) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::grammar(), "ibdinspect", &mut script);
    context.with_output(&[], |output| output.data(script))
}

pub(super) fn man(args: &ManArgs, context: &Context<'_>) -> Result<()> {
    let mut program = super::grammar().disable_help_subcommand(true);
    program.build();
    let unknown = |name: &String| Error::new(format!("there is no command `{name}`")).hint("See `ibdinspect --help`");
    let command = args
        .command
        .as_ref()
        .map_or(Ok(&program), |name| program.find_subcommand(name).ok_or_else(|| unknown(name)))?;
    let mut page = Vec::new();
    clap_mangen::Man::new(command.clone()).render(&mut page)?;
    context.with_output(&[], |output| output.data(page))
}
