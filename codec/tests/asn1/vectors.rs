//! Messages that other encoders made.

use std::path::Path;

use super::*;

pub fn load(path: &Path) -> Vec<Value> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn ours() -> Vec<Value> {
    load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../vectors/messages/generated.jsonl"))
}

fn check(of: &'static Type, vector: &Value, compare: bool) {
    let (id, bytes) = (&vector["id"], octets(vector["hex"].as_str().unwrap()));
    let value = to_json(of, &bytes).unwrap_or_else(|error| panic!("{id}: {error}"));
    let encoded = from_json(of, &value).unwrap();
    if compare {
        assert_eq!(value, vector["value"], "{id}");
    }
    if vector["reencodes"] == true {
        assert_eq!(encoded, bytes, "{id}");
    }
    if let Some(message) = Message::named(of.name()) {
        assert_eq!(message.recoded(&bytes).unwrap(), encoded, "{id}");
    }
}

#[test]
fn generated_vectors_decode_to_their_values_and_encode_to_their_bytes() {
    let vectors = ours();
    assert_eq!(vectors.len(), 400);
    for vector in &vectors {
        check(Message::named(vector["type"].as_str().unwrap()).unwrap().of, vector, true);
    }
}

#[test]
#[ignore = "needs the reference material in SOSTRACE_SHARED"]
fn the_vectors_of_other_projects_do_too() {
    let folder = Path::new(&std::env::var("SOSTRACE_SHARED").unwrap()).join("messages");
    for (name, types) in [
        ("map", map::TYPES),
        ("tcap", tcap::TYPES),
        ("lpp", lpp::TYPES),
        ("ulp", ulp::TYPES),
        ("ranap", ranap::TYPES),
        ("lcsap", lcsap::TYPES),
    ] {
        for vector in load(&folder.join(format!("{name}.jsonl"))) {
            let wanted = vector["type"].as_str().unwrap();
            let of = types.iter().copied().find(|own| own.name() == wanted);
            let of = of.or(Message::named(wanted).map(|message| message.of)).unwrap();
            if vector["note"].as_str().is_some_and(|note| note.contains("primitive tag")) {
                let error = to_json(of, &octets(vector["hex"].as_str().unwrap())).unwrap_err();
                assert!(error.path().ends_with("cellIdOrSai"), "{error}");
            } else {
                // Their TCAP values have the parameters of every MAP operation taken apart.
                let compare =
                    name != "tcap" && !vector["value"].is_null() && vector["lossy"] != true;
                check(of, &vector, compare);
            }
        }
    }
}
