//! Whether a MAP location operation stands in its application context.

use sostrace_codec::map::operation::*;
use sostrace_codec::map::{self, ENQUIRY_CONTEXT, GATEWAY_CONTEXT};
use sostrace_codec::tcap::{Component, TcMessage};

use super::Reader;
use crate::event::{Defect, DefectKind};

/// Only a dialogue's first message in each direction names the context.
pub fn check(reader: &mut Reader<'_>, message: &TcMessage<'_>, component: &Component<'_>) {
    let Some(opcode) = component.opcode() else { return };
    let (wanted, clause) = match opcode {
        SEND_ROUTING_INFO_FOR_LCS => (GATEWAY_CONTEXT, "TS 29.002, clause 17.3.2.39"),
        PROVIDE_SUBSCRIBER_LOCATION | SUBSCRIBER_LOCATION_REPORT => {
            (ENQUIRY_CONTEXT, "TS 29.002, clause 17.3.2.40")
        }
        _ => return,
    };
    let is_proposal = matches!(message, TcMessage::Begin(_));
    let without_version = |context: &[u8]| context.split_last().map(|(_, name)| name.to_vec());
    let found = match message.application_context() {
        Some(named) if named == wanted => return,
        // Any version may be proposed. It is for the peer to refuse it.
        Some(named)
            if is_proposal
                && without_version(named.as_bytes()) == without_version(wanted.as_bytes()) =>
        {
            return;
        }
        Some(named) => format!("context {named}"),
        None if is_proposal && message.dialogue_portion().is_none() => "no context".into(),
        None => return,
    };
    let operation = map::operation_name(opcode).unwrap_or_default();
    let cause = format!("{operation} in {found}, not {wanted}");
    reader.note(Defect { kind: DefectKind::MapContext, cause, offset: None, clause: Some(clause) });
}
