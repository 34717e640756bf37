//! ASN.1 names to Rust names.

use std::collections::BTreeSet;

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

/// Spellings whose capitals do not show where their words end.
const RESPELLINGS: &[(&str, &str)] = &[
    ("IEs", "-Ies-"),
    ("IDs", "-Ids-"),
    ("APDUs", "-Apdus-"),
    ("QoS", "-Qos-"),
    ("QoP", "-Qop-"),
    ("AoD", "-Aod-"),
    ("AoA", "-Aoa-"),
    ("PLMNidentity", "PLMN-Identity"),
    ("GANSSpositioning", "GANSS-Positioning"),
    ("SUPLPOSINIT", "SUPL-POS-INIT"),
    ("SUPLSETINIT", "SUPL-SET-INIT"),
    ("SUPLAUTH", "SUPL-AUTH-"),
    ("SUPLTRIGGERED", "SUPL-TRIGGERED-"),
    ("SUPLNOTIFYRESPONSE", "SUPL-NOTIFY-RESPONSE"),
    ("SUPLPOS", "SUPL-POS"),
    ("SUPL", "SUPL-"),
    ("suplpos", "supl-pos"),
];

const KEYWORDS: &[&str] =
    &["type", "true", "false", "ref", "match", "use", "mod", "continue", "static"];

/// An identifier must start in lower case, which splits an initialism: `iMSI`, `uE-S1AP-ID`.
fn respell(name: &str) -> String {
    let mut name = name.to_owned();
    if name.chars().nth(1).is_some_and(|second| second.is_ascii_uppercase()) {
        name[..1].make_ascii_uppercase();
    }
    RESPELLINGS.iter().fold(name, |name, (from, to)| name.replace(from, to))
}

pub fn type_name(name: &str) -> String {
    let mut camel = String::new();
    for word in respell(name).to_snake_case().split('_') {
        // `ri0-25` and `ri02-5` must stay apart.
        let digit = |character: char| character.is_ascii_digit();
        if camel.ends_with(digit) && word.starts_with(digit) {
            camel.push('_');
        }
        camel += &word.to_upper_camel_case();
    }
    camel
}

/// The variants for an enumeration's items. Where `v-1` stands beside `v1`, the hyphen is a sign.
pub fn variant_names<'n>(items: impl Iterator<Item = &'n str> + Clone) -> Vec<String> {
    let plain: Vec<String> = items.clone().map(type_name).collect();
    if plain.iter().collect::<BTreeSet<_>>().len() == plain.len() {
        return plain;
    }
    let signed = |item: &str| match item.rsplit_once('-') {
        Some((stem, number)) if number.starts_with(|c: char| c.is_ascii_digit()) => {
            type_name(&format!("{stem}-minus{number}"))
        }
        _ => type_name(item),
    };
    items.map(signed).collect()
}

pub fn field_name(name: &str) -> String {
    let snake = respell(name).to_snake_case();
    if KEYWORDS.contains(&snake.as_str()) { format!("r#{snake}") } else { snake }
}

pub fn constant_name(name: &str) -> String {
    respell(name).to_shouty_snake_case()
}

/// The name of the static that describes a Rust type.
pub fn descriptor_name(rust: &str) -> String {
    format!("{}_TYPE", rust.to_shouty_snake_case())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn initialisms_stay_whole() {
        assert_eq!(field_name("iMSI"), "imsi");
        assert_eq!(field_name("commonIEsError"), "common_ies_error");
        assert_eq!(field_name("type"), "r#type");
        assert_eq!(type_name("msSUPLPOSINIT"), "MsSuplPosInit");
        assert_eq!(type_name("ri0-25"), "Ri0_25");
    }
}
