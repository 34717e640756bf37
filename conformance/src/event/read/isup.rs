//! ISUP: the start, the answer and the release of a circuit's call.

use sostrace_codec::ss7::isup::{InitialAddress, Message, MessageType};

use super::{Reader, bcd_number};
use crate::event::*;
use crate::vocabulary::Interface;

pub fn read(reader: &mut Reader<'_>) {
    let bytes = reader.message.bytes;
    let &[low, high, kind, ..] = bytes else { return };
    let message = reader.decoded(Message::decode(bytes));
    let (source, destination) = (reader.message.source, reader.message.destination);
    // Point codes name the two exchanges even behind a transfer point.
    let exchanges = source
        .point_code
        .zip(destination.point_code)
        .map(|(one, other)| (one.min(other), one.max(other)));
    let leg = Token::of(("circuit", exchanges.ok_or_else(|| reader.node_pair()), low, high));
    let mut clues = Clues { standing: Standing::InDialog, ..Clues::default() };
    clues.dialogs.push(leg);
    let (name, signal) = match MessageType(kind) {
        MessageType::IAM => {
            ("IAM", initial_address(message.as_ref().and_then(InitialAddress::of), &mut clues))
        }
        MessageType::ANM => ("ANM", Signal::Answer),
        MessageType::CON => ("CON", Signal::Answer),
        MessageType::REL => {
            clues.dialog_use = DialogUse::Last;
            ("REL", Signal::Release)
        }
        _ => return,
    };
    reader.emit(Interface::Isup, name, Fact::Circuit(Box::new(Circuit { leg, signal })), clues);
}

fn initial_address(iam: Option<InitialAddress<'_>>, clues: &mut Clues) -> Signal {
    (clues.standing, clues.dialog_use) = (Standing::Ordinary, DialogUse::First);
    let Some(iam) = iam else {
        return Signal::InitialAddress { called: None, carried: Vec::new() };
    };
    let called = bcd_number(iam.called.digits);
    let calling = iam
        .calling
        .and_then(|number| bcd_number(number.digits))
        .filter(|number| number.is_subscriber_length());
    let generic = [
        iam.generic.map(|(_, number)| number.digits),
        iam.generic_digits.map(|(_, digits)| digits),
    ];
    let generic = generic.into_iter().flatten().filter_map(bcd_number);
    (clues.caller.msisdn, clues.msisdn_in_doubt) = (calling, true);
    // A generic number may be an ESRD, which many callers share, so it only follows a recent route.
    clues.called.extend(called.into_iter().chain(generic.clone()));
    Signal::InitialAddress { called, carried: calling.into_iter().chain(generic).collect() }
}
