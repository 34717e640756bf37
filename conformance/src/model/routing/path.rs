//! The hops of a call as a tree: from the caller, over all branches.

use std::iter::successors;

use super::{Hop, Routing};

impl<'a> Routing<'a> {
    pub(super) fn find_upstream(&self, hop: &Hop<'a>) -> Option<(usize, bool)> {
        let (request, sip) = (hop.request(), hop.transaction.sip);
        let last = |is_it: &dyn Fn(&Hop<'a>) -> bool| self.hops.iter().rposition(is_it);
        let has_branch = |own: &Hop<'a>| {
            own.transaction.sip.branch.is_some()
                && own.transaction.sip.branch == hop.invite.upstream_branch
        };
        let is_earlier = |own: &Hop<'a>| own.request().precedes(request) && !own.is_question;
        let is_in_leg = |own: &Hop<'a>| {
            own.leg() == hop.leg()
                && own.transaction.sip.cseq == sip.cseq
                && own.transaction.sip.vias < sip.vias
        };
        // The receiver of the last hop of another leg may be a back-to-back agent.
        let is_leg_before = |own: &Hop<'a>| {
            own.leg() != hop.leg() && own.purpose == hop.purpose && own.is_last() && is_earlier(own)
        };
        let is_at_sender = |own: &Hop<'a>| own.request().to() == request.from();
        let adjacent = last(&|own| own.is_continued_by(hop) && has_branch(own)).or_else(|| {
            last(&|own| {
                own.is_continued_by(hop) && is_earlier(own) && own.transaction.sip.cseq == sip.cseq
            })
        });
        // Behind a back-to-back agent that keeps the Call-ID, the Vias count from one again.
        let is_begun_anew =
            self.hops.iter().any(|next| next.is_origin() && hop.is_continued_by(next));
        let across_gap = || {
            last(&|own| is_in_leg(own) && !own.is_question && (!is_begun_anew || is_earlier(own)))
        };
        let bridged = || last(&|own| is_leg_before(own) && is_at_sender(own) && own.is_bridged);
        let is_sibling = |own: &Hop<'a>| own.request().from() == request.from();
        let bridged_unseen =
            || last(&|own| is_leg_before(own) && own.is_open_at(request) && !is_sibling(own));
        (adjacent.map(|index| (index, true)))
            .or_else(|| Some((across_gap()?, false)))
            .or_else(|| Some((bridged()?, true)))
            .or_else(|| Some((bridged_unseen()?, false)))
    }

    /// The nearest captured hop on the caller's side.
    pub fn upstream(&self, hop: &Hop<'a>) -> Option<&Hop<'a>> {
        Some(&self.hops[hop.upstream?.0])
    }

    /// The same, if it ends at the sender of `hop`.
    pub fn just_before(&self, hop: &Hop<'a>) -> Option<&Hop<'a>> {
        self.upstream(hop).filter(|_| hop.upstream.is_some_and(|(_, is_adjacent)| is_adjacent))
    }

    /// The hops whose nearest on the caller's side is `hop`, in order of arrival.
    pub fn downstream<'s>(
        &'s self,
        hop: &'s Hop<'a>,
    ) -> impl DoubleEndedIterator<Item = &'s Hop<'a>> + Clone {
        self.hops.iter().filter(|next| self.upstream(next).is_some_and(|own| own.is(hop)))
    }

    /// The hops from the caller's side up to `hop`.
    pub fn way_to(&self, hop: &Hop<'a>) -> Vec<Hop<'a>> {
        // Forged branches could make a circle of the hops.
        let back = successors(Some(*hop), |own| self.upstream(own).copied()).take(self.hops.len());
        let mut way: Vec<Hop<'a>> = back.collect();
        way.reverse();
        way
    }

    /// The other tries of the same node for the same INVITE, before or after `hop`.
    pub fn siblings<'s>(&'s self, hop: &'s Hop<'a>) -> impl Iterator<Item = &'s Hop<'a>> + Clone {
        self.hops.iter().filter(|other| {
            (hop.is_retried_by(other) || other.is_retried_by(hop))
                && other.purpose == hop.purpose
                && !other.is_question
        })
    }
}
