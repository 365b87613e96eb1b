//! Which of the common options each command's `--help` lists. The others stay accepted, for scripts that pass the same
//! flags to every command.

use clap::Command;

const OUTPUT: [&str; 2] = ["format", "output"];
const FINDING_TABLES: [&str; 3] = ["table", "keyring", "as_stored"];
const DEFINING: [&str; 2] = ["dict", "default_charset"];
const FITTING: [&str; 2] = ["root", "trust_dict"];

fn used_by(command: &str) -> Vec<&'static str> {
    let groups: &[&[&str]] = match command {
        "dump" | "recover" | "history" | "check" => {
            &[&OUTPUT, &FINDING_TABLES, &DEFINING, &FITTING, &["threads", "verbatim"]]
        }
        "carve" => &[&OUTPUT, &["table", "keyring"], &DEFINING, &FITTING, &["threads", "verbatim"]],
        "hexdump" | "plan" => &[&OUTPUT, &FINDING_TABLES, &DEFINING, &FITTING, &["verbatim"]],
        "pages" => &[&OUTPUT, &FINDING_TABLES, &DEFINING, &["threads", "verbatim"]],
        "columns" | "tables" | "ddl" => &[&OUTPUT, &FINDING_TABLES, &DEFINING, &["verbatim"]],
        "sdi" => &[&OUTPUT, &FINDING_TABLES, &["verbatim"]],
        "report" => &[&["output"], &FINDING_TABLES, &DEFINING, &FITTING, &["threads"]],
        "logs" | "transactions" | "undo" => &[&OUTPUT, &["table", "keyring", "threads", "verbatim"]],
        "completions" | "man" => &[&["output"]],
        _ => &[],
    };
    groups.concat()
}

/// Gives each command its own copy of the global options, hidden where it has no use for them.
pub(super) fn trimmed(program: Command) -> Command {
    let common: Vec<clap::Arg> = program.get_arguments().filter(|option| option.is_global_set()).cloned().collect();
    program.mut_subcommands(|command| {
        let used = used_by(command.get_name());
        let unused = common.iter().filter(|option| !used.contains(&option.get_id().as_str()));
        command.args(unused.map(|option| option.clone().hide(true)))
    })
}
