//! One INVITE between two nodes.

use crate::event::{Accept, Event, Invite, Redirect, Service, SipDetail, Target, Token};
use crate::message::Endpoint;
use crate::model::transaction::Transaction;

/// What a Call-ID is to the emergency call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It leads from the caller towards the PSAP.
    Setup,
    /// It is the new leg of a transfer.
    Transfer,
    /// It follows a REFER.
    Referral,
    /// The PSAP calls the caller back.
    Callback,
    /// Another call of the same subscriber.
    Unrelated,
}

/// An INVITE outside a dialog, between two nodes.
#[derive(Clone, Copy)]
pub struct Hop<'a> {
    pub transaction: Transaction<'a>,
    pub invite: &'a Invite,
    pub purpose: Purpose,
    /// Its receiver is an LRF, which is asked where to route the call.
    pub is_question: bool,
    /// Its receiver sends it on in the same leg, other than to an LRF.
    pub is_forwarded: bool,
    /// Its receiver begins another leg for it.
    pub is_bridged: bool,
    /// The receiver's port, where its address talks to itself and so stands for several nodes.
    pub(super) shared_port: Option<u16>,
    /// The index of the nearest captured hop before it, and whether that ends where this begins.
    pub(super) upstream: Option<(usize, bool)>,
}

impl<'a> Hop<'a> {
    pub fn request(&self) -> &'a Event {
        self.transaction.request
    }

    pub fn leg(&self) -> Token {
        self.transaction.sip.call_id
    }

    /// Whether its sender is where the leg begins.
    pub fn is_origin(&self) -> bool {
        self.transaction.sip.vias <= 1
    }

    /// Whether it is the last of its leg that was captured.
    pub fn is_last(&self) -> bool {
        !self.is_question && !self.is_forwarded
    }

    pub fn has_sos_urn(&self) -> bool {
        matches!(self.invite.service, Service::Sos | Service::SosTest)
    }

    pub fn accept(&self) -> Option<&'a Accept> {
        self.transaction.success()?.sip()?.accept()
    }

    pub fn redirection(&self) -> Option<&'a Redirect> {
        match self.transaction.response?.sip()?.detail.as_deref()? {
            SipDetail::Redirect(redirect) => Some(redirect),
            _ => None,
        }
    }

    /// The Contacts of its 3xx.
    pub fn redirect(&self) -> Option<&'a [Target]> {
        Some(&self.redirection()?.contacts)
    }

    pub fn is(&self, other: &Self) -> bool {
        self.request().is(other.request())
    }

    pub fn rings_or_answers(&self) -> bool {
        self.transaction.ringing.or(self.transaction.success()).is_some()
    }

    /// Whether it still awaited its final response when `event` came.
    pub fn is_open_at(&self, event: &Event) -> bool {
        self.transaction.response.is_none_or(|response| event.precedes(response))
    }

    /// Whether `next` is this INVITE, sent on by its receiver.
    pub fn is_continued_by(&self, next: &Self) -> bool {
        let (own, theirs) = (self.transaction.sip, next.transaction.sip);
        let by_branch = own.branch.is_some() && own.branch == next.invite.upstream_branch;
        let by_node =
            self.request().to() == next.request().from() && self.request().precedes(next.request());
        // Nodes that share an address are told apart by the Vias alone.
        let shares_host = self.request().from() == self.request().to();
        own.call_id == theirs.call_id
            && (by_branch || (by_node && (!shares_host || theirs.vias > own.vias)))
            && !self.request().is(next.request())
    }

    /// Whether `next` is a later try of the same node for the same INVITE.
    pub fn is_retried_by(&self, next: &Self) -> bool {
        let same_leg = self.leg() == next.leg();
        self.request().precedes(next.request())
            && self.request().from() == next.request().from()
            && self.transaction.sip.vias == next.transaction.sip.vias
            && (same_leg || (self.is_origin() && next.invite.emergency))
    }

    pub fn has_receiver(&self, node: &Endpoint) -> bool {
        self.request().to() == node.address() && self.shared_port.is_none_or(|own| own == node.port)
    }

    /// Whether both go to one SIP node.
    pub fn has_receiver_of(&self, other: &Self) -> bool {
        (self.request().to(), self.shared_port) == (other.request().to(), other.shared_port)
    }
}
