//! The dialogue portion.

use super::*;
use crate::asn1::schema::{Entry, Key};
use crate::asn1::{Bits, Codec};

/// 0.0.17.773.1.1.1 and 0.0.17.773.1.2.1.
const STRUCTURED: &[u8] = &[0x00, 0x11, 0x86, 0x05, 0x01, 0x01, 0x01];
const UNSTRUCTURED: &[u8] = &[0x00, 0x11, 0x86, 0x05, 0x01, 0x02, 0x01];
const VERSION_1: Option<Bits<'static>> = Some(Bits::new(&[0x80], 1));

pub(super) static SYNTAXES: &[Entry] = &[
    Entry {
        key: Key::ObjectIdentifier(STRUCTURED),
        name: "dialogue-as-id",
        value: Some(&DIALOGUE_PDU_TYPE.root()),
    },
    Entry {
        key: Key::ObjectIdentifier(UNSTRUCTURED),
        name: "uniDialogue-as-id",
        value: Some(&UNI_DIALOGUE_PDU_TYPE.root()),
    },
];

impl<'a> External<'a> {
    /// A dialogue portion with this PDU, which is encoded into `scratch`.
    pub fn new_dialogue(pdu: &DialoguePdu<'_>, scratch: &mut Scratch<'a>) -> Result<Self, Error> {
        scratch.encode(pdu).map(Self::structured)
    }

    pub(crate) fn structured(encoded_pdu: &'a [u8]) -> Self {
        Self {
            direct_reference: Some(ObjectIdentifier::new(STRUCTURED)),
            ..Self::new(ExternalEncoding::SingleAsn1Type(encoded_pdu))
        }
    }

    /// Decodes the dialogue PDU, if it holds one. A unidirectional one is given as a request.
    pub fn dialogue(&self) -> Result<Option<DialoguePdu<'a>>, Error> {
        let syntax = self.direct_reference.map(|id| id.as_bytes());
        let encoding = match self.encoding {
            ExternalEncoding::SingleAsn1Type(encoding) => Some(encoding),
            ExternalEncoding::OctetAligned(octets) => octets.as_slice(),
            ExternalEncoding::Arbitrary(_) => None,
        };
        encoding
            .filter(|_| matches!(syntax, Some(STRUCTURED | UNSTRUCTURED)))
            .map(Codec::decode)
            .transpose()
    }
}

impl<'a> DialoguePdu<'a> {
    /// A request (AARQ) that proposes this application context.
    pub fn request(context: ObjectIdentifier<'a>) -> Self {
        Self::DialogueRequest(DialogueRequest {
            protocol_version: VERSION_1,
            ..DialogueRequest::new(context)
        })
    }

    /// A response (AARE) that accepts this application context.
    pub fn accept(context: ObjectIdentifier<'a>) -> Self {
        let response = DialogueResponse::new(context, 0, SourceDiagnostic::DialogueServiceUser(0));
        Self::DialogueResponse(DialogueResponse { protocol_version: VERSION_1, ..response })
    }
}
