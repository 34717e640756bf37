//! The emergency bearer in both cores, before a call that nothing locates.

use sostrace_codec::nas::System;

use super::setup;
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::message::nas::Connection;
use crate::vocabulary::step::*;

pub const ATTACH_FAULTS: &[Fault] =
    &[Fault::at(NI_LR, "bearer-refused"), Fault::at(NI_LR, "bearer-refused.authentication")];

pub const PDN_FAULTS: &[Fault] = &[Fault::at(NI_LR, "bearer-refused.session")];

pub const FIVE_G_FAULTS: &[Fault] = &[
    Fault::at(FIVE_G_NI_1, "bearer-refused"),
    Fault::at(FIVE_G_NI_1, "bearer-refused.authentication"),
    Fault::at(FIVE_G_NI_1, "bearer-refused.session"),
    Fault::at(FIVE_G_NI_1, "bearer-refused.unforwarded"),
];

const EQUIPMENT_NOT_ACCEPTED: u8 = 5;
const UNKNOWN_NETWORK_NAME: u8 = 27;
const NOT_FORWARDED: u8 = 90;

pub fn attach(call: &mut Call) {
    if let Some(connection) = for_emergency(call, System::Eps) {
        talk(call, connection);
    }
}

pub fn registration(call: &mut Call) {
    if let Some(connection) = for_emergency(call, System::FiveGs) {
        talk(call, connection);
    }
}

/// An ordinary attach, idle mode, and then the emergency PDN connection.
pub fn pdn_connection(call: &mut Call) {
    let mut connection = Connection::request(call, System::Eps, false).secure(call, false);
    connection.accept(call, false);
    call.wait_about(5.0);
    connection.release(call);
    call.wait_about(5.0);
    connection.resume(call);
    if let Some(connection) = with_session(call, connection) {
        talk(call, connection);
    }
}

/// An emergency attach, or an emergency registration with its PDU session. None if it is refused.
pub fn for_emergency(call: &mut Call, system: System) -> Option<Connection> {
    let connection = Connection::request(call, system, true);
    let cause = call.breaks("bearer-refused").then_some(EQUIPMENT_NOT_ACCEPTED);
    if cause.is_some() || call.breaks("bearer-refused.authentication") {
        connection.reject(call, cause);
        return None;
    }
    let mut connection = connection.secure(call, false);
    connection.accept(call, true);
    if system == System::Eps { Some(connection) } else { with_session(call, connection) }
}

fn with_session(call: &mut Call, mut connection: Connection) -> Option<Connection> {
    connection.request_session(call);
    if call.breaks("bearer-refused.session") {
        connection.reject_session(call, UNKNOWN_NETWORK_NAME);
    } else if call.breaks("bearer-refused.unforwarded") {
        connection.return_session_request(call, NOT_FORWARDED);
    } else {
        connection.accept_session(call);
        return Some(connection);
    }
    None
}

fn talk(call: &mut Call, mut connection: Connection) {
    let answered = setup::without_locating(call);
    call.wait_about(10.0);
    answered.hang_up(call);
    connection.release_session(call);
    connection.release(call);
}
