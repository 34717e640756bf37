//! A handset's modem log, as QCSuper and SCAT write it: NAS in GSMTAP, and IP packets in UDP.

use std::collections::VecDeque;

use sostrace_codec::nas::{MessageType, Pdu, System};

use super::data::{Data, Hosts, Origin, Route, Socket};
use super::duplicates::{Sighting, digest};
use super::{Layers, ip};
use crate::capture::{Content, limits};
use crate::{Endpoint, Protocol, Timestamp};

const GSMTAP_PORT: u16 = 4729;
/// The payload types of GSMTAP version 2, and of version 3.
const LTE_NAS: u8 = 0x12;
const NAS_EPS: u16 = 0x0404;
const NAS_5GS: u16 = 0x0504;
const END_OF_METADATA: u16 = 0xfffe;
const UPLINK_FLAG: u16 = 0x4000;
/// The messages among which the other form of one is looked for.
const RECENT: usize = 8;

/// SCAT does not mark the direction, so the message's type has to tell.
const UPLINK: [MessageType; 17] = [
    MessageType::EPS_SERVICE_REQUEST,
    MessageType::EPS_ATTACH_REQUEST,
    MessageType::EPS_ATTACH_COMPLETE,
    MessageType::EPS_TRACKING_AREA_UPDATE_REQUEST,
    MessageType::EPS_EXTENDED_SERVICE_REQUEST,
    MessageType::EPS_AUTHENTICATION_RESPONSE,
    MessageType::EPS_IDENTITY_RESPONSE,
    MessageType::EPS_SECURITY_MODE_COMPLETE,
    MessageType::EPS_UPLINK_GENERIC_NAS_TRANSPORT,
    MessageType::FIVE_GS_REGISTRATION_REQUEST,
    MessageType::FIVE_GS_REGISTRATION_COMPLETE,
    MessageType::FIVE_GS_DEREGISTRATION_REQUEST,
    MessageType::FIVE_GS_SERVICE_REQUEST,
    MessageType::FIVE_GS_AUTHENTICATION_RESPONSE,
    MessageType::FIVE_GS_IDENTITY_RESPONSE,
    MessageType::FIVE_GS_SECURITY_MODE_COMPLETE,
    MessageType::FIVE_GS_UL_NAS_TRANSPORT,
];

/// A NAS message in GSMTAP.
struct Logged<'a> {
    system: System,
    is_marked_uplink: bool,
    /// Whether it is logged as it was on the air, which a modem does beside logging it plain.
    is_protected: bool,
    data: Data<'a>,
}

impl<'a> Logged<'a> {
    fn read(data: Data<'a>) -> Option<Self> {
        match *data.bytes {
            // SCAT's first version 3 was version 2 with a longer header.
            [2 | 3, words @ 4..=7, LTE_NAS, ..] => Some(Self {
                system: System::Eps,
                is_marked_uplink: data.u16(4)? & UPLINK_FLAG != 0,
                is_protected: *data.bytes.get(12)? == 1,
                data: data.after(4 * usize::from(words)),
            }),
            [3, 0, ..] => Some(Self {
                system: match data.u16(4)? {
                    NAS_EPS => System::Eps,
                    NAS_5GS => System::FiveGs,
                    _ => return None,
                },
                is_marked_uplink: false,
                is_protected: data.u16(6)? == 1,
                data: data.after(header_size(&data)?),
            }),
            _ => None,
        }
    }
}

/// SCAT rounds the stated size of a version 3 header up to words, and does not pad it to that.
fn header_size(data: &Data) -> Option<usize> {
    let (stated, mut size) = (4 * usize::from(data.u16(2)?), 8);
    while size < stated {
        if data.u16(size)? == END_OF_METADATA {
            let padding = data.bytes.get(size + 2..stated).unwrap_or_default();
            return Some(size + 2 + padding.iter().take_while(|&&octet| octet == 0).count());
        }
        size += 4 + usize::from(data.u16(size + 2)?);
    }
    (size < stated + 4).then_some(size)
}

/// What is remembered so that a message which is logged in both forms is read once.
#[derive(Default)]
pub(super) struct Modem {
    /// The digest of each message's plain form, whether it was logged protected, and when.
    recent: VecDeque<(u64, bool, Timestamp)>,
    logs_plain: bool,
}

impl Modem {
    fn is_other_form(&mut self, logged: &Logged, handset: Socket, time: Timestamp) -> bool {
        let Ok(pdu) = Pdu::decode(logged.system, logged.data.bytes) else { return false };
        self.logs_plain |= !logged.is_protected;
        if logged.is_protected && pdu.may_be_ciphered() && pdu.message().is_err() {
            return self.logs_plain;
        }
        let content = digest((handset, pdu.inner()));
        let twin = self.recent.iter().position(|&(known, is_protected, when)| {
            known == content
                && is_protected != logged.is_protected
                && time.abs_diff(when) < limits::COPY_WINDOW
        });
        if let Some(index) = twin {
            self.recent.remove(index);
            return true;
        }
        self.recent.truncate(RECENT - 1);
        self.recent.push_front((content, logged.is_protected, time));
        false
    }
}

impl Layers<'_> {
    /// Reads a UDP payload if it belongs to a modem log.
    pub(super) fn modem_log(
        &mut self,
        origin: &Origin,
        hosts: &Hosts,
        sockets: [Socket; 2],
        data: Data,
    ) -> Option<Content> {
        if data.length_is_known() && ip::fills(&data) {
            return Some(self.tunnel(|this| this.ip(origin, data)));
        }
        let has_port = sockets.iter().any(|socket| socket.port == GSMTAP_PORT);
        let is_nas = |it: &Logged| has_port || Pdu::decode(it.system, it.data.bytes).is_ok();
        let Some(logged) = Logged::read(data).filter(is_nas) else {
            let other = data.cut().map_or(Content::GSMTAP, Content::from);
            return has_port.then_some(other);
        };
        // SCAT tells a handset's SIMs apart by the loopback address that it sends to.
        let is_local = sockets[1].ip().is_some_and(|ip| ip.is_loopback());
        let handset = sockets[usize::from(is_local)].with_port(0);
        let sighting = Sighting::new(origin, hosts.identification.filter(|&id| id != 0));
        if self.out.duplicates.is_copy((sockets, data.bytes), sighting)
            || self.modem.is_other_form(&logged, handset, origin.time)
        {
            return Some(Content::Duplicate);
        }
        let kind = Pdu::decode(logged.system, logged.data.bytes).and_then(|pdu| pdu.message());
        let is_uplink = logged.is_marked_uplink || kind.is_ok_and(|it| UPLINK.contains(&it.kind));
        let uplink = Route { source: handset.into(), destination: Endpoint::default() };
        let route = if is_uplink { uplink } else { uplink.reversed() };
        let protocol =
            if logged.system == System::Eps { Protocol::NasEps } else { Protocol::Nas5gs };
        Some(self.out.deliver(origin, &route, protocol, logged.data))
    }
}
