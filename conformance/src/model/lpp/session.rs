//! Sorts a session's messages into location transactions.

use std::mem::discriminant;

use foldhash::HashMap;

use super::{Loose, LppEvent, LppTransaction, Positioning, Provision, Transmission};
use crate::event::{Event, LppBody, Side, TransactionId};

/// `is_whole` tells whether the capture holds the session's start.
pub fn sort<'a: 't, 't>(
    messages: impl Iterator<Item = &'t Transmission<'a>>,
    is_whole: bool,
    all: &mut Positioning<'a>,
) {
    let Positioning { transactions, loose, broken_segments, .. } = all;
    // The indices of the latest transaction with each id, and of those that may not have ended.
    let mut by_id: HashMap<Option<TransactionId>, usize> = HashMap::default();
    let mut unended: Vec<usize> = Vec::new();
    // For each side, its last message if that has more segments on the way.
    let mut unfinished_segments: [Option<LppEvent<'a>>; 2] = [None; 2];
    let (mut has_unread_request, mut forbids_segments) = (false, false);
    for (place, sent @ &Transmission { event, lpp, .. }) in messages.enumerate() {
        if let Some(side) = lpp.sender {
            let unfinished = &mut unfinished_segments[side as usize];
            let is_broken = |(_, segment): &LppEvent<'a>| {
                segment.transaction == lpp.transaction
                    && discriminant(&segment.body) != discriminant(&lpp.body)
                    && matches!(
                        lpp.body,
                        LppBody::Request(_) | LppBody::Provide(_) | LppBody::Other(_)
                    )
            };
            broken_segments.extend(unfinished.filter(is_broken).map(|segment| (segment, event)));
            *unfinished = Some((event, lpp)).filter(|_| lpp.more_segments == Some(true));
        }
        while unended.pop_if(|index| transactions[*index].end().is_some()).is_some() {}
        let (own, open) = (by_id.get(&lpp.transaction).copied(), unended.last().copied());
        let provision = |information| Provision { event, lpp, information };
        let is_targets = lpp.transaction.is_some_and(|id| id.initiator == Side::Target);
        match (&lpp.body, own, open) {
            (LppBody::Request(segment), Some(own), _)
                if transactions[own].awaits_segment && transactions[own].end().is_none() =>
            {
                transactions[own].add_segment(sent, segment);
            }
            (LppBody::Request(request), ..) => {
                by_id.insert(lpp.transaction, transactions.len());
                unended.push(transactions.len());
                let mut transaction = LppTransaction::new((event, lpp), forbids_segments);
                transaction.may_lack_segments =
                    lpp.more_segments.is_some() && place == 0 && !is_whole;
                transaction.add_segment(sent, request);
                transactions.push(transaction);
            }
            (LppBody::Provide(information), Some(own), open)
                if open.is_none()
                    || is_targets
                    || transactions[own].end().is_none()
                    || transactions[own].abort.is_some() =>
            {
                transactions[own].provisions.push(provision(Some(information)));
                unended.extend(Some(own).filter(|_| open.is_none()));
            }
            (LppBody::Provide(information), _, Some(open)) => {
                transactions[open].strays.push(provision(Some(information)));
            }
            (LppBody::Provide(information), ..) => {
                let is_unasked = !has_unread_request && (is_whole || !by_id.is_empty());
                // A final fix that no one asked for is legal, and no step.
                if !is_unasked || information.more_early.is_some() {
                    loose.push(Loose { event, lpp, is_unasked });
                }
            }
            (LppBody::CapabilityRequest { allows_segments }, ..) => {
                forbids_segments = !allows_segments
            }
            (LppBody::Abort | LppBody::Error, own, open) => {
                // An Error about a message that did not decode may name no transaction.
                if let Some(index) = own.or(open.filter(|_| lpp.transaction.is_none())) {
                    transactions[index].given_up.get_or_insert(event);
                }
                if let Some(index) = own {
                    transactions[index].abort.get_or_insert(sent.received());
                }
            }
            (LppBody::Unread, _, Some(open))
                if lpp.sender != Some(Side::Server)
                    && (own.is_some() || lpp.transaction.is_none())
                    && may_answer(event, transactions[open].event) =>
            {
                transactions[own.unwrap_or(open)].provisions.push(provision(None));
            }
            (LppBody::Unread, ..) => {
                has_unread_request = true;
                loose.push(Loose { event, lpp, is_unasked: false });
            }
            _ => {}
        }
    }
}

/// Whether the addresses allow that a message comes from the receiver of `request`.
fn may_answer(event: &Event, request: &Event) -> bool {
    event.source() != request.source() || event.source() == event.destination()
}
