//! Dictionary JSON, on through `ddl`, `columns`, `plan` and the layout of records. It becomes a fixture's own
//! dictionary too, which nothing tests against the pages first.

#![no_main]

use fastrand::Rng;
use ibdinspect_fuzz::{fixture, forge, heading, run, write};
use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use serde_json::Value;

const COMMANDS: &[&str] = &[
    "dump t.ibd --format jsonl --meta --dropped --salvage --limit 20",
    "ddl t.json",
    "columns t.json --format jsonl",
    "dump t.ibd --format sql --ddl --salvage --limit 20",
    "history t.json --format table",
    "plan t.json --file t.sql --format table",
    "dump t.ibd --format table --hex --salvage --limit 5",
    "dump t.ibd --format csv --dict t.json --limit 20",
    "columns t.json --format table --view innodb",
    "tables t.json --format table",
    "recover t.ibd --format table --dropped --salvage --limit 20",
    "check t.ibd --format table --deny-dropped-data",
    "history t.ibd --format jsonl",
    "hexdump t.ibd --format jsonl",
    "pages t.ibd --format table",
];
const ALTER: &[u8] = b"ALTER TABLE t ADD x INT FIRST; ALTER TABLE t ADD KEY (x), RENAME COLUMN id TO y;
    ALTER TABLE t DROP x; ALTER TABLE t CONVERT TO CHARSET utf16; ALTER TABLE t ADD PARTITION PARTITIONS 1";
const EDGES: &[u64] = &[63, 64, 65, 66, 127, 128, 255, 256, 768, 769, 32767, 32768, 65535, 65536, (1 << 32) - 1, !0];

fuzz_target!(|input: &[u8]| {
    let Some((choice, name, json)) = heading(input) else { return };
    write("t.json", json);
    write("t.sql", ALTER);
    if COMMANDS[choice % COMMANDS.len()].contains("t.ibd") {
        let Some(mut file) = fixture(name).filter(|file| file.len() >= 5 << 14) else { return };
        forge::set_dictionary(&mut file, json);
        write("t.ibd", &file);
    }
    run(COMMANDS, choice);
});

fn number(rng: &mut Rng) -> u64 {
    if rng.bool() { rng.u64(..40) } else { EDGES[rng.usize(..EDGES.len())] }
}

fn change_text(text: &mut String, rng: &mut Rng) {
    let digits = text.rmatch_indices(|character: char| character.is_ascii_digit()).map(|(at, _)| at);
    if let Some(at) = rng.choice(digits.collect::<Vec<_>>()).filter(|_| rng.bool()) {
        return text.replace_range(at..=at, &number(rng).to_string());
    }
    let (mut bytes, room) = (text.clone().into_bytes(), text.len() + 40);
    bytes.resize(room, 0);
    let len = fuzzer_mutate(&mut bytes, text.len(), room);
    *text = String::from_utf8_lossy(&bytes[..len]).into_owned();
}

/// Changes one value somewhere below, most often in the lists of columns and indexes.
fn change(value: &mut Value, rng: &mut Rng) {
    match value {
        Value::Object(members) if !members.is_empty() => {
            let is_nested = |member: &Value| member.is_object() || member.get(0).is_some();
            let wants_nested = rng.u8(..4) > 0 && members.values().any(is_nested);
            let chosen = members.values_mut().filter(|member| !wants_nested || is_nested(member));
            change(rng.choice(chosen.collect::<Vec<_>>()).unwrap(), rng);
        }
        Value::Array(items) if !items.is_empty() => match (rng.u8(..16), rng.usize(..items.len())) {
            (0, at) => drop(items.remove(at)),
            (1, at) => items.insert(rng.usize(..items.len()), items[at].clone()),
            (_, at) => change(&mut items[at], rng),
        },
        Value::Bool(flag) => *flag = !*flag,
        Value::String(text) => change_text(text, rng),
        _ => *value = number(rng).into(),
    }
}

// Changed bytes would seldom be JSON any more.
fuzz_mutator!(|input: &mut [u8], len: usize, room: usize, seed: u32| {
    let mut rng = Rng::with_seed(seed.into());
    let parsed = heading(&input[..len]).and_then(|(.., json)| Some((json.len(), serde_json::from_slice(json).ok()?)));
    let Some((json_len, mut document)) = parsed.filter(|_| rng.u8(..16) > 0) else {
        return fuzzer_mutate(input, len, room);
    };
    change(&mut document, &mut rng);
    let changed = [&input[..len - json_len], document.to_string().as_bytes()].concat();
    if changed.len() > room {
        return len;
    }
    forge::put(input, 0, &changed);
    input[0] = if rng.bool() { input[0] } else { rng.u8(..) };
    changed.len()
});
