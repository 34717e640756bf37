//! The handovers on Sv.

use sostrace_codec::gtp::SrvccCause;

use crate::event::{AnswerDetail, Cause, Event, Fact, Method, SipDetail, SvReply, SvRequest};
use crate::model::routing::{Hop, Purpose, Routing};
use crate::model::transaction::{Transaction, Transactions};
use crate::model::{Exchange, Scene};

/// Empty where Sv is not captured.
#[derive(Clone, Copy, Default)]
pub struct Handover<'a> {
    pub request: Option<Exchange<'a>>,
    pub completion: Option<Exchange<'a>>,
    pub cancellation: Option<Exchange<'a>>,
    /// The INVITE of a call that the MME must know to be an emergency, if the request lacks EmInd.
    pub unflagged_call: Option<&'a Event>,
}

impl<'a> Handover<'a> {
    pub fn start(&self) -> Option<&'a Event> {
        Some(self.request.or(self.completion).or(self.cancellation)?.request)
    }

    /// The PS to CS Response.
    pub fn response(&self) -> Option<(&'a Event, SvReply)> {
        let response = self.request?.reply?;
        match response.answer()?.detail.as_deref()? {
            AnswerDetail::Sv(reply) => Some((response, *reply)),
            _ => None,
        }
    }

    pub fn is_refused(&self) -> bool {
        self.request.is_some_and(|own| own.is_refused())
    }

    /// The request, if it has EmInd and no MEI.
    pub fn nameless_request(&self) -> Option<&'a Event> {
        self.request.map(|own| own.request).filter(|own| {
            matches!(
                own.fact,
                Fact::Sv(SvRequest::Handover { is_emergency: true, has_mei: false, .. })
            )
        })
    }

    /// The notification that the UE has arrived, and that the MSC has no leg for its call.
    pub fn failure(&self) -> Option<(&'a Event, SrvccCause)> {
        let notification = self.completion?.request;
        match notification.fact {
            Fact::Sv(SvRequest::Complete(cause)) => Some((notification, cause?)),
            _ => None,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.completion.is_some() && self.cancellation.is_none() && self.failure().is_none()
    }
}

pub fn handovers<'a>(
    scene: &Scene<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
) -> Vec<Handover<'a>> {
    let mut messages = scene.events().filter(|own| matches!(own.fact, Fact::Sv(_))).peekable();
    if messages.peek().is_none() {
        return Vec::new();
    }
    let first = routing.with(Purpose::Setup).next();
    let known = first.filter(|hop| is_known_to_mme(sip, hop)).map(Hop::request);
    let ends_call = |bye: &&Transaction<'a>| {
        routing.purpose_of(bye.sip.call_id) == Some(Purpose::Setup)
            && bye.sip.cause() != Some(Cause::BearerLost)
    };
    let end = sip.with(Method::Bye).find(ends_call).map(|bye| bye.request);
    // Before the call and after it, the subscriber may have an ordinary one handed over.
    let is_in_call = |event: &Event| {
        first.is_some_and(|hop| {
            hop.request().precedes(event)
                && hop
                    .transaction
                    .response
                    .is_none_or(|own| event.precedes(own) || !hop.transaction.is_refused())
        }) && end.is_none_or(|end| event.precedes(end))
    };
    let (mut all, mut is_ordinary): (Vec<Handover<'a>>, bool) = (Vec::new(), false);
    for event in messages {
        let Fact::Sv(request) = event.fact else { continue };
        let exchange = Some(scene.exchange(event));
        if let SvRequest::Handover { is_emergency, .. } = request {
            is_ordinary = !is_emergency && !is_in_call(event);
            let unflagged_call = known.filter(|_| !is_emergency);
            let handover = Handover { request: exchange, unflagged_call, ..Handover::default() };
            all.extend((!is_ordinary).then_some(handover));
            continue;
        }
        if all.is_empty() && !is_ordinary && is_in_call(event) {
            all.push(Handover::default());
        }
        let Some(last) = all.last_mut().filter(|_| !is_ordinary) else { continue };
        match request {
            SvRequest::Cancel => last.cancellation = last.cancellation.or(exchange),
            _ => last.completion = last.completion.or(exchange),
        }
    }
    all
}

/// A UE that calls unregistered, or after an emergency registration, has an emergency bearer.
fn is_known_to_mme<'a>(sip: &Transactions<'a>, hop: &Hop<'a>) -> bool {
    let (invite, request) = (hop.invite, hop.request());
    let is_registered = sip.with(Method::Register).any(|own| {
        let is_other_address =
            hop.is_origin() && own.sip.vias <= 1 && own.request.from() != request.from();
        matches!(own.sip.detail.as_deref(), Some(SipDetail::EmergencyRegister { .. }))
            && own.success().is_some_and(|accepted| accepted.precedes(request))
            && !is_other_address
    });
    let is_dialled_as_urn =
        hop.has_sos_urn() && invite.to.as_ref().is_none_or(|to| to.number.is_none());
    is_dialled_as_urn && (is_registered || (invite.is_anonymous && !invite.wants_privacy))
}
