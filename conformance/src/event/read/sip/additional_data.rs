//! The blocks of additional data that Call-Info names (RFC 7852).

use quick_xml::events::Event as Xml;
use sostrace_codec::pidf::Presence;
use sostrace_codec::sip::{Message, Name, Part};

use super::{Reader, excerpt};
use crate::event::DefectKind;

const PROVIDER: &str = "ProviderInfo";
/// RFC 7852's other blocks. Those of vehicles (RFC 8147) come without a provider.
const PROVIDED: [&str; 4] = ["ServiceInfo", "DeviceInfo", "SubscriberInfo", "Comment"];
/// How many of Call-Info's blocks are read.
const MOST_BLOCKS: usize = 32;

struct Block<'m> {
    kind: &'m str,
    /// Its DataProviderReference, if it comes by value and has one.
    provider: Option<String>,
}

pub fn read(reader: &mut Reader<'_>, message: &Message<'_>, is_initial_invite: bool) {
    let named = message.addresses(Name::CallInfo);
    let mut named = named.filter_map(|entry| Some((entry.emergency_call_data()?, entry.uri())));
    let mut blocks = Vec::new();
    for (kind, uri) in named.by_ref().take(MOST_BLOCKS) {
        let provider = message.part_for(uri).and_then(|part| {
            read_part(kind, part).unwrap_or_else(|fault| {
                let cause = format!("{}: {}", excerpt(kind), excerpt(&fault));
                reader.defect(DefectKind::AdditionalData, cause);
                None
            })
        });
        blocks.push(Block { kind, provider });
    }
    // Later in the call, the provider may have named itself already.
    if is_initial_invite
        && named.next().is_none()
        && let Some(block) = blocks.iter().find(|block| lacks_provider(block, &blocks))
        && !has_provider_in_location(message)
    {
        let cause = format!("{} without its {PROVIDER}", block.kind);
        reader.defect(DefectKind::AdditionalDataProvider, cause);
    }
}

fn is_among(kind: &str, kinds: &[&str]) -> bool {
    kinds.iter().any(|own| own.eq_ignore_ascii_case(kind))
}

/// A block that is given by reference, or cannot be read, may be any provider's.
fn lacks_provider(block: &Block<'_>, all: &[Block<'_>]) -> bool {
    let may_provide = |other: &Block<'_>| {
        let references = block.provider.as_ref().zip(other.provider.as_ref());
        is_among(other.kind, &[PROVIDER]) && references.is_none_or(|(own, its)| own == its)
    };
    is_among(block.kind, &PROVIDED) && !all.iter().any(may_provide)
}

/// An access network puts its own block into the PIDF-LO's `provided-by`.
fn has_provider_in_location(message: &Message<'_>) -> bool {
    let mut documents = message.parts().filter(|part| part.is(Presence::MEDIA_TYPE));
    documents.any(|part| memchr::memmem::find(part.body(), PROVIDER.as_bytes()).is_some())
}

/// The DataProviderReference of a block, or what is wrong with it.
fn read_part(kind: &str, part: Part<'_>) -> Result<Option<String>, String> {
    let is_of_rfc_7852 = is_among(kind, &[PROVIDER]) || is_among(kind, &PROVIDED);
    let is_xml = |suffix: &str| part.is(&format!("application/EmergencyCallData.{kind}{suffix}"));
    let is_wrapped = part.is_multipart() || part.is("application/pkcs7-mime");
    let is_utf_16 = matches!(part.body(), [0xfe, 0xff, ..] | [0xff, 0xfe, ..]);
    if is_wrapped || is_utf_16 || !(is_of_rfc_7852 || is_xml("+xml")) {
        return Ok(None);
    }
    let (root, provider) =
        outline(part.body()).map_err(|fault| format!("not well-formed XML: {fault}"))?;
    if is_of_rfc_7852 && !root.eq_ignore_ascii_case(&format!("EmergencyCallData.{kind}")) {
        return Err(format!("the XML document is a {root}"));
    }
    Ok(provider)
}

/// The name of a document's root, and the text of its DataProviderReference.
fn outline(document: &[u8]) -> Result<(String, Option<String>), String> {
    let mut xml = quick_xml::Reader::from_reader(document);
    let (mut root, mut provider, mut depth, mut is_in_reference) = (None, None, 0_usize, false);
    loop {
        let event = xml.read_event().map_err(|error| error.to_string())?;
        let was_in_reference = std::mem::take(&mut is_in_reference);
        match &event {
            Xml::Start(tag) | Xml::Empty(tag) => {
                if let Some(error) = tag.attributes().with_checks(false).find_map(Result::err) {
                    return Err(error.to_string());
                }
                let name = String::from_utf8_lossy(tag.local_name().into_inner());
                if depth == 0 && root.replace(name.to_string()).is_some() {
                    return Err("a second root element".into());
                }
                if matches!(event, Xml::Start(_)) {
                    is_in_reference = depth == 1 && name == "DataProviderReference";
                    depth += 1;
                }
            }
            Xml::End(_) => depth = depth.saturating_sub(1),
            Xml::Text(text) if was_in_reference => {
                provider = Some(String::from_utf8_lossy(text.trim_ascii()).into_owned());
            }
            Xml::Text(text) if depth == 0 && !text.trim_ascii().is_empty() => {
                return Err("text outside the root element".into());
            }
            Xml::Eof if depth > 0 => return Err("an element is not closed".into()),
            Xml::Eof => return Ok((root.ok_or("no root element")?, provider)),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_document_is_one_closed_element() {
        let block = b"<?xml version='1.0'?>\n<d:a xmlns:d='n'>\
            <d:DataProviderReference> 1@example.net </d:DataProviderReference><b/></d:a>\r\n";
        assert_eq!(outline(block), Ok(("a".into(), Some("1@example.net".into()))));
        for broken in ["", "text", "<a>", "<a></b>", "<a/><a/>", "<a/>text", "<a b=c/>", "<a>&</a>"]
        {
            assert!(outline(broken.as_bytes()).is_err(), "{broken}");
        }
    }

    #[test]
    fn a_block_needs_the_provider_that_it_refers_to() {
        let block =
            |kind, provider: Option<&str>| Block { kind, provider: provider.map(Into::into) };
        let device = block("DeviceInfo", Some("1"));
        assert!(lacks_provider(&device, &[]));
        assert!(lacks_provider(&device, &[block(PROVIDER, Some("2"))]));
        assert!(!lacks_provider(&device, &[block(PROVIDER, Some("1"))]));
        assert!(!lacks_provider(&device, &[block(PROVIDER, None)]));
        assert!(!lacks_provider(&block("eCall.MSD", None), &[]));
    }
}
