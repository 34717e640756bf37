//! Which session of the LMF serves which request of the GMLC, and which query that serves.

use super::{Handover, Invocation, Session, handover};
use crate::event::{Client, Event, Fact, Locate, LocationType, Member, Operation, ReportEvent};
use crate::model::Scene;
use crate::model::query::{Means, Queries};
use crate::vocabulary::{Interface, Timer};

/// A request of the GMLC to the AMF. Where that is not captured, its session at the LMF stands for it.
pub struct Request<'a> {
    pub call: Option<Invocation<'a>>,
    pub session: Option<Session<'a>>,
    /// The index of the query that it serves.
    pub query: Option<usize>,
    /// Whether the AMF gives a current location, and has no session open that it may come from.
    pub needs_session: bool,
    /// Whether there is a sign of a session whose request is not in the call.
    pub has_unseen_session: bool,
    /// The GMLC's cancellation of it.
    pub cancelled: Option<&'a Event>,
}

#[derive(Default)]
pub struct Requests<'a> {
    pub requests: Vec<Request<'a>>,
    /// The sessions that the AMF begins by itself.
    pub induced: Vec<Session<'a>>,
    /// Those of other clients, which are not judged.
    pub others: Vec<Session<'a>>,
    pub handovers: Vec<Handover<'a>>,
    /// The messages that show a handover, on any link, in their order.
    pub moves: Vec<&'a Event>,
    /// Each with the index of the query that it serves, in the order of those.
    pub udm_queries: Vec<(usize, Invocation<'a>)>,
}

impl<'a> Request<'a> {
    fn new(
        call: Option<Invocation<'a>>,
        session: Option<Session<'a>>,
        query: Option<usize>,
    ) -> Self {
        Self {
            call,
            session,
            query,
            needs_session: false,
            has_unseen_session: false,
            cancelled: None,
        }
    }

    pub fn locate(&self) -> Option<&'a Locate> {
        self.call?.request.locate()
    }
}

impl<'a> Requests<'a> {
    pub(super) fn of(scene: &'a Scene<'a>, queries: &mut Queries<'a>) -> Self {
        let mut all = Self::default();
        if !scene.events().any(|event| event.service().is_some()) {
            return all;
        }
        let mut of_others = all.add_requests(scene, queries);
        all.add_sessions(scene, queries, &mut of_others);
        for call in Invocation::all(scene, Operation::AmfRegistration) {
            if let Some(index) = queries.awaiting(scene, call.request) {
                queries.all[index].inner.push(call.request);
                all.udm_queries.push((index, call));
            }
        }
        all.udm_queries.sort_by_key(|(query, _)| *query);
        all.handovers = handover::find(scene, &all.requests);
        all.find_abandoned(scene);
        all.find_missing_sessions(scene);
        all
    }

