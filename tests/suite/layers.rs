//! The source keeps to its layers, and no two modules import each other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A layer uses only those before it. `api` and `fuzzing` stand beside `cli`, at the top.
const LAYERS: [&str; 11] =
    ["support", "model", "format", "sql", "storage", "catalog", "jobs", "output", "cli", "api", "fuzzing"];

type Module = Vec<String>;

/// Each module's code, without its comments and its tests.
fn sources() -> BTreeMap<Module, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = walkdir::WalkDir::new(&root).into_iter().map(|entry| entry.unwrap().into_path());
    let read = |file: std::path::PathBuf| {
        let relative = file.strip_prefix(&root).unwrap().with_extension("");
        let module: Module =
            relative.iter().map(|name| name.to_str().unwrap().to_owned()).filter(|name| name != "mod").collect();
        let text = std::fs::read_to_string(&file).unwrap().replace("\r\n", "\n");
        let has_body = |at: &usize| text[*at..].lines().nth(1).is_some_and(|line| line.ends_with("mod tests {"));
        let end = text.match_indices("#[cfg(test)]").map(|(at, _)| at).find(has_body).unwrap_or(text.len());
        let code: Vec<&str> = text[..end].lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        (module, code.join("\n"))
    };
    let all = files.filter(|file| file.extension().is_some_and(|extension| extension == "rs")).map(read);
    all.filter(|(module, _)| !["lib", "main", "tests"].contains(&module.last().unwrap().as_str())).collect()
}

/// Reads `a::{b, c::d}` from the start of `text` as `a::b` and `a::c::d`, and returns what follows.
fn expand<'a>(mut text: &'a str, mut path: Module, found: &mut Vec<Module>) -> &'a str {
    loop {
        text = text.trim_start();
        if let Some(mut rest) = text.strip_prefix('{') {
            loop {
                rest = expand(rest, path.clone(), found);
                let end = rest.find([',', '}']).unwrap();
                if rest[end..].starts_with('}') {
                    return &rest[end + 1..];
                }
                rest = &rest[end + 1..];
            }
        }
        let end = text.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(text.len());
        match &text[..end] {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" | "" => {}
            name => path.push(name.to_owned()),
        }
        match text[end..].strip_prefix("::") {
            Some(rest) => text = rest,
            None => {
                found.push(path);
                return &text[end..];
            }
        }
    }
}

/// The paths in a module's code that start with one of these words.
fn paths(module: &Module, code: &str, starts: &[&str]) -> Vec<Module> {
    let mut found = Vec::new();
    for start in starts {
        let is_first = |at: &usize| !code[..*at].ends_with("::") && !code[..*at].ends_with("(in ");
        for at in code.match_indices(start).map(|(at, _)| at).filter(is_first) {
            expand(code[at..].trim_start_matches("use "), module.clone(), &mut found);
        }
    }
    found
}

/// Each pair of a module and another that it uses. A name that a parent only passes on counts as its child's.
fn imports() -> BTreeSet<(Module, Module)> {
    let sources = sources();
    let mut passed_on: BTreeMap<Module, Module> = BTreeMap::new();
    for (module, code) in &sources {
        for path in paths(module, code, &["use "]) {
            let is_childs = path.starts_with(module)
                && path.len() > module.len() + 1
                && sources.contains_key(&path[..=module.len()]);
            if is_childs {
                passed_on.insert([&module[..], &path[path.len() - 1..]].concat(), path);
            }
        }
    }
    let home = |path: &Module| {
        let path = (1..=path.len()).find_map(|len| passed_on.get(&path[..len])).unwrap_or(path);
        (1..=path.len()).rev().map(|len| path[..len].to_vec()).find(|module| sources.contains_key(module))
    };
    let of_module = |(module, code): (&Module, &String)| {
        let used = paths(module, code, &["crate::", "super::"]);
        used.iter().filter_map(home).map(|other| (module.clone(), other)).collect::<Vec<_>>()
    };
    sources.iter().flat_map(of_module).collect()
}

#[test]
fn a_layer_uses_only_those_below_it() {
    let height = |module: &Module| LAYERS.iter().position(|layer| *layer == module[0]).expect("a known layer");
    let imports = imports();
    assert!(imports.contains(&(vec!["api".into()], vec!["catalog".into(), "sources".into()])));
    let upward: Vec<_> = imports.iter().filter(|(user, used)| height(used) > height(user)).collect();
    assert!(upward.is_empty(), "{upward:?}");
}

/// Two files are compared where their paths part, so two folders cannot import each other either. A module and its own
/// children are one unit.
#[test]
fn no_two_modules_import_each_other() {
    let siblings = |(user, used): (Module, Module)| {
        let shared = user.iter().zip(&used).take_while(|(one, other)| one == other).count();
        Some((user.get(..=shared)?.join("::"), used.get(..=shared)?.join("::")))
    };
    let pairs: BTreeSet<(String, String)> = imports().into_iter().filter_map(siblings).collect();
    assert!(pairs.contains(&("storage::btree".into(), "storage::tablespace".into())));
    let mutual: Vec<_> =
        pairs.iter().filter(|(one, other)| one < other && pairs.contains(&(other.clone(), one.clone()))).collect();
    assert!(mutual.is_empty(), "{mutual:#?}");
}

#[test]
fn each_layer_says_what_it_holds_and_uses() {
    for layer in &LAYERS[..9] {
        let text = std::fs::read_to_string(format!("{}/src/{layer}/mod.rs", env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert!(text.starts_with("//! ") && text.contains("//! Uses "), "{layer}");
    }
}
