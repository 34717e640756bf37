//! LPP's reliable transport: which message is a retransmission, and which acknowledges which.

use std::time::Duration;

use super::LppEvent;
use crate::event::{Event, Lpp, LppBody, Side};
use crate::model::Scene;
use crate::model::release::Release;
use crate::vocabulary::{Interface, Timer};

/// The same message again within this time is a copy that the capture made.
const COPY_WINDOW: Duration = Duration::from_millis(100);
/// A target forgets the last sequence number after this long.
const SEQUENCE_MEMORY: Duration = Duration::from_secs(600);

/// One LPP message, however often it was sent.
pub struct Transmission<'a> {
    pub event: &'a Event,
    pub lpp: &'a Lpp,
    pub retransmissions: Vec<&'a Event>,
    /// The sender's message before it, if that has the same sequence number.
    pub same_number_as: Option<&'a Event>,
    /// The acknowledgement, or a message of the receiver that does not decode and may be that.
    pub ack: Option<&'a Event>,
    /// The sender's next message.
    pub next: Option<LppEvent<'a>>,
    /// Whether an Abort or an Error follows it, or its session is cut off.
    pub is_given_up: bool,
    /// Whether its last copy crosses the end of the call.
    pub is_hung_up: bool,
    /// None where nothing tells, so that no acknowledgement can be found for it.
    side: Option<Side>,
}

impl<'a> Transmission<'a> {
    /// Over SUPL, TCP makes the transport reliable.
    pub fn is_on_control_plane(&self) -> bool {
        self.event.interface != Interface::Supl
    }

    pub fn has_body(&self) -> bool {
        self.lpp.body != LppBody::None
    }

    pub fn awaits_ack(&self) -> bool {
        self.is_on_control_plane()
            && self.lpp.ack_requested
            && self.lpp.sequence_number.is_some()
            && self.has_body()
            && self.side.is_some()
    }

    /// The sender's next message, if that does not wait for the acknowledgement, and has to.
    pub fn overtaken_by(&self) -> Option<&'a Event> {
        let (next, lpp) = self.next.filter(|_| self.awaits_ack())?;
        let may_follow = matches!(lpp.body, LppBody::Abort | LppBody::Error | LppBody::Unread)
            || lpp.sequence_number == self.lpp.sequence_number;
        (!may_follow && self.ack.is_none_or(|ack| next.precedes(ack))).then_some(next)
    }

    /// The copy that may have been the first to arrive: the last before the acknowledgement.
    pub fn received(&self) -> &'a Event {
        let mut copies = self.retransmissions.iter();
        copies.rfind(|copy| self.ack.is_none_or(|ack| copy.precedes(ack))).unwrap_or(&self.event)
    }

    pub(super) fn latest(&self) -> &'a Event {
        self.retransmissions.last().unwrap_or(&self.event)
    }

    fn has_number_of(&self, (event, lpp): LppEvent<'a>) -> bool {
        // What does not decode may be a retransmission or not.
        lpp.body != LppBody::Unread
            && lpp.sequence_number.is_some()
            && lpp.sequence_number == self.lpp.sequence_number
            && event.since(self.latest()) < SEQUENCE_MEMORY
    }

    fn is_repeated_by(&self, message @ (_, lpp): LppEvent<'a>) -> bool {
        let content =
            |own: &'a Lpp| (own.transaction, own.ends_transaction, own.more_segments, &own.body);
        self.has_number_of(message)
            && content(lpp) == content(self.lpp)
            && (self.is_on_control_plane() || lpp.ack_requested)
    }
}

pub fn transmissions<'a>(
    scene: &Scene<'a>,
    session: &[LppEvent<'a>],
    release: &Release<'a>,
) -> Vec<Transmission<'a>> {
    let mut all: Vec<Transmission<'a>> = Vec::new();
    // For each side: the index of its last message with a body, and of those without an acknowledgement.
    let mut last: [Option<usize>; 2] = [None; 2];
    let mut unacknowledged: [Vec<usize>; 2] = Default::default();
    let known = session.iter().find_map(|(event, lpp)| Some((*event, lpp.sender?)));
    for &(event, lpp) in session {
        let side = sender(event, lpp, known);
        for other in [Side::Server, Side::Target].into_iter().filter(|other| Some(*other) != side) {
            let (waiting, last) =
                (std::mem::take(&mut unacknowledged[other as usize]), last[other as usize]);
            for index in scene.budget.bound(waiting.iter().copied()) {
                let (sent, is_last) = (&mut all[index], Some(index) == last);
                let echoes =
                    lpp.acknowledges.is_some() && lpp.acknowledges == sent.lpp.sequence_number;
                if echoes || (is_last && lpp.body == LppBody::Unread) {
                    sent.ack = Some(event);
                } else if is_last || scene.is_within(Timer::Answer, sent.latest(), event) {
                    unacknowledged[other as usize].push(index);
                }
            }
        }
        let (retransmissions, mut same_number_as, ack, next, is_given_up) = Default::default();
        if let Some(side) = side.filter(|_| lpp.body != LppBody::None) {
            if let Some(sent) = last[side as usize].map(|index| &mut all[index]) {
                if sent.is_repeated_by((event, lpp)) {
                    if sent.awaits_ack() && event.since(sent.latest()) >= COPY_WINDOW {
                        sent.retransmissions.push(event);
                    }
                    continue;
                }
                same_number_as = sent.has_number_of((event, lpp)).then_some(sent.event);
                sent.next = Some((event, lpp));
            }
            last[side as usize] = Some(all.len());
            unacknowledged[side as usize].extend(lpp.ack_requested.then_some(all.len()));
        }
        all.push(Transmission {
            event,
            lpp,
            retransmissions,
            same_number_as,
            ack,
            next,
            is_given_up,
            is_hung_up: false,
            side,
        });
    }
    let last_abort =
        all.iter().rfind(|own| matches!(own.lpp.body, LppBody::Abort | LppBody::Error));
    let last_abort = last_abort.map(|abort| abort.event);
    for own in &mut all {
        own.is_given_up = last_abort.is_some_and(|abort| own.latest().precedes(abort));
        let hang_up = release.hang_ups.since(scene, own.latest());
        own.is_hung_up =
            hang_up.is_some_and(|end| scene.is_within(Timer::Transport, own.latest(), end));
    }
    all
}

/// Where the body does not tell who sent a message, its addresses may.
fn sender(event: &Event, lpp: &Lpp, known: Option<(&Event, Side)>) -> Option<Side> {
    lpp.sender.or_else(|| match known.filter(|_| event.source() != event.destination())? {
        (other, side) if other.source() == event.source() => Some(side),
        (other, Side::Server) if other.source() == event.destination() => Some(Side::Target),
        (other, Side::Target) if other.source() == event.destination() => Some(Side::Server),
        _ => None,
    })
}