    pub(super) fn sessions(&self) -> impl Iterator<Item = &Session<'a>> {
        self.requests.iter().filter_map(|own| own.session.as_ref()).chain(&self.induced)
    }

    pub(super) fn sessions_mut(&mut self) -> impl Iterator<Item = &mut Session<'a>> {
        self.requests.iter_mut().filter_map(|own| own.session.as_mut()).chain(&mut self.induced)
    }

    /// Returns the requests of other clients.
    fn add_requests(
        &mut self,
        scene: &'a Scene<'a>,
        queries: &mut Queries<'a>,
    ) -> Vec<Request<'a>> {
        let for_emergency = scene.select(|event, _| {
            let is_from_gmlc = !matches!(event.interface, Interface::Sls | Interface::Nl1);
            (is_from_gmlc && event.locate()?.client == Client::Emergency).then_some(())
        });
        let mut of_others = Vec::new();
        for call in Invocation::all(scene, Operation::ProvidePosInfo) {
            let query = queries.awaiting(scene, call.request);
            let request = Request::new(Some(call), None, query);
            let stands_in =
                query.is_some_and(|index| queries.all[index].takes_other_client(&for_emergency));
            if request.locate().is_some_and(|own| matches!(own.client, Client::Other(_)))
                && !stands_in
            {
                of_others.push(request);
                continue;
            }
            serve(queries, query, call.request);
            self.requests.push(request);
        }
        of_others
    }

    fn add_sessions(
        &mut self,
        scene: &'a Scene<'a>,
        queries: &mut Queries<'a>,
        of_others: &mut [Request<'a>],
    ) {
        let on_nl2 = scene.select(|event, _| (event.interface == Interface::Nl2).then_some(()));
        let mut unasked = Vec::new();
        for call in Invocation::all(scene, Operation::DetermineLocation) {
            let Some(locate) = call.request.locate() else { continue };
            let session = Session::new(call, locate);
            let is_country_check =
                call.asked.has(Member::CountryCheck) && locate.client != Client::Emergency;
            let [own, others] =
                [&self.requests[..], of_others].map(|all| served_by(scene, all, &session));
            match (own, others) {
                _ if is_country_check => self.others.push(session),
                (Some((true, index)), _) => self.requests[index].session = Some(session),
                (_, Some((true, index))) => of_others[index].session = Some(session),
                (Some((_, index)), _) => self.requests[index].session = Some(session),
                _ if session.is_for_other_client() => self.others.push(session),
                (_, Some((_, index))) if locate.client != Client::Emergency => {
                    of_others[index].session = Some(session);
                }
                _ => {
                    // What the AMF does next shows what the session was for.
                    let next = call.reply.and_then(|reply| {
                        on_nl2
                            .next_after(reply)
                            .filter(|own| scene.is_within(Timer::PassOn, reply, own))
                    });
                    let is_answered =
                        next.is_some_and(|own| own.answer().is_some_and(|it| it.request.is_none()));
                    let is_notified = next.and_then(Event::report).is_some_and(|own| {
                        matches!(own.event, ReportEvent::Origination | ReportEvent::Handover)
                    });
                    let query = queries.awaiting(scene, call.request);
                    let is_first = query.is_none()
                        && self.induced.is_empty()
                        && on_nl2.last_before(call.request).is_none();
                    if is_notified || (is_first && !is_answered) {
                        self.induced.push(session);
                        continue;
                    }
                    serve(queries, query, call.request);
                    unasked.push(Request::new(None, Some(session), query));
                }
            }
        }
        self.requests.append(&mut unasked);
        self.others.extend(of_others.iter_mut().filter_map(|own| own.session.take()));
    }

    /// Where only the LMF's link is captured, these are all that shows a handover.
    fn first_sessions_of_new_amfs(&self, scene: &'a Scene<'a>) -> Vec<&'a Event> {
        let named = self
            .sessions()
            .filter_map(|own| Some((own.call.request, own.call.asked.amf.as_deref()?)));
        let named = Vec::from_iter(scene.timeline(named).iter());
        named.windows(2).filter(|pair| pair[0].1 != pair[1].1).map(|pair| pair[1].0).collect()
    }

    fn find_abandoned(&mut self, scene: &'a Scene<'a>) {
        let cancellations = scene.select(|event, _| {
            event.service().filter(|own| own.operation == Some(Operation::CancelLocation))
        });
        for own in &mut self.requests {
            own.cancelled = own.call.and_then(|Invocation { request, reply, .. }| {
                let mut meanwhile = cancellations.between(request, reply).map(|(it, _)| it);
                meanwhile.find(|it| it.from() == request.from())
            });
        }
        let on_slg = scene
            .events()
            .filter(|own| own.report().is_some_and(|it| it.event == ReportEvent::Handover));
        let signs = self.handovers.iter().flat_map(|own| own.signs.iter().map(|it| it.0));
        let moves = signs.chain(on_slg).chain(self.first_sessions_of_new_amfs(scene));
        let moves = scene.timeline(moves.map(|own| (own, ())));
        self.moves = moves.iter().map(|(own, ())| own).collect();
        for session in self.sessions_mut() {
            let Invocation { request, reply, asked, .. } = session.call;
            let cancelled = (cancellations.between(request, reply)).find(|(it, own)| {
                it.interface == Interface::Nl1
                    && own.session.is_none_or(|id| Some(id) == asked.session)
            });
            // The target's own notification leaves the target's session alone.
            let moved = moves.between(request, reply).find(|(sign, ())| {
                asked.amf.is_none() || sign.service().is_none_or(|own| own.amf != asked.amf)
            });
            let ends = cancelled.map(|own| own.0).into_iter().chain(moved.map(|own| own.0));
            session.abandoned = ends.min_by_key(|own| own.sequence);
        }
    }

    fn find_missing_sessions(&mut self, scene: &'a Scene<'a>) {
        let on_nl1 = scene.select(|event, fact| {
            (event.interface == Interface::Nl1).then_some(matches!(fact, Fact::Answer(_)))
        });
        let results =
            self.sessions().chain(&self.others).filter_map(|own| Some((own.call.reply?, ())));
        let results = scene.timeline(results);
        for request in self.requests.iter_mut().filter(|own| own.session.is_none()) {
            let Some(call) = request.call else { continue };
            request.needs_session =
                request.locate().is_some_and(|own| own.kind == Some(LocationType::Current))
                    && call.exchange().result().is_some_and(|own| own.position.is_some())
                    && results.between(call.request, call.reply).next().is_none();
            request.has_unseen_session = scene.network.has_anonymous_sessions
                || on_nl1.between(call.request, call.reply).any(|(_, is_answer)| !is_answer);
        }
    }
}

fn serve<'a>(queries: &mut Queries<'a>, query: Option<usize>, request: &'a Event) {
    if let Some(served) = query.map(|index| &mut queries.all[index]) {
        served.means.get_or_insert(Means::Service);
        served.inner.push(request);
    }
}

/// The first open request without a session, and rather one of the same client type, with whether
/// it has that.
fn served_by<'a>(
    scene: &Scene<'a>,
    requests: &[Request<'a>],
    session: &Session<'a>,
) -> Option<(bool, usize)> {
    let event = session.call.request;
    let end =
        requests.partition_point(|own| own.call.is_some_and(|call| call.request.precedes(event)));
    let earlier = scene.budget.bound(requests[..end].iter().enumerate().rev());
    let recent = earlier
        .filter_map(|(index, own)| Some((index, own, own.call?)))
        .take_while(|(_, _, call)| scene.is_within(Timer::LocationAnswer, call.request, event));
    let open =
        recent.filter(|(_, own, call)| own.session.is_none() && !call.has_ended_before(event));
    let best =
        open.map(|(index, _, call)| (call.asked.client != session.call.asked.client, index)).min();
    best.map(|(differs, index)| (!differs, index))
}
