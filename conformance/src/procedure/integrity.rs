//! What is wrong with a message by itself, at whatever step it stands.

use super::prelude::*;
use crate::event::{Defect, DefectKind, Event, Fact};
use crate::model::flaw::Flawed;

rules! {
    /// The message breaks its protocol's encoding, or lacks what is needed to tell what it is. It
    /// joins its call by the fields before the fault, and stands in its step as far as those tell.
    UNDECODABLE = "message-undecodable", Error, Encoding,
        "a message does not decode", "the protocol's own specification";
    /// The octets or the elements of a location estimate are no shape that may stand there.
    INVALID_SHAPE = "invalid-shape", Error, Encoding,
        "a location estimate is no valid shape", "TS 23.032, clause 7";
    /// A `cid:` URI in Geolocation names a part of the message's own body.
    DANGLING_CID = "geolocation-dangling-cid", Error, Encoding,
        "Geolocation names a body part that is not there", "RFC 6442, section 4.1";
    /// The service URN, the IMEI URN, Geolocation, Geolocation-Routing, Resource-Priority and the
    /// other headers that an emergency call relies on follow their grammars.
    EMERGENCY_HEADER = "invalid-emergency-header", Error, Encoding,
        "an emergency header is invalid", "the header's own RFC";
    /// A `geo:` URI has no rules for keeping the location or passing it on, so a PSAP need not
    /// understand it.
    GEO_URI = "geolocation-geo-uri", Warning, Encoding,
        "Geolocation holds a geo: URI", "RFC 6442, section 4.1";
    /// A request without Geolocation may come from a node that does not know 424. A proxy that has
    /// added the location deals with the 424 itself.
    BAD_LOCATION_UNASKED = "geolocation-424-unasked", Warning, Cited,
        "424 answers a request that has no Geolocation", "RFC 6442, section 4.3";
    /// A block that Call-Info names in the message's own body is well-formed XML, and of the kind
    /// that `purpose` says.
    ADDITIONAL_DATA = "additional-data-invalid", Warning, Encoding,
        "a block of additional data is invalid", "RFC 7852, section 6.1";
    /// Whoever adds a ServiceInfo, DeviceInfo, SubscriberInfo or Comment to the INVITE adds a
    /// ProviderInfo with the same DataProviderReference.
    ADDITIONAL_DATA_PROVIDER = "additional-data-without-provider", Warning, Encoding,
        "additional data does not say who provides it", "RFC 7852, section 4.1";
    /// The location object is well-formed XML in the namespaces of PIDF-LO, with a valid shape or
    /// civic address.
    INVALID_PIDF = "invalid-pidf-lo", Error, Encoding,
        "the PIDF-LO is invalid", "RFC 5491, section 5";
    /// The document's meaning is plain, and a strict receiver may refuse it: a shape has no
    /// `srsName`, say, or a time is no time. `docs/codec.md` lists what counts.
    XML_DEVIATION = "xml-deviation", Warning, Encoding,
        "a PIDF-LO, HELD or MLP document departs from its standard", "RFC 5491, section 5";
    /// MLP may give a shape in any reference system. Only WGS 84, in degrees or as UTM, is
    /// converted. Any other counts as a location, and is compared with nothing.
    POSITION_NOT_CONVERTED = "position-not-converted", Note, Encoding,
        "a position is in a reference system that is not converted", "MLP 3.5, section 5.3.14.2";
    /// RANAP writes the digits of a three-digit MNC in order, and MAP puts the third one first. Real
    /// nodes send either order in RANAP. Where RANAP has the very octets of a network that the call's
    /// MAP messages name, both are taken for that network.
    MNC_DIGIT_ORDER = "mnc-digit-order", Note, Encoding,
        "RANAP and MAP write a three-digit MNC in the same order", "TS 25.413, clause 9.2.3.55";
    /// sendRoutingInfoForLCS belongs in locationSvcGatewayContext-v3, and the other location
    /// operations in locationSvcEnquiryContext-v3. Another version may be proposed, and not accepted.
    /// The context is checked where it stands in the same message as the operation or its result.
    MAP_CONTEXT = "map-wrong-context", Warning, Encoding,
        "a MAP operation is outside its application context", "TS 29.002, clause 17.3.2";
    /// The message can be followed, and a strict receiver may refuse it.
    SIP_SYNTAX = "sip-syntax", Warning, Encoding,
        "a SIP message breaks the grammar", "RFC 3261, section 25";
    /// The body has a content coding that is not known, or decodes to more than 1 MiB. That is legal,
    /// and a location in it cannot be judged, so the call is inconclusive.
    BODY_NOT_READ = "sip-body-not-read", Note, Encoding,
        "a SIP body cannot be decoded", "RFC 3261, section 20.12";
    /// LPP inside ciphered NAS cannot be judged. Capture on SLs, or use null ciphering in the lab.
    /// Ciphered NAS counts as not captured, so it leaves no call inconclusive.
    NAS_CIPHERED = "nas-ciphered", Note, Cited,
        "the caller's NAS messages are ciphered", "TS 24.301, clause 4.4.5";
}

