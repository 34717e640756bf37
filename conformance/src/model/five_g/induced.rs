//! What the AMF tells the GMLC unasked, and the sessions that it runs for that.

use super::{Handover, Invocation, Session};
use crate::event::{BearerSignal, Event, Fact, Member, Operation, PushKind, ReportEvent};
use crate::model::Scene;
use crate::model::bearer::Bearers;
use crate::model::relay::Relay;
use crate::model::release::Release;
use crate::vocabulary::{Interface, Timer};

/// A session of the AMF's own.
pub struct Induced<'a> {
    pub session: Session<'a>,
    /// The notification of the call's origination, or of a handover, that follows it.
    pub notification: Option<&'a Event>,
    /// Whether the GMLC has yet to learn of the call, and nothing says that it need not.
    pub needs_notification: bool,
    pub hang_up: Option<&'a Event>,
    pub relay: Option<Relay<'a>>,
}

pub struct Notification<'a> {
    pub call: Invocation<'a>,
    pub event: ReportEvent,
    /// Of an origination: the GMLC's report to the PSAP, and how that passes its position on.
    pub push: Option<&'a Event>,
    pub relay: Option<Relay<'a>>,
    /// Of the first origination: the release of the emergency PDU session, if that is not notified.
    pub untold_release: Option<&'a Event>,
}

pub fn notifications<'a>(
    scene: &'a Scene<'a>,
    bearers: &Bearers<'a>,
    handovers: &[Handover<'a>],
) -> Vec<Notification<'a>> {
    let notification = |call: Invocation<'a>| {
        let event = call.request.report()?.event;
        Some(Notification { call, event, push: None, relay: None, untold_release: None })
    };
    let mut all: Vec<_> = Invocation::all(scene, Operation::EventNotify)
        .into_iter()
        .filter_map(notification)
        .collect();
    if all.is_empty() {
        return all;
    }
    let pushes = scene.select(|_, fact| match fact {
        Fact::Push(push) if push.kind == PushKind::Origination => Some(push.content.position),
        _ => None,
    });
    let at_gmlc =
        scene.select(|event, _| event.place().0.filter(|_| event.interface.is_to_serving_node()));
    let has = |event| scene.events().any(|own| own.report().is_some_and(|it| it.event == event));
    let is_told = has(ReportEvent::Release) || has(ReportEvent::Handover) || !handovers.is_empty();
    let mut release = bearers.release.filter(|own| {
        let ends_session =
            own.bearer().is_some_and(|it| matches!(it.signal, BearerSignal::SessionRelease(_)));
        ends_session && own.interface == Interface::N2 && !is_told
    });
    let mut originations: Vec<_> =
        all.iter_mut().filter(|own| own.event == ReportEvent::Origination).collect();
    let mut next = None;
    for own in originations.iter_mut().rev() {
        let request = own.call.request;
        let push = pushes.between(request, next.replace(request)).next();
        own.push = push.map(|(push, _)| push);
        own.relay = request.place().0.zip(push).and_then(|(given, (push, sent))| {
            // A newer position is as good.
            let mut newer = at_gmlc.between(request, Some(push));
            let is_newer =
                newer.any(|(_, own)| sent.is_some_and(|sent| scene.is_same_position(own, sent)));
            Some(Relay::new(scene, (request, given), (push, sent))?.or_faithful_if(is_newer))
        });
        own.untold_release = release.take_if(|end| request.precedes(end));
    }
    all
}

pub fn complete<'a>(
    scene: &'a Scene<'a>,
    sessions: Vec<Session<'a>>,
    notifications: &[Notification<'a>],
    bearers: &Bearers<'a>,
    release: &Release<'a>,
) -> Vec<Induced<'a>> {
    let told = notifications.iter().filter(|own| own.event != ReportEvent::Release);
    let told = scene.timeline(told.map(|own| (own.call.request, ())));
    let results = scene.timeline(sessions.iter().filter_map(|own| Some((own.call.reply?, ()))));
    let induced = |session: Session<'a>| {
        let (exchange, asked) = (session.call.exchange(), session.call.asked);
        // Of two sessions in a row, the notification is the later one's.
        let notification =
            exchange.reply.and_then(|reply| told.between(reply, results.next_after(reply)).next());
        let notification = notification.map(|(own, ())| own);
        let passes_it_on = |own: &&Event| {
            own.report().is_some_and(|it| it.event == ReportEvent::Origination)
                && exchange.reply.is_some_and(|reply| {
                    scene.is_within(Timer::PassOn, reply, own)
                        || !scene.has_position_between(reply, own)
                })
        };
        let relay = (exchange.fix().zip(notification.filter(passes_it_on)))
            .and_then(|(fix, own)| Relay::new(scene, fix, (own, own.place().0)));
        // A failure before which nothing is captured may be that of a request of the GMLC.
        let is_own = exchange.result().is_some() || !bearers.requests.is_empty();
        let needs_notification = told.is_empty()
            && is_own
            && !asked.has(Member::CountryCheck)
            && bearers.last_refused().is_none();
        let hang_up = release.hang_ups.since(scene, exchange.request);
        Induced { session, notification, needs_notification, hang_up, relay }
    };
    sessions.into_iter().map(induced).collect()
}
