//! Diameter, ISUP, GTP and NAS.

use sostrace_codec::carrier::Error;
use sostrace_codec::diameter::{self, Avp, AvpCode, Avps, Format};
use sostrace_codec::ss7::isup;
use sostrace_codec::{gtp, nas};

use super::units::{self, Coding};
use super::{Node, Place, dissect};
use crate::Protocol;

/// Grouped AVPs below this are shown as octets.
const MAX_GROUP_DEPTH: usize = 16;

pub fn diameter(bytes: &[u8]) -> Node {
    Node::read("Diameter", |node| {
        let diameter::Message { header, avps, .. } = diameter::Message::decode_partly(bytes)?;
        node.value = format!(
            "{} {}",
            header.command,
            if header.is_request() { "request" } else { "answer" }
        );
        node.add("application", header.application);
        node.add("flags", format_args!("{:#04x}", header.flags));
        node.add("hop-by-hop", format_args!("{:#010x}", header.hop_by_hop));
        node.add("end-to-end", format_args!("{:#010x}", header.end_to_end));
        add_avps(node, avps, bytes, 0);
        diameter::Message::decode(bytes).map(drop)
    })
}

fn add_avps(parent: &mut Node, avps: Avps<'_>, message: &[u8], depth: usize) {
    for avp in avps {
        let own = parent.add(avp.code(), "");
        own.place = Place::within(message, avp.data(), avp.data());
        if avp.code().format() == Some(Format::Grouped) && depth < MAX_GROUP_DEPTH {
            add_avps(own, avp.as_group(), message, depth + 1);
        } else {
            own.value = avp_value(&avp).unwrap_or_else(|| hex::encode(avp.data()));
        }
    }
}

fn avp_value(avp: &Avp<'_>) -> Option<String> {
    let coding = match (avp.code(), avp.code().format()?) {
        (AvpCode::LOCATION_ESTIMATE, _) => Coding::Position,
        (AvpCode::VELOCITY_ESTIMATE, _) => Coding::Velocity,
        (AvpCode::ECGI | AvpCode::E_UTRAN_CELL_GLOBAL_IDENTITY, _) => Coding::Ecgi,
        (AvpCode::CELL_GLOBAL_IDENTITY | AvpCode::SERVICE_AREA_IDENTITY, _) => Coding::Area,
        (AvpCode::VISITED_PLMN_ID, _) => Coding::Plmn,
        (AvpCode::FRAMED_IP_ADDRESS, _) => Coding::Ip,
        (_, Format::Text) => Coding::Text,
        (AvpCode::HORIZONTAL_ACCURACY, _) => return units::horizontal(avp.as_u32()?.into()),
        (AvpCode::VERTICAL_ACCURACY, _) => return units::vertical(avp.as_u32()?.into()),
        (_, Format::Unsigned32) => return Some(avp.as_u32()?.to_string()),
        (_, Format::Digits) => return Some(avp.as_digits().to_string()),
        (_, Format::Address) => return Some(avp.as_address()?.to_string()),
        _ => return None,
    };
    Some(coding.show(avp.data()))
}

pub fn isup(bytes: &[u8]) -> Node {
    Node::read("ISUP", |node| -> Result<(), Error> {
        let message = isup::Message::decode(bytes)?;
        node.value = message.kind().to_string();
        node.add("circuit", message.circuit());
        node.add_each("cause", message.cause());
        if let Some(initial) = isup::InitialAddress::of(&message) {
            node.add("calling party's category", initial.category);
            node.add("called party number", initial.called.digits);
            node.add_each("calling party number", initial.calling.map(|number| number.digits));
            node.add_each("generic number", initial.generic.map(|(_, number)| number.digits));
            node.add_each("generic digits", initial.generic_digits.map(|(_, digits)| digits));
        }
        for (code, value) in message.optional() {
            node.add(format_args!("optional parameter {code}"), hex::encode(value));
        }
        Ok(())
    })
}