const BAD_LOCATION_INFORMATION: u16 = 424;

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![
        machine(None, "each message", |call| &call.flawed)
            .at_any(&[], likely_step)
            .check(&UNDECODABLE, |it| {
                defects(it.event, DefectKind::Undecodable, "a well-formed message")
            })
            .check(&INVALID_SHAPE, |it| {
                defects(it.event, DefectKind::InvalidShape, "a valid shape")
            })
            .check(&SIP_SYNTAX, |it| defects(it.event, DefectKind::SipSyntax, "valid SIP"))
            .check(&DANGLING_CID, |it| {
                defects(it.event, DefectKind::DanglingCid, "a body part with that Content-ID")
            })
            .check(&EMERGENCY_HEADER, |it| {
                defects(it.event, DefectKind::EmergencyHeader, "a header that follows its grammar")
            })
            .check(&GEO_URI, |it| defects(it.event, DefectKind::GeoUri, "a cid: or a location URI"))
            .check(&ADDITIONAL_DATA, |it| {
                defects(it.event, DefectKind::AdditionalData, "the block that Call-Info names")
            })
            .check(&ADDITIONAL_DATA_PROVIDER, |it| {
                defects(it.event, DefectKind::AdditionalDataProvider, "each block's provider")
            })
            .check(&MAP_CONTEXT, |it| {
                defects(it.event, DefectKind::MapContext, "the operation's own context")
            })
            .check(&INVALID_PIDF, |it| {
                defects(it.event, DefectKind::InvalidPidf, "a valid location object")
            })
            .check(&XML_DEVIATION, |it| {
                defects(it.event, DefectKind::XmlDeviation, "a document that follows its standard")
            })
            .check(&POSITION_NOT_CONVERTED, |it| {
                defects(it.event, DefectKind::UnconvertedPosition, "WGS 84, in degrees or as UTM")
            })
            .check(&MNC_DIGIT_ORDER, |it| {
                defects(it.event, DefectKind::MncDigitOrder, "each protocol's own digit order")
            })
            .check(&BODY_NOT_READ, |it| {
                let unread = defects(it.event, DefectKind::UnreadBody, "a body that can be read");
                unread.map(|breach| breach.leaving_open_if(true))
            })
            .check(&NAS_CIPHERED, ciphered)
            .end(),
        machine(None, "each SIP request", |call| {
            call.sip.iter().filter(|it| it.status() == Some(BAD_LOCATION_INFORMATION))
        })
        .at_any(&[], |_| None)
        .check(&BAD_LOCATION_UNASKED, |it| {
            let cited = [it.response.filter(|_| !it.sip.has_geolocation)?, it.request];
            Some(breach(cited, "another status for a request without Geolocation", "424"))
        })
        .end(),
    ]
}

fn defects<'a>(
    event: &'a Event,
    kind: DefectKind,
    expected: &'static str,
) -> impl Iterator<Item = Breach<'a>> {
    event.defects().iter().filter(move |defect| defect.kind == kind).map(
        move |Defect { cause, offset, clause, .. }| {
            let offset = offset.map_or(String::new(), |offset| format!(" at byte {offset}"));
            let sort = cause.split(", found").next().unwrap_or(cause);
            breach([event], expected, format!("{cause}{offset}"))
                .caused_by(sort)
                .resting_on(clause.or_else(|| specification(event, kind)))
        },
    )
}

/// What defines the encoding, for the rules that hold for several protocols.
fn specification(event: &Event, kind: DefectKind) -> Option<&'static str> {
    let is_held = event.name.starts_with("HELD") || event.name == "PIDF-LO";
    Some(match (kind, event.interface) {
        (DefectKind::InvalidShape, Le) if !is_held => "MLP 3.5, section 5.2.2",
        (DefectKind::XmlDeviation, Le) if !is_held => "MLP 3.5, section 5.3",
        (DefectKind::InvalidShape, Le | Lost) => "RFC 5491, section 5",
        (DefectKind::InvalidShape, Nl1 | Nl2 | Ngmlc) => "TS 29.572, clause 6.1.6",
        (DefectKind::InvalidShape, _) => "TS 23.032, clause 7",
        (DefectKind::Undecodable, interface) => match interface {
            Sip => "RFC 3261, section 25",
            Le if is_held => "RFC 5985, section 7",
            Le => "MLP 3.5, section 5.2",
            Lost => "RFC 5222, section 15",
            Lh | Lg => "TS 29.002, clause 17",
            Iu => "TS 25.413, clause 9.3",
            Slg => "TS 29.172, clause 7",
            Slh => "TS 29.173, clause 6",
            S6a => "TS 29.272, clause 7",
            Cx => "RFC 6733, section 4",
            _ if matches!(event.fact, Fact::Lpp(_)) => "TS 37.355, clause 6",
            Sls => "TS 29.171, clause 7",
            Nl1 | Nl2 | Nl6 | Ngmlc => "TS 29.500, clause 5.4",
            _ => return None,
        },
        _ => return None,
    })
}

fn ciphered<'a>(it: &Flawed<'a>) -> Option<Breach<'a>> {
    matches!(it.event.fact, Fact::CipheredNas)
        .then(|| breach([it.event], "null ciphering", "a ciphered message, which may hold LPP"))
}

/// The step of a message that is too broken for any procedure to place.
fn likely_step(it: &Flawed<'_>) -> Option<Step> {
    let (at_setup, later) = match (it.event.interface, it.event.sip().map(|sip| sip.method)) {
        (Sip, Some(Method::Invite)) => (CS_2, None),
        (Lh, _) => (CS_4, Some(LP_2)),
        (Lg, _) => (CS_6, Some(LP_4)),
        (Iu, _) if it.is_located_over_map => (CS_9, Some(ALR_3)),
        (S6a, _) => (CID_2, Some(CID_2)),
        (Sls | Supl, _) => (EF_1, Some(EF_1)),
        _ => return None,
    };
    if it.is_call_up { later } else { Some(at_setup) }
}
