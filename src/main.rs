//! The `ibdinspect` command.

fn main() -> std::process::ExitCode {
    ibdinspect::run_command_line()
}