pub fn gtp(bytes: &[u8]) -> Node {
    Node::read("GTP", |node| -> Result<(), Error> {
        let message = gtp::Message::decode(bytes)?;
        let header = message.header();
        node.value = header.kind.to_string();
        node.add("version", header.kind.version());
        node.add("TEID", teid(header.teid));
        node.add_each("sequence number", header.sequence);
        if header.kind.is_sv() {
            add_sv(node, &message.sv()?);
            return Ok(());
        }
        let session = message.session()?;
        node.add_each("cause", session.cause);
        node.add_each("IMSI", session.imsi);
        node.add_each("MSISDN", session.msisdn);
        node.add_each("IMEI", session.imei);
        node.add_each("end user address", session.ipv4);
        node.add_each("end user address", session.ipv6);
        node.add_each("APN", session.apn);
        node.add_each("control plane TEID", session.control_teid.map(teid));
        node.add_each("user plane TEID", session.data_teid.map(teid));
        node.add_each("node address", session.node);
        Ok(())
    })
}

fn add_sv(node: &mut Node, sv: &gtp::Sv<'_>) {
    let size = |octets: &[u8]| format!("{} octets", octets.len());
    node.add_each("cause", sv.cause);
    node.add_each("SRVCC cause", sv.srvcc_cause);
    node.add_each("IMSI", sv.imsi);
    node.add_each("IMEI", sv.imei);
    node.add_each("C-MSISDN", sv.msisdn);
    node.add_each("STN-SR", sv.stn_sr);
    node.add_each("emergency", sv.is_emergency().then_some(true));
    let has_started = sv.flags & gtp::Sv::TRANSFER_STARTED != 0;
    node.add_each("session transfer started", has_started.then_some(true));
    node.add_each("control plane TEID", sv.control_teid.map(teid));
    node.add_each("node address", sv.node);
    node.add_each("MM context for E-UTRAN", sv.eutran_context.map(size));
    node.add_each("source to target container", sv.source_container.map(size));
    node.add_each("target to source container", sv.target_container.map(size));
    node.add_each("target cell", sv.target_cell);
}

fn teid(teid: u32) -> String {
    format!("{teid:#010x}")
}

pub fn nas(system: nas::System, bytes: &[u8]) -> Node {
    let name = if system == nas::System::Eps { "EPS NAS" } else { "5GS NAS" };
    Node::read(name, |node| -> Result<(), Error> {
        let pdu = nas::Pdu::decode(system, bytes)?;
        node.add("security header type", pdu.security_header());
        node.add_each("sequence number", pdu.sequence());
        let message = match pdu.message() {
            Err(_) if pdu.may_be_ciphered() => {
                node.value = "ciphered".to_owned();
                return Ok(());
            }
            message => message?,
        };
        node.value = message.kind.to_string();
        add_identities(node, &message.identities);
        node.add_each("emergency", message.emergency.then_some(true));
        node.add_each("ciphering algorithm", message.ciphering_algorithm);
        pdu.details().iter().for_each(|details| add_details(node, message.kind, details));
        if let Some(container) = message.container {
            node.add("container type", container.kind);
            node.add("additional information", hex::encode(container.additional_information));
            let payload = node.add("container", hex::encode(container.payload));
            payload.children.extend(message.lpp().map(|lpp| dissect(Protocol::Lpp, lpp)));
        }
        Ok(())
    })
}

fn add_details(node: &mut Node, kind: nas::MessageType, details: &nas::Details) {
    node.add_each("S-TMSI", details.s_tmsi.map(|own| format!("{own:#012x}")));
    node.add_each("emergency services fallback", details.is_fallback.then_some(true));
    node.add_each("cause", details.cause);
    let Some(session) = details.session else { return };
    let node = if session.kind == kind { node } else { node.add("session message", session.kind) };
    node.add("bearer or session identity", session.id);
    node.add("procedure transaction", session.transaction);
    node.add_each("emergency", session.emergency.then_some(true));
    node.add_each("cause", session.cause);
    node.add_each("IPv4 address", session.ipv4);
    node.add_each(
        "IPv6 interface identifier",
        session.interface_id.map(|own| format!("{own:016x}")),
    );
}

/// Call control and mobility management. RANAP carries other protocols too, which stay octets.
pub fn circuit_nas(bytes: &[u8]) -> Option<Node> {
    let message = nas::cs::Message::decode(bytes).ok()?;
    let mut node = Node::new("NAS", message.kind);
    node.add("transaction", message.transaction);
    node.add_each("service type", message.service);
    add_identities(&mut node, &message.identities);
    node.add_each("called party number", message.called);
    node.add_each("calling party number", message.calling);
    node.add_each("emergency category", message.emergency_category);
    node.add_each("cause", message.cause);
    Some(node)
}

fn add_identities(node: &mut Node, identities: &nas::Identities) {
    node.add_each("IMSI", identities.imsi);
    node.add_each("IMEI", identities.imei);
}
