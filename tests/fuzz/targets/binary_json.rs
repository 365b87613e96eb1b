//! MySQL's binary JSON. Whatever is printed must be JSON, and printable as SQL too.

#![no_main]

libfuzzer_sys::fuzz_target!(|document: &[u8]| {
    let [text, sql] = ibdinspect::fuzzing::binary_json(document, false);
    let _ = ibdinspect::fuzzing::binary_json(document, true);
    let Some(text) = text else { return };
    if let Err(error) = serde_json::from_slice::<serde_json::Value>(&text) {
        // serde_json reads less deeply than MySQL, and rounds the largest doubles up.
        assert!(["recursion limit", "number out of range"].iter().any(|cause| error.to_string().starts_with(cause)));
    }
    assert!(sql.is_none_or(|sql| str::from_utf8(&sql).is_ok()));
});
