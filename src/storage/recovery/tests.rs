//! Rebuilt pages beside those that the server's own recovery wrote.

use super::*;

#[test]
#[ignore]
fn compare() {
    for pair in std::env::var("PAIRS").unwrap().split(' ') {
        let (a, b) = pair.split_once(':').unwrap();
        let (a, b) = (Path::new(a), Path::new(b));
        let keyring = Keyring::open(&a.join("../keyring.json")).ok();
        let recovery = Recovery::open(a, &[a.join("ibdata1")], keyring.as_ref());
        println!(
            "{a:?} {:?} {:?}",
            recovery.summary(),
            recovery.findings().iter().map(|f| f.error.to_string()).collect::<Vec<_>>()
        );
        let (mut same, mut later, mut bad) = (0, 0, 0);
        for entry in walkdir::WalkDir::new(a).into_iter().flatten() {
            let name = entry.file_name().to_str().unwrap();
            if !(name.ends_with(".ibd") || name.starts_with("undo") || name == "ibdata1") {
                continue;
            }
            let ours = match recovery.open_space(&[entry.path().to_owned()], keyring.as_ref()) {
                Ok(s) => s,
                Err(e) => {
                    println!("{e}");
                    continue;
                }
            };
            let theirs = Tablespace::open_any(&[b.join(entry.path().strip_prefix(a).unwrap())], keyring.as_ref()).ok();
            for number in ours.page_numbers().filter(|n| recovery.logs.page_log(ours.id, *n).is_some()) {
                let links = ours.links(number);
                let x = ours.read(number);
                if !x.integrity.is_sound() {
                    println!("{name} {number} {:?}", x.integrity);
                    continue;
                }
                assert_eq!(links, (x.page().previous(), x.page().next()));
                let Some(theirs) = &theirs else {
                    later += 1;
                    continue;
                };
                let y = theirs.read(number);
                if x.page().lsn() != y.page().lsn() {
                    later += 1;
                    continue;
                }
                let diff: Vec<usize> = (4..x.bytes.len() - 8)
                    .filter(|i| !(26..34).contains(i) && x.bytes.get(*i) != y.bytes.get(*i))
                    .collect();
                if diff.is_empty() {
                    same += 1
                } else {
                    bad += 1;
                    if bad < 25 {
                        println!(
                            "{name} {number} type {} {} differ {:?}",
                            x.page().page_type(),
                            diff.len(),
                            &diff[..diff.len().min(12)]
                        )
                    }
                }
            }
            if let Some(f) = recovery.unsound(ours.id) {
                println!("{name}: {}", f.error)
            }
            for f in ours.damage() {
                println!("{name}: {}", f.error)
            }
        }
        println!("same {same} later {later} bad {bad} {:?}", recovery.summary());
    }
}
