//! The console examples in the README and the docs are true, and the binary documents itself.

#[cfg(unix)]
use std::{fs, path::Path};

use crate::common::*;

/// Each `$ ` line of a `console` block runs in the project's folder. In its output, `...` stands for any lines.
#[cfg(unix)]
#[test]
fn console_examples_are_true() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let path = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut count = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|end| end == "md")).chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap().replace("\r\n", "\n");
        for block in text.split("```console").skip(1).map(|rest| rest.split_once("```").unwrap().0) {
            for (command, shown) in
                block.split("\n$ ").skip(1).map(|example| example.split_once('\n').unwrap_or((example, "")))
            {
                let mut shell = std::process::Command::new("sh");
                let output =
                    shell.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(root).env("PATH", &path).output();
                let printed = String::from_utf8(output.unwrap().stdout).unwrap();
                let (shown, lines): (Vec<_>, Vec<_>) =
                    (shown.trim_end().lines().collect(), printed.trim_end().lines().collect());
                assert!(fits(&shown, &lines), "{}: {command}\n{printed}", page.display());
                count += 1;
            }
        }
    }
    assert!(count > 10);
}

#[cfg(unix)]
fn fits(shown: &[&str], printed: &[&str]) -> bool {
    match (shown, printed) {
        (["...", rest @ ..], _) => (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..])),
        ([line, rest @ ..], [first, others @ ..]) => line == first && fits(rest, others),
        _ => shown.is_empty() && printed.is_empty(),
    }
}

#[test]
fn every_command_has_an_example_a_completion_and_a_place_in_the_manuals() {
    let help = run("--help").exits(0).text();
    let listed = help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands: Vec<&str> =
        listed.filter_map(|line| line[2..].split(' ').next()).filter(|name| !["", "help"].contains(name)).collect();
    assert!(commands.len() >= 12);
    let (completions, man) = (run("completions bash").exits(0).text(), run("man").exits(0).text());
    for command in commands {
        let example = format!("ibdinspect {command}");
        assert!(run(&format!("{command} --help")).exits(0).text().split("Example").nth(1).unwrap().contains(&example));
        assert!(completions.contains(command) && man.contains(command), "{command}");
        assert!(include_str!("../../docs/commands.md").contains(&format!("`{command}")), "{command}");
    }
}

#[test]
fn help_lists_only_the_options_that_a_command_uses() {
    let lists = |command: &str, option: &str| run(&format!("{command} --help")).exits(0).text().contains(option);
    assert!(lists("dump", "--dict") && !lists("sdi", "--dict") && !lists("man", "--keyring"));
    run("sdi tables/member.ibd --threads 2 --trust-dict").exits(0);
    assert_eq!(run("--format jsonl --threads 1 tables tables/member.ibd").exits(0).rows().len(), 1);
}
