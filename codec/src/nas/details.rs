//! What a message says of the handset's registration and of its sessions.

use std::net::Ipv4Addr;

use super::elements::Elements;
use super::{Cause, FIVE_GS_SESSION, MessageType as M, eps, five_gs};
use crate::carrier::{Error, Reader};

const EPS_GUTI: u8 = 0x50;
const ESM_CONTAINER: u8 = 0x78;
const FIVE_GS_GUTI: u8 = 0x77;
const FIVE_GMM_CAUSE: u8 = 0x58;
const PDU_ADDRESS: u8 = 0x29;
const N1_SM_INFORMATION: u8 = 1;
const EMERGENCY_FALLBACK: u8 = 4;
const MANDATORY: &str = "NAS mandatory element";

/// What a plain message says of the handset's registration and of its sessions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Details {
    /// The S-TMSI (40 bits) or 5G-S-TMSI (48 bits) that a request names, or that the network
    /// assigns. It may stand in a GUTI.
    pub s_tmsi: Option<u64>,
    /// The cause of a reject, or why a session message is sent back unforwarded.
    pub cause: Option<Cause>,
    /// Whether a 5GS Service Request asks for the emergency services fallback.
    pub is_fallback: bool,
    /// The session management message that it is, or carries.
    pub session: Option<Session>,
}

/// A message about a PDN connection or a PDU session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Session {
    /// Its type.
    pub kind: M,
    /// The EPS bearer identity or the PDU session identity.
    pub id: u8,
    /// The procedure transaction identity.
    pub transaction: u8,
    /// Whether its request type is one for an emergency.
    pub emergency: bool,
    /// The cause of a reject or a release.
    pub cause: Option<Cause>,
    /// The IPv4 address that it gives the handset.
    pub ipv4: Option<Ipv4Addr>,
    /// The IPv6 interface identifier that it gives. NAS never carries the prefix.
    pub interface_id: Option<u64>,
}

impl Session {
    const fn new(kind: M, id: u8, transaction: u8) -> Self {
        let (cause, ipv4, interface_id) = (None, None, None);
        Self { kind, id, transaction, emergency: false, cause, ipv4, interface_id }
    }

    /// The PDN address of EPS and the PDU address of 5GS are laid out alike.
    fn read_address(&mut self, value: &[u8]) {
        let Some((kind, addresses)) = value.split_first() else { return };
        let (ipv6, ipv4) = match kind & 7 {
            1 => (None, addresses.first_chunk()),
            2 => (addresses.first_chunk(), None),
            3 => (addresses.first_chunk(), addresses.get(8..).and_then(<[u8]>::first_chunk)),
            _ => return,
        };
        // Zeros leave the address to DHCP.
        self.ipv4 = ipv4.map(|&own| Ipv4Addr::from(own)).filter(|own| !own.is_unspecified());
        self.interface_id = ipv6.map(|&own| u64::from_be_bytes(own)).filter(|own| *own != 0);
    }
}

fn number(octets: &[u8]) -> u64 {
    octets.iter().fold(0, |sum, &octet| sum << 8 | u64::from(octet))
}

fn eps_s_tmsi(identity: &[u8]) -> Option<u64> {
    const GUTI: u8 = 6;
    (identity.len() == 11 && identity[0] & 7 == GUTI).then(|| number(&identity[6..]))
}

fn five_gs_s_tmsi(identity: &[u8]) -> Option<u64> {
    const GUTI: u8 = 2;
    const S_TMSI: u8 = 4;
    matches!((identity.first()? & 7, identity.len()), (GUTI, 11) | (S_TMSI, 7))
        .then(|| number(&identity[identity.len() - 6..]))
}

pub(super) fn read_eps(reader: Reader<'_>) -> Result<Details, Error> {
    let parts = eps::Parts::read(reader)?;
    let [first, second, third, fourth] = parts.mandatory;
    let mut details = Details::default();
    let mut carried = None;
    match parts.kind {
        M::EPS_ATTACH_REQUEST => (details.s_tmsi, carried) = (eps_s_tmsi(second), Some(fourth)),
        M::EPS_ATTACH_ACCEPT => carried = Some(third),
        M::EPS_DETACH_REQUEST | M::EPS_TRACKING_AREA_UPDATE_REQUEST => {
            details.s_tmsi = eps_s_tmsi(second);
        }
        M::EPS_GUTI_REALLOCATION_COMMAND => details.s_tmsi = eps_s_tmsi(first),
        M::EPS_ATTACH_REJECT | M::EPS_TRACKING_AREA_UPDATE_REJECT | M::EPS_SERVICE_REJECT => {
            details.cause = first.first().copied().map(Cause::Emm);
        }
        _ => carried = Some(reader.rest()),
    }
    parts.walk(|id, value| match (parts.kind, id) {
        (M::EPS_ATTACH_ACCEPT | M::EPS_TRACKING_AREA_UPDATE_ACCEPT, EPS_GUTI) => {
            details.s_tmsi = eps_s_tmsi(value.rest());
        }
        (M::EPS_ATTACH_REJECT, ESM_CONTAINER) => carried = Some(value.rest()),
        _ => {}
    })?;
    Ok(Details { session: carried.and_then(eps_session), ..details })
}

