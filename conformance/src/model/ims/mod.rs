//! The call as TS 24.229 sees it: who is the UE, the P-CSCF and the E-CSCF, and what leaves each.

mod ecscf;
mod handset;
mod pcscf;

pub use ecscf::{Ecscf, Onward};
pub use handset::{Dialling, UeState};
pub use pcscf::Pcscf;

use super::CallModel;
use super::routing::{Hop, Purpose};
use super::transaction::Transaction;
use crate::event::{Access, Event, ImsHeaders, Method, SipDetail};
use crate::vocabulary::Suite;

/// A SIP message with its headers.
pub type Headed<'a> = (&'a Event, &'a ImsHeaders);

pub fn headed(event: &Event) -> Option<Headed<'_>> {
    Some((event, event.ims()?))
}

pub struct Ims<'a> {
    /// Each emergency REGISTER, on each hop.
    pub registers: Vec<Transaction<'a>>,
    /// The UE's subscriptions to the state of its emergency registration.
    pub reg_subscriptions: Vec<&'a Event>,
    /// The UE's INVITEs: several if it is challenged.
    pub diallings: Vec<Dialling<'a>>,
    /// The UE's UPDATEs in a call that it dialled as a number.
    pub updates: Vec<Headed<'a>>,
    /// The first message with a malformed cell, and whether its sender has put that in.
    pub malformed_cell: Option<(Headed<'a>, bool)>,
    pub pcscf: Pcscf<'a>,
    /// Each question to the LRF.
    pub questions: Vec<Hop<'a>>,
    pub ecscf: Ecscf<'a>,
    pub dialog_events: Vec<&'a Event>,
    /// The NOTIFY of the call's end, if the subscription to that one call goes on after it.
    pub open_ended: Option<&'a Event>,
    pub presence_events: Vec<&'a Event>,
    pub byes: Vec<&'a Event>,
    pub callbacks: Vec<&'a Event>,
}

impl<'a> Ims<'a> {
    /// None without the suite, or for a call without SIP.
    pub fn of(call: &CallModel<'a>) -> Option<Self> {
        let scene = call.scene;
        if !scene.settings.runs(Suite::Ims) || !scene.events().any(|own| own.sip().is_some()) {
            return None;
        }
        let requests = |is_meant: fn(&SipDetail) -> bool| {
            call.sip.iter().filter(move |own| own.sip.detail.as_deref().is_some_and(is_meant))
        };
        let registers: Vec<Transaction<'a>> =
            requests(|own| matches!(own, SipDetail::EmergencyRegister { .. })).copied().collect();
        let diallings = Dialling::all(call, &registers);
        let updates = handset::updates(call, &diallings);
        let is_for_reg = |own: &&Event| {
            own.ims().is_some_and(|it| it.is_for_reg_event && it.contacts.sos.is_some())
        };
        let from_ue = call.sip.with(Method::Subscribe).filter(|own| own.sip.vias <= 1);
        let for_dialog =
            |own: &_| matches!(own, SipDetail::Subscribe { .. } | SipDetail::Notify(_));
        Some(Self {
            reg_subscriptions: from_ue.map(|own| own.request).filter(is_for_reg).collect(),
            malformed_cell: malformed_cell(call, &diallings, &updates),
            pcscf: Pcscf::of(call, &diallings),
            questions: call.routing.questions().copied().collect(),
            ecscf: Ecscf::of(call),
            dialog_events: requests(for_dialog).map(|own| own.request).collect(),
            open_ended: open_ended(call),
            presence_events: (requests(|own| matches!(own, SipDetail::Presence)))
                .map(|own| own.request)
                .collect(),
            byes: call.release.byes.clone(),
            callbacks: call.callbacks.iter().map(|own| own.hop.request()).collect(),
            registers,
            diallings,
            updates,
        })
    }
}

impl CallModel<'_> {
    /// Whether its INVITE is plainly a handset's in an IMS.
    pub fn is_from_ims(&self) -> bool {
        let has_imei = self.scene.caller.imei.is_some();
        self.routing.with(Purpose::Setup).any(|hop| hop.invite.names_cell || has_imei)
    }
}

fn malformed_cell<'a>(
    call: &CallModel<'a>,
    diallings: &[Dialling<'a>],
    updates: &[Headed<'a>],
) -> Option<(Headed<'a>, bool)> {
    let invites = call.routing.with(Purpose::Setup).filter_map(|hop| {
        let is_from_ue = diallings.iter().any(|own| own.hop.is(hop));
        Some((headed(hop.request())?, is_from_ue || call.routing.just_before(hop).is_some()))
    });
    let mut all = invites.chain(updates.iter().map(|update| (*update, true)));
    all.find(|((_, headers), _)| matches!(headers.access, Access::MalformedCell(_)))
}

fn open_ended<'a>(call: &CallModel<'a>) -> Option<&'a Event> {
    let notify = call.release.notify?;
    let on_its_dialog = |method| call.sip.on_leg(notify.sip.call_id, method);
    let is_for_one_call = on_its_dialog(Method::Subscribe).any(|own| {
        !own.sip.in_dialog
            && matches!(
                own.sip.detail.as_deref(),
                Some(SipDetail::Subscribe { is_blanket: false, .. })
            )
    });
    let is_ended = on_its_dialog(Method::Notify)
        .any(|own| own.sip.notify().is_some_and(|state| state.subscription_ended));
    (is_for_one_call && !is_ended).then_some(notify.request)
}
