//! Each location that the PSAP was given, by any way.

use foldhash::HashSet;

use super::CallModel;
use super::routing::{Hop, Purpose};
use crate::event::{Answer, Event, Fact, Method};
use crate::vocabulary::Interface;
use crate::vocabulary::summary::{LocationWay, Outcome};

#[derive(Default)]
pub struct Given<'a> {
    /// In the order of the capture. An INVITE is there even if it has only a cell or a reference.
    pub locations: Vec<(&'a Event, LocationWay)>,
    /// The PSAP's INVITE and the caller's, if the call ended with nothing to locate the caller by.
    pub unlocated: Option<(&'a Event, &'a Event)>,
    /// If the PSAP has only a URI and each dereference fails: their answers, and the INVITE.
    pub dead_uri: Option<(Vec<&'a Event>, &'a Event)>,
}

impl<'a> CallModel<'a> {
    /// The hops on which a PSAP takes the call: the first, and those that a REFER leads to.
    pub fn psap_hops(&self) -> impl Iterator<Item = &Hop<'a>> {
        let first =
            self.setup.iter().filter(|own| own.psap_invite.is_some()).flat_map(|own| &own.last_hop);
        let referred = self.routing.with(Purpose::Referral).filter(|hop| {
            hop.transaction.success().is_some() && self.routing.reaches_psap(self.scene, hop)
        });
        // Where another branch took the call unseen, the one that refused is not its PSAP.
        let is_answered = self.reach.as_ref().is_some_and(|own| own.outcome == Outcome::Answered);
        first.filter(move |hop| !(is_answered && hop.transaction.is_refused())).chain(referred)
    }

    pub(super) fn find_given(&self) -> Given<'a> {
        let mut locations = self.given_in_sip();
        locations.extend(self.given_over_http());
        locations.sort_by_key(|(event, _)| event.sequence);
        let mut given = Given { locations, ..Given::default() };
        let first_psap = self.psap_hops().find(|hop| hop.purpose == Purpose::Setup);
        let Some(hop) = first_psap.filter(|hop| hop.transaction.success().is_some()) else {
            return given;
        };
        let is_asked_for = |event: &Event| match &event.fact {
            Fact::Query(_) => self.routing.is_from_psap(event),
            Fact::Push(push) => push.content.has_location(),
            _ => false,
        };
        let is_unlocated = given.locations.is_empty()
            && self.release.bye.is_some()
            && !self.way.wants_privacy
            && !self.way.has_lrf_key
            && hop.request().conveyance().is_none()
            && !self.scene.events().any(is_asked_for);
        let first = self.reach.as_ref().map(|reach| reach.first.request());
        given.unlocated = first.filter(|_| is_unlocated).map(|first| (hop.request(), first));
        let has_only_uri = given.locations.iter().all(|(event, _)| {
            event.conveyance().is_some_and(|own| own.value.is_empty() && own.cell.is_none())
        });
        let has_uri = hop.request().conveyance().is_some_and(|own| !own.references.is_empty());
        if has_uri && has_only_uri {
            given.dead_uri = self.failed_dereferences().map(|answers| (answers, hop.request()));
        }
        given
    }

    fn given_in_sip(&self) -> Vec<(&'a Event, LocationWay)> {
        // A gateway to ISUP passes no location on.
        let is_gateway = self.setup.as_ref().is_some_and(|setup| setup.gateway_iam.is_some());
        let psaps: Vec<&Hop<'a>> = self.psap_hops().filter(|_| !is_gateway).collect();
        let located = self.sip.iter().filter_map(|own| Some((own, own.request.conveyance()?)));
        let given = located.filter_map(|(own, conveyance)| {
            let has_location = conveyance.has_location();
            let repeats_reference = |hop: &Hop<'a>| {
                let first = hop.request().conveyance().map(|own| &own.references);
                conveyance.value.is_empty() && first == Some(&conveyance.references)
            };
            let reaches = |hop: &&Hop<'a>| {
                hop.leg() == own.sip.call_id
                    && hop.has_receiver(own.request.destination())
                    && !repeats_reference(hop)
            };
            let way = match own.sip.invite() {
                Some(_) => (psaps.iter().any(|hop| hop.request().is(own.request))
                    && (has_location || conveyance.cell.is_some()))
                .then_some(LocationWay::Invite),
                None if !has_location => None,
                None if own.sip.is_for_presence() => self
                    .routing
                    .may_be_psap(own.request.to(), own.request)
                    .then_some(LocationWay::Presence),
                None => psaps.iter().any(reaches).then_some(LocationWay::InDialog),
            };
            Some((own.request, way?))
        });
        given.collect()
    }

    fn given_over_http(&self) -> Vec<(&'a Event, LocationWay)> {
        let misdirected: HashSet<u64> = self
            .deliveries()
            .filter_map(|own| Some(own.bypassed.and(own.push)?.sequence))
            .collect();
        let has_place = |answer: &Answer| answer.position.is_some() || answer.civic().is_some();
        let given = self.scene.events().filter_map(|event| match &event.fact {
            Fact::Push(push)
                if has_place(&push.content) && !misdirected.contains(&event.sequence) =>
            {
                Some((event, LocationWay::MlpReport))
            }
            Fact::Query(query) if self.routing.is_from_psap(event) => {
                let exchange = self.scene.exchange(event);
                let way = if query.is_held { LocationWay::Held } else { LocationWay::MlpAnswer };
                exchange
                    .result()
                    .filter(|own| has_place(own))
                    .and(exchange.reply)
                    .map(|reply| (reply, way))
            }
            // Only MLP names its caller in the answer.
            Fact::Answer(answer)
                if event.interface == Interface::Le && answer.request.is_none() =>
            {
                has_place(answer).then_some((event, LocationWay::MlpAnswer))
            }
            _ => None,
        });
        given.collect()
    }

    /// None unless there was a dereference, and each got an HTTP error or a refusal.
    fn failed_dereferences(&self) -> Option<Vec<&'a Event>> {
        let is_query = |event: &&Event| {
            matches!(event.fact, Fact::Query(_)) && self.routing.is_from_psap(event)
        };
        let over_http = self.scene.events().filter(is_query).map(|query| {
            let reply = self.scene.exchange(query).reply;
            reply.filter(|reply| reply.answer().and_then(Answer::http_error).is_some())
        });
        let subscriptions =
            self.sip.with(Method::Subscribe).filter(|own| own.sip.is_for_presence());
        let over_sip = subscriptions.map(|own| own.response.filter(|_| own.status() >= Some(400)));
        over_http.chain(over_sip).collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())
    }
}
