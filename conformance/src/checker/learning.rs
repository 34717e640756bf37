//! What the checker learns of the network from each event.

use std::time::Duration;

use super::Checker;
use crate::event::{Event, Fact, Operation, SipDetail};
use crate::vocabulary::Role;

/// How long a subscription to all dialogs lasts unless it says otherwise (RFC 4235, section 3.4).
const BLANKET_SUBSCRIPTION: Duration = Duration::from_secs(3600);

impl Checker {
    /// Notes what an event shows of the network, for the sake of other calls too.
    pub(super) fn learn(&mut self, event: &Event) {
        self.ciphered_nas += u64::from(matches!(event.fact, Fact::CipheredNas));
        self.network.has_anonymous_sessions |= event.operation()
            == Some(Operation::DetermineLocation)
            && event.locate().is_some_and(|own| own.target.is_anonymous());
        let Some(sip) = event.sip() else { return };
        match sip.detail.as_deref() {
            Some(SipDetail::Accept(accept)) => {
                accept.vdn.into_iter().for_each(|vdn| self.network.note_vdn(vdn));
                if self.calls.is_first_to_answer(sip) && !accept.offers_transfer() {
                    self.network.note_role(event.from(), Role::Psap);
                }
            }
            Some(SipDetail::Redirect(_)) if sip.vias > 1 && sip.status == Some(300) => {
                self.network.note_role(event.from(), Role::Lrf);
                self.network.note_role(event.to(), Role::ECscf);
            }
            Some(SipDetail::Subscribe { expires, is_blanket: true }) => {
                let lifetime = expires
                    .map_or(BLANKET_SUBSCRIPTION, |seconds| Duration::from_secs(seconds.into()));
                self.network.note_blanket_subscription(
                    event.from(),
                    event.to(),
                    event.time.saturating_add(lifetime),
                );
            }
            _ => {}
        }
    }
}
