//! What a plain NAS message means for the UE's bearers, and what it offers for finding its call.

use std::net::{IpAddr, Ipv6Addr};

use sostrace_codec::nas::{Details, Message, MessageType as M, Session};

use crate::event::{BearerSignal, Clues, Token, Wish};

const LINK_LOCAL: u128 = 0xfe80 << 112;

/// A UE that moves between 5GS and EPS keeps these 40 bits (TS 23.003 clause 2.10.2).
pub fn temporary_identity(s_tmsi: u64) -> Token {
    Token::of(("s-tmsi", s_tmsi & 0xff_ffff_ffff))
}

pub fn add_clues(message: &Message<'_>, details: &Details, clues: &mut Clues) {
    (clues.caller.imsi, clues.caller.imei) = (message.identities.imsi, message.identities.imei);
    clues.temporary = details.s_tmsi.map(temporary_identity).or(clues.temporary);
    let Some(session) = details.session else { return };
    let link_local =
        session.interface_id.map(|id| Ipv6Addr::from_bits(LINK_LOCAL | u128::from(id)));
    clues.ue_addresses.extend(session.ipv4.map(IpAddr::from));
    clues.ue_addresses.extend(link_local.map(IpAddr::from));
}

/// With the type of the message that gives it, which may be one that is carried.
pub fn signal(message: &Message<'_>, details: &Details) -> Option<(M, BearerSignal)> {
    let session = details.session;
    let causes = [details.cause, session.and_then(|own| own.cause)];
    let emergency = message.emergency || session.is_some_and(|own| own.emergency);
    let signal = match message.kind {
        M::EPS_ATTACH_REQUEST | M::FIVE_GS_REGISTRATION_REQUEST => {
            BearerSignal::Request { wish: Wish::Registration, emergency }
        }
        M::FIVE_GS_SERVICE_REQUEST => {
            let wish = if details.is_fallback { Wish::Fallback } else { Wish::Service };
            BearerSignal::Request { wish, emergency }
        }
        M::EPS_ATTACH_ACCEPT | M::FIVE_GS_REGISTRATION_ACCEPT => {
            BearerSignal::Accept { wish: Wish::Registration, session: session.map(|own| own.id) }
        }
        M::FIVE_GS_SERVICE_ACCEPT => BearerSignal::Accept { wish: Wish::Service, session: None },
        M::EPS_ATTACH_REJECT
        | M::EPS_AUTHENTICATION_REJECT
        | M::FIVE_GS_REGISTRATION_REJECT
        | M::FIVE_GS_AUTHENTICATION_REJECT => {
            BearerSignal::Reject { wish: Wish::Registration, causes }
        }
        M::FIVE_GS_SERVICE_REJECT => BearerSignal::Reject { wish: Wish::Service, causes },
        M::EPS_DETACH_REQUEST
        | M::FIVE_GS_DEREGISTRATION_REQUEST
        | M::FIVE_GS_NETWORK_DEREGISTRATION_REQUEST => BearerSignal::Detach,
        carrier => return session_signal(carrier, &session?, details),
    };
    Some((message.kind, signal))
}

fn session_signal(carrier: M, session: &Session, details: &Details) -> Option<(M, BearerSignal)> {
    let (causes, emergency) = ([details.cause, session.cause], session.emergency);
    let (pdn, pdu) = (Wish::Session(session.transaction), Wish::Session(session.id));
    let accept = |wish| BearerSignal::Accept { wish, session: Some(session.id) };
    let signal = match (session.kind, carrier) {
        (M::EPS_PDN_CONNECTIVITY_REQUEST, _) => BearerSignal::Request { wish: pdn, emergency },
        (M::EPS_ACTIVATE_DEFAULT_BEARER_REQUEST, _) => accept(pdn),
        (M::EPS_PDN_CONNECTIVITY_REJECT, _) => BearerSignal::Reject { wish: pdn, causes },
        // Only its carrier has the request type.
        (M::FIVE_GS_SESSION_ESTABLISHMENT_REQUEST, M::FIVE_GS_UL_NAS_TRANSPORT) => {
            BearerSignal::Request { wish: pdu, emergency }
        }
        // The AMF sends back what it does not forward.
        (M::FIVE_GS_SESSION_ESTABLISHMENT_REQUEST, M::FIVE_GS_DL_NAS_TRANSPORT) => {
            return Some((carrier, BearerSignal::Reject { wish: pdu, causes }));
        }
        (M::FIVE_GS_SESSION_ESTABLISHMENT_ACCEPT, _) => accept(pdu),
        (M::FIVE_GS_SESSION_ESTABLISHMENT_REJECT, _) => BearerSignal::Reject { wish: pdu, causes },
        (M::EPS_DEACTIVATE_BEARER_REQUEST | M::FIVE_GS_SESSION_RELEASE_COMMAND, _) => {
            BearerSignal::SessionRelease(session.id)
        }
        _ => return None,
    };
    Some((session.kind, signal))
}
