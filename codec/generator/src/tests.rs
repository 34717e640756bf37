use super::*;
use crate::protocols::{Encoding, Protocol, protocol};

fn generate(assignments: &str) -> Result<String> {
    let protocol = Protocol { roots: &["Root"], ..protocol("test", Encoding::UnalignedPer) };
    let source = source::Source::new(&format!("Test DEFINITIONS ::= BEGIN\n{assignments}\nEND"));
    Ok(emit::files(&protocol, &resolve::resolve(&protocol, &source)?).into_values().collect())
}

#[test]
fn only_what_the_roots_reach_is_written_and_no_comment_is() {
    let code = generate(
        "Root ::= SEQUENCE { count INTEGER (-1..limit) OPTIONAL } -- a remark\n\
         limit INTEGER ::= 128\n\
         Unreached ::= SET { anything REAL }",
    )
    .unwrap();
    assert!(code.contains("pub count: Option<i16>") && code.contains("r.field(-1, 128)"));
    assert!(!code.contains("Unreached") && !code.contains("remark"));
}

#[test]
fn what_the_runtime_cannot_encode_is_refused_not_dropped() {
    for (assignments, message) in [
        ("Root ::= SEQUENCE { next Root OPTIONAL }", "Root is recursive"),
        ("Root ::= SEQUENCE { a INTEGER }", "the runtime cannot encode this form"),
        ("Root ::= SEQUENCE { a BOOLEAN DEFAULT TRUE }", "a: this DEFAULT is not supported"),
        ("Root ::= SEQUENCE { ..., a NULL, ..., b NULL }", "two extension markers"),
        ("Root ::= SEQUENCE { a Other }", "Other is not defined"),
        ("Root ::= SET { a NULL } EXCEPT b", "`EXCEPT` follows the type"),
    ] {
        assert_eq!(generate(assignments).unwrap_err().root_cause().to_string(), message);
    }
}

#[test]
fn a_changed_a_missing_and_a_stray_file_are_stale() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("overlays");
    let tcap = include_str!("../overlays/tcap.asn");
    let stale = |tcap: &str| {
        let files = [("tcap.asn".into(), tcap.into()), ("new.asn".into(), String::new())];
        Vec::from_iter(output::stale(&folder, &files.into()).unwrap())
    };
    assert_eq!(stale(tcap), ["map-active-reporting.asn", "new.asn"]);
    assert_eq!(stale("changed"), ["map-active-reporting.asn", "new.asn", "tcap.asn"]);
}

#[test]
#[ignore = "needs the ASN.1 modules in SOSTRACE_SHARED"]
fn the_committed_code_is_what_the_modules_give() {
    let modules = Path::new(&std::env::var("SOSTRACE_SHARED").unwrap()).join("asn1");
    assert!(run(&modules, true).unwrap());
}