fn eps_session(bytes: &[u8]) -> Option<Session> {
    let parts =
        eps::Parts::read(Reader::new(bytes)).ok().filter(|own| own.kind.is_for_session())?;
    let mut session = Session::new(parts.kind, bytes[0] >> 4, bytes[1]);
    let octet = parts.mandatory[0].first().copied();
    match parts.kind {
        // A request has no bearer yet. Insisting on that keeps ciphertext from passing for one.
        M::EPS_PDN_CONNECTIVITY_REQUEST => {
            session.emergency = session.id == 0 && matches!(octet? & 15, 4 | 6);
        }
        M::EPS_ACTIVATE_DEFAULT_BEARER_REQUEST => session.read_address(parts.mandatory[2]),
        M::EPS_PDN_CONNECTIVITY_REJECT | M::EPS_DEACTIVATE_BEARER_REQUEST => {
            session.cause = octet.map(Cause::Esm);
        }
        _ => {}
    }
    Some(session)
}

pub(super) fn read_five_gs(whole: Reader<'_>) -> Result<Details, Error> {
    let (mut reader, mut details) = (whole, Details::default());
    match five_gs::read_header(&mut reader)? {
        kind @ (M::FIVE_GS_REGISTRATION_REQUEST
        | M::FIVE_GS_DEREGISTRATION_REQUEST
        | M::FIVE_GS_SERVICE_REQUEST) => {
            let service = reader.u8(MANDATORY)? >> 4;
            details.is_fallback =
                (kind, service) == (M::FIVE_GS_SERVICE_REQUEST, EMERGENCY_FALLBACK);
            details.s_tmsi = five_gs_s_tmsi(reader.prefixed(2, MANDATORY)?.rest());
        }
        M::FIVE_GS_REGISTRATION_ACCEPT => {
            reader.prefixed(1, MANDATORY)?;
            details.s_tmsi = assigned_s_tmsi(reader);
        }
        M::FIVE_GS_CONFIGURATION_UPDATE_COMMAND => details.s_tmsi = assigned_s_tmsi(reader),
        M::FIVE_GS_REGISTRATION_REJECT | M::FIVE_GS_SERVICE_REJECT => {
            details.cause = Some(Cause::FiveGmm(reader.u8(MANDATORY)?));
        }
        M::FIVE_GS_UL_NAS_TRANSPORT | M::FIVE_GS_DL_NAS_TRANSPORT => return read_transport(reader),
        kind if kind.is_for_session() => details.session = five_gs_session(whole),
        _ => {}
    }
    Ok(details)
}

/// The GUTI comes first, so an element that is broken after it does not hide it.
fn assigned_s_tmsi(elements: Reader<'_>) -> Option<u64> {
    let mut found = None;
    _ = Elements { fixed: &[(0x46, 1), (0x47, 7)], extended: true }.walk(elements, |id, value| {
        if id == FIVE_GS_GUTI {
            found = found.or(five_gs_s_tmsi(value.rest()));
        }
    });
    found
}

fn read_transport(mut reader: Reader<'_>) -> Result<Details, Error> {
    let is_session = reader.u8(MANDATORY)? & 15 == N1_SM_INFORMATION;
    let payload = Reader::new(reader.prefixed(2, MANDATORY)?.rest());
    let session = five_gs_session(payload).filter(|_| is_session);
    let mut details = Details { session, ..Details::default() };
    five_gs::TRANSPORT_ELEMENTS.walk(reader, |id, value| match (id, &mut details.session) {
        // The request types "initial emergency request" and "existing emergency PDU session".
        (0x83 | 0x84, Some(session)) => session.emergency = true,
        (FIVE_GMM_CAUSE, _) => details.cause = value.rest().first().copied().map(Cause::FiveGmm),
        _ => {}
    })?;
    Ok(details)
}

fn five_gs_session(mut reader: Reader<'_>) -> Option<Session> {
    let [FIVE_GS_SESSION, id, transaction, kind] = *reader.take(4, MANDATORY).ok()? else {
        return None;
    };
    let mut session = Session::new(M(u16::from_be_bytes([FIVE_GS_SESSION, kind])), id, transaction);
    match session.kind {
        M::FIVE_GS_SESSION_ESTABLISHMENT_REJECT | M::FIVE_GS_SESSION_RELEASE_COMMAND => {
            session.cause = reader.u8(MANDATORY).ok().map(Cause::FiveGsm);
        }
        // An accept whose address cannot be found is still an accept.
        M::FIVE_GS_SESSION_ESTABLISHMENT_ACCEPT => _ = read_accept(reader, &mut session),
        _ => {}
    }
    Some(session)
}

fn read_accept(mut reader: Reader<'_>, session: &mut Session) -> Result<(), Error> {
    reader.u8("NAS PDU session type")?;
    reader.prefixed(2, "NAS QoS rules")?;
    reader.prefixed(1, "NAS session AMBR")?;
    Elements { fixed: &[(0x56, 1), (0x59, 1)], extended: true }.walk(reader, |id, value| {
        if id == PDU_ADDRESS {
            session.read_address(value.rest());
        }
    })
}
