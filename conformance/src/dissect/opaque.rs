//! BER whose type we do not have, such as a vendor's private extension, element by element.

use sostrace_codec::asn1::asn1_rs::{Any, Class, FromBer, Tag};

use super::Node;

const DEEPEST: usize = 8;

/// The elements that `encoding` consists of; none if it is not all BER.
pub fn elements(encoding: &[u8]) -> Vec<Node> {
    read(encoding, DEEPEST).unwrap_or_default()
}

fn read(mut rest: &[u8], depth: usize) -> Option<Vec<Node>> {
    let mut nodes = Vec::new();
    while !rest.is_empty() {
        let element;
        (rest, element) = Any::from_ber(rest).ok()?;
        let is_opened = element.header.is_constructed() && depth > 0;
        nodes.push(match is_opened.then(|| read(element.data, depth - 1)).flatten() {
            Some(children) => Node { children, ..Node::new(name(&element), "") },
            None => Node::new(name(&element), value(&element)),
        });
    }
    Some(nodes)
}

fn name(element: &Any<'_>) -> String {
    let class = match element.class() {
        Class::Universal => "UNIVERSAL ",
        Class::Application => "APPLICATION ",
        Class::ContextSpecific => "",
        Class::Private => "PRIVATE ",
    };
    format!("[{class}{}]", element.tag().0)
}

fn value(element: &Any<'_>) -> String {
    let meaning = match (element.class(), element.tag()) {
        (Class::Universal, Tag::Integer) => element.as_i64().ok().map(|own| own.to_string()),
        (Class::Universal, Tag::Utf8String | Tag::Ia5String | Tag::PrintableString) => {
            str::from_utf8(element.data).ok().map(str::to_owned)
        }
        _ => None,
    };
    meaning.unwrap_or_else(|| hex::encode(element.data))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_are_shown_by_their_tags_and_anything_else_is_left_alone() {
        let outer = elements(b"\xe1\x0a\x02\x01\xf4\x0c\x02B2\x85\x01\xff");
        let inner: Vec<_> = outer[0].children.iter().map(|own| [&own.name, &own.value]).collect();
        assert_eq!(outer[0].name, "[PRIVATE 1]");
        assert_eq!(inner, [["[UNIVERSAL 2]", "-12"], ["[UNIVERSAL 12]", "B2"], ["[5]", "ff"]]);
        assert!(elements(b"\x30\x05\x02").is_empty());
    }
}
