//! Where a call's INVITEs have gone, which tells how a further INVITE stands to that call.

use std::sync::Arc;
use std::time::Duration;

use super::MOST_REMEMBERED;
use crate::event::{Ends, Event, Method, Sip, Target, Token};
use crate::limits;
use crate::message::{Address, Endpoint, Timestamp};

/// How long after a REFER its INVITE may come: the time of a transaction.
const REFERRAL_WINDOW: Duration = Duration::from_secs(32);

/// An emergency INVITE on one hop.
#[derive(Debug)]
struct Offer {
    ends: Arc<Ends>,
    branch: Option<Token>,
    from_tag: Token,
    vias: u8,
    time: Timestamp,
    is_open: bool,
    has_rung: bool,
}

#[derive(Debug, Default)]
pub struct Offers {
    all: Vec<Offer>,
    /// The node that answered first, which is the nearest to the PSAP.
    answerer: Option<Address>,
    /// The target of the last REFER, and when that came.
    referral: Option<Box<(Target, Timestamp)>>,
}

impl Offers {
    pub fn follow(&mut self, event: &Event, sip: &Sip) {
        match (sip.method, sip.status) {
            (Method::Invite, None) if sip.invite().is_some_and(|invite| invite.emergency) => {
                let is_known = |own: &Offer| own.branch == sip.branch && own.ends == event.ends;
                if self.all.len() < MOST_REMEMBERED && !self.all.iter().any(is_known) {
                    let Sip { branch, from_tag, vias, .. } = *sip;
                    let ends = Arc::clone(&event.ends);
                    let (time, is_open, has_rung) = (event.time, true, false);
                    self.all.push(Offer { ends, branch, from_tag, vias, time, is_open, has_rung });
                }
            }
            (Method::Invite, Some(status @ 200..)) => {
                for offer in self.all.iter_mut().filter(|own| own.branch == sip.branch) {
                    offer.is_open = false;
                    self.answerer = self.answerer.or((status < 300).then(|| event.from()));
                }
            }
            (Method::Invite, Some(101..)) => {
                let ringing = self.all.iter_mut().filter(|own| own.branch == sip.branch);
                ringing.for_each(|offer| offer.has_rung = true);
            }
            (Method::Refer, None) => {
                self.referral = sip.refer_to().map(|own| Box::new((own.clone(), event.time)));
            }
            _ => {}
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.all.extend(other.all);
        self.all.truncate(MOST_REMEMBERED);
        self.answerer = self.answerer.or(other.answerer);
    }

    /// A node may send from another port than it listens on. Only on the caller's own host, as in a
    /// lab, do the ports have to tell the nodes apart.
    fn is_same_node(&self, one: &Endpoint, other: &Endpoint) -> bool {
        let is_callers_host = self.all.first().is_some_and(|own| own.ends.source.ip == one.ip);
        one.address() == other.address() && (!is_callers_host || one.port == other.port)
    }

    fn received_by<'s>(&'s self, node: &'s Endpoint) -> impl Iterator<Item = &'s Offer> {
        self.all.iter().filter(move |own| self.is_same_node(&own.ends.destination, node))
    }

    pub fn has_reached(&self, node: &Endpoint) -> bool {
        self.received_by(node).next().is_some()
    }

    pub fn is_sent_on_by(&self, node: &Endpoint) -> bool {
        self.all.iter().any(|own| self.is_same_node(&own.ends.source, node))
    }

    /// Whether a node has handed the call back to the proxy that it had it from, on a new leg.
    pub fn is_anchored_at(&self, node: &Endpoint) -> bool {
        let is_returned = |received: &Offer| {
            self.all.iter().any(|sent| {
                sent.vias == 1
                    && self.is_same_node(&sent.ends.source, node)
                    && self.is_same_node(&sent.ends.destination, &received.ends.source)
            })
        };
        self.received_by(node).any(|own| own.vias > 1 && is_returned(own))
    }

    /// Whether a node at this address has an INVITE that it has not answered.
    pub fn is_open_at(&self, node: Address) -> bool {
        self.all.iter().any(|own| own.is_open && own.ends.destination.address() == node)
    }

    /// Whether an INVITE comes into the captured path where the call's first did.
    pub fn enters_alike(&self, event: &Event, sip: &Sip) -> bool {
        self.all.first().is_some_and(|first| {
            first.vias == sip.vias
                && self.is_same_node(&first.ends.destination, event.destination())
        })
    }

    /// Whether an INVITE with a new Call-ID can be the one that its sender has yet to send on. A
    /// proxy that hides the Call-ID keeps the From tag.
    pub fn is_bridged_by(&self, event: &Event, sip: &Sip) -> bool {
        let sender = event.source();
        let is_sent_on = self.is_sent_on_by(sender);
        self.received_by(sender)
            .filter(|own| own.is_open && !own.has_rung)
            .filter(|own| event.time.abs_diff(own.time) <= limits::ORDINARY_PRELUDE)
            .any(|own| if sip.vias > 1 { own.from_tag == sip.from_tag } else { !is_sent_on })
    }

    pub fn is_referred_to(&self, event: &Event, sip: &Sip) -> bool {
        self.referral.as_deref().zip(sip.invite()).is_some_and(|((target, time), invite)| {
            event.time.abs_diff(*time) <= REFERRAL_WINDOW && invite.follows_refer_to(target)
        })
    }

    pub fn is_answered_by(&self, node: Address) -> bool {
        self.answerer == Some(node)
    }
}
