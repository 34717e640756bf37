//! What leaves the P-CSCF: the INVITE, a 380, and its requests on Rx.

use super::Dialling;
use crate::event::{Binding, Event, Fact, MediaRequest, Service, Target};
use crate::model::CallModel;
use crate::model::routing::{Hop, Purpose};
use crate::vocabulary::{Role, Timer};

#[derive(Default)]
pub struct Pcscf<'a> {
    /// Its INVITEs to another node of the IMS.
    pub invites: Vec<Hop<'a>>,
    /// Those of them that ask for no emergency service.
    pub without_urn: Vec<Hop<'a>>,
    /// Those that lack the UE's cell, each with the UE's INVITE.
    pub without_cell: Vec<[&'a Event; 2]>,
    /// Its own 380s, each with the UE's registration.
    pub redirects: Vec<(&'a Event, Option<&'a Binding>)>,
    pub media_requests: Vec<(&'a Event, &'a MediaRequest)>,
    /// Those with media during the setup, if none of the call's has Service-URN.
    pub unmarked: Vec<&'a Event>,
}

impl<'a> Pcscf<'a> {
    pub fn of(call: &CallModel<'a>, diallings: &[Dialling<'a>]) -> Self {
        let (scene, routing) = (call.scene, &call.routing);
        // A node that asks the LRF or calls the PSAP is the E-CSCF as well.
        let is_from_pcscf = |hop: &&Hop<'a>| {
            let follows_ue = match routing.upstream(hop) {
                Some(before) => {
                    routing.just_before(hop).is_some()
                        && diallings.iter().any(|own| own.hop.is(before))
                }
                None => hop.transaction.sip.vias == 2 && call.vcc.from_circuit.is_none(),
            };
            follows_ue
                && !hop.is_question
                && routing.question_before(hop).is_none()
                && !routing.is_to_known_psap(scene, hop)
        };
        let invites = Vec::from_iter(routing.with(Purpose::Setup).filter(is_from_pcscf).copied());
        let lacks_urn = |hop: &&Hop<'a>| match hop.invite.service {
            Service::EmergencyNumber | Service::Other => true,
            Service::None => is_yet_to_name_psap(call, hop),
            _ => false,
        };
        let has_cell = |event: &Event| event.conveyance().is_some_and(|own| own.cell.is_some());
        let drops_cell = |hop: &Hop<'a>| {
            let before = routing.just_before(hop)?.request();
            (has_cell(before) && !has_cell(hop.request())).then_some([hop.request(), before])
        };
        let own_redirect = |dialling: &Dialling<'a>| {
            let is_380 = |hop: &Hop<'a>| hop.transaction.status() == Some(380);
            let is_own = is_380(&dialling.hop) && !routing.downstream(&dialling.hop).any(is_380);
            let response = dialling.hop.transaction.response.filter(|_| is_own)?;
            Some((response, dialling.headers.registration.as_ref()))
        };
        let mut pcscf = Self {
            without_urn: invites.iter().filter(lacks_urn).copied().collect(),
            without_cell: invites.iter().filter_map(drops_cell).collect(),
            redirects: diallings.iter().filter_map(own_redirect).collect(),
            invites,
            ..Self::default()
        };
        pcscf.add_media_requests(call);
        pcscf
    }

    fn add_media_requests(&mut self, call: &CallModel<'a>) {
        let (scene, Some(reach)) = (call.scene, &call.reach) else { return };
        // The P-CSCF may ask before it sends the INVITE on.
        let since_invite = scene
            .events()
            .filter(|own| scene.is_within(Timer::Transport, own, reach.first.request()));
        self.media_requests.extend(since_invite.filter_map(|event| match &event.fact {
            Fact::MediaRequest(request) => Some((event, &**request)),
            _ => None,
        }));
        let is_marked = |event: &Event| matches!(&event.fact, Fact::MediaRequest(own) if own.service_urn.is_some());
        if !scene
            .all_events
            .iter()
            .any(|own| is_marked(own) || (own.cut.is_some() && own.sip().is_none()))
        {
            let in_setup = self.media_requests.iter().filter(|(event, request)| {
                request.has_media
                    && reach.end.is_none_or(|end| scene.is_within(Timer::Transport, end, event))
            });
            self.unmarked.extend(in_setup.map(|(event, _)| *event));
        }
    }
}

/// A node that is the E-CSCF as well may put a PSAP in the Request-URI. So this needs a sign that
/// the URI is still the UE's, or that the receiver has yet to find the PSAP.
fn is_yet_to_name_psap<'a>(call: &CallModel<'a>, hop: &Hop<'a>) -> bool {
    let (routing, uri) = (&call.routing, &hop.invite.request_uri);
    let is_dialled = routing.just_before(hop).is_some_and(|own| own.invite.request_uri == *uri);
    // Any node may choose a gateway for a number.
    let is_number = uri.as_ref().is_some_and(|own| own.number.is_some());
    let is_retargeted = |next: &Hop<'a>| {
        let is_new = |target: &Target| !hop.invite.targets().any(|own| own.leads_to(target));
        !is_number && next.invite.targets().any(is_new)
    };
    call.scene.settings.names_as(hop.request().destination(), Role::ECscf)
        || routing.downstream(hop).any(|next| next.is_question || is_dialled || is_retargeted(next))
}
