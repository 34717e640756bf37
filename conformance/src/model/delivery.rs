//! The GMLC's reports to the PSAP: which location each passes on, and from when it is due.

use foldhash::HashSet;

use super::Scene;
use super::locating::Locating;
use super::relay::Relay;
use super::release::Release;
use super::reporting::{AreaChange, Reporting};
use super::routing::Routing;
use super::setup::Setup;
use super::timeline::Timeline;
use crate::event::{Event, Fact, Point, Push, PushKind, ReportEvent};
use crate::message::{Address, Endpoint};
use crate::vocabulary::{Interface, Role, Timer};

/// One location on its way from the GMLC to the PSAP.
#[derive(Clone, Copy, Default)]
pub struct Delivery<'a> {
    pub push: Option<&'a Event>,
    /// Whether the PSAP has no call, or no use for this location, so that it need not be sent.
    pub is_waived: bool,
    /// The message from which it is due, if that is captured.
    pub due_from: Option<&'a Event>,
    /// The GMLC and the PSAP; the latter is unknown where nothing shows it.
    pub ends: Option<(Address, Address)>,
    pub gmlc: Option<&'a Endpoint>,
    pub hang_up: Option<&'a Event>,
    /// The message that it should have waited for.
    pub overtaken: Option<&'a Event>,
    /// If it went to another PSAP: the one that took the call, and the message that names that.
    pub bypassed: Option<(Address, &'a Event)>,
    pub relay: Option<Relay<'a>>,
}

struct Deliveries<'a, 's> {
    scene: &'a Scene<'a>,
    setup: &'s Setup<'a>,
    redirect: Option<&'a Event>,
    hang_up: Option<&'a Event>,
    pushes: Timeline<'a, &'a Push>,
    claimed: HashSet<u64>,
    /// Every position that the GMLC has been given.
    positions: Timeline<'a, Point>,
    /// A message between the GMLC and the PSAP.
    on_le: Option<&'a Event>,
}

/// Gives each active report its delivery, and returns that of the first location.
pub fn assign<'a>(
    scene: &'a Scene<'a>,
    routing: &Routing<'a>,
    setup: Option<&Setup<'a>>,
    locatings: &[Locating<'a>],
    reporting: &mut Reporting<'a>,
    release: &Release<'a>,
) -> Option<Delivery<'a>> {
    let uncaptured = Setup::default();
    let mut all = Deliveries {
        scene,
        setup: setup.unwrap_or(&uncaptured),
        redirect: routing.lrf_question().and_then(|question| question.transaction.response),
        hang_up: release.first_sign,
        pushes: scene.select(|_, fact| match fact {
            Fact::Push(push) => Some(&**push),
            _ => None,
        }),
        claimed: HashSet::default(),
        positions: scene.select(|event, fact| match fact {
            Fact::Answer(answer) if event.interface != Interface::Le => answer.position,
            Fact::Report(report) => report.position,
            _ => None,
        }),
        on_le: scene.events().find(|event| event.interface == Interface::Le),
    };
    let at_setup =
        || locatings.iter().filter(|locating| locating.is_setup && locating.is_over_map());
    let fixes = || at_setup().filter_map(|locating| locating.request?.fix());
    let reports: Vec<&'a Event> =
        reporting.changes.iter().filter_map(AreaChange::map_report).collect();
    // Reports that are matched by their position come first, so that no other step takes them.
    let first_position = fixes().next().map(|(_, position)| position);
    let matched: Vec<_> =
        reports.iter().map(|own| all.claim_by_position(own, first_position)).collect();
    let is_unseen = at_setup()
        .any(|own| own.request.is_none() && own.hss.is_none_or(|hss| hss.result().is_some()));
    let first = all.first(
        at_setup().next().is_some(),
        fixes().next_back(),
        is_unseen,
        reports.first().copied(),
    );
    let reported = reporting.changes.iter_mut().filter(|change| change.report.is_some());
    for (index, (change, matched)) in reported.zip(matched).enumerate() {
        change.delivery = all.of_report(change, matched, reports.get(index + 1).copied());
    }
    if reporting.is_in_use && reports.is_empty() && first.is_some_and(|first| first.push.is_some())
    {
        let unclaimed = all.pushes.iter().filter(|(event, _)| !all.is_claimed(event));
        let alone = |(push, _)| AreaChange {
            delivery: all.delivery(Some(push), None),
            ..Default::default()
        };
        reporting.changes.extend(unclaimed.map(alone));
    }
    first
}

impl<'a> Deliveries<'a, '_> {
    fn is_claimed(&self, event: &Event) -> bool {
        self.claimed.contains(&event.sequence)
    }

    fn claim(&mut self, found: Option<(&'a Event, &'a Push)>) -> Option<(&'a Event, &'a Push)> {
        found.inspect(|(event, _)| _ = self.claimed.insert(event.sequence))
    }

    fn holds(&self, push: &Push, position: Point) -> bool {
        push.content.position.is_some_and(|own| self.scene.is_same_position(own, position))
    }

    /// Nothing is due before the call is up.
    fn due_from(&self, event: &'a Event) -> &'a Event {
        self.setup
            .acknowledged
            .or(self.setup.answered)
            .filter(|up| event.precedes(up))
            .unwrap_or(event)
    }

    fn claim_by_position(
        &mut self,
        report: &'a Event,
        first_position: Option<Point>,
    ) -> Option<(&'a Event, &'a Push)> {
        let (position, due_from) = (report.report()?.position?, self.due_from(report));
        let is_in_time =
            |(event, _): &(&Event, &'a Push)| self.scene.is_within(Timer::PassOn, due_from, event);
        let found = self.pushes.after(report).take_while(is_in_time).find(|(event, push)| {
            let is_first_location = push.kind == PushKind::Origination
                && first_position.is_some_and(|first| self.holds(push, first))
                && self.pushes.last_before(event).is_none();
            !self.is_claimed(event) && !is_first_location && self.holds(push, position)
        });
        // The GMLC may be at fault for sending it before it had it.
        let overtaking = || {
            let recent = self
                .pushes
                .before(report)
                .take_while(|(event, _)| self.scene.is_within(Timer::PassOn, event, report));
            recent
                .filter(|(event, push)| push.kind == PushKind::Update && !self.is_claimed(event))
                .find(|(_, push)| self.holds(push, position))
        };
        self.claim(found.or_else(overtaking))
    }

    /// The serving node's own report of the origination is legal at any time, and so is its echo.
    fn echoes_standard_report(&self, (event, push): &(&Event, &'a Push)) -> bool {
        push.kind == PushKind::Origination
            && self.positions.before(event).next().is_some_and(|(source, position)| {
                source.report().is_some_and(|report| report.event == ReportEvent::Origination)
                    // In 5G-NI it is a step of its own, at any time.
                    && (source.interface == Interface::Nl2 || (self.holds(push, position)
                    && self.scene.is_within(Timer::Transport, source, event)))
            })
    }

    /// `fix` is what the GMLC found during the setup; `is_fix_unseen` if that is not captured.
    fn first(
        &mut self,
        is_located: bool,
        fix: Option<(&'a Event, Point)>,
        is_fix_unseen: bool,
        first_report: Option<&'a Event>,
    ) -> Option<Delivery<'a>> {
        // After an active report, an emerep is the first location only if it waited for the call.
        let limit = first_report.filter(|report| self.due_from(report).sip().is_none());
        let push = self.pushes.iter().find(|own @ (event, push)| {
            push.kind == PushKind::Origination
                && limit.is_none_or(|report| event.precedes(report))
                && !self.is_claimed(event)
                && !self.echoes_standard_report(own)
        });
        let push = self.claim(push);
        let event = push.map(|(event, _)| event);
        if !is_located {
            return event.map(|_| self.delivery(event, None));
        }
        let &Setup { acknowledged, answered, psap_invite, last_hop, .. } = self.setup;
        // Without SIP, the PSAP's first query or the first report to it shows that the call is up.
        let up = acknowledged.or(self.on_le.filter(|_| last_hop.is_none() && push.is_none()));
        // Behind a back-to-back agent the PSAP has its ACK before the caller sends one.
        let awaited = acknowledged.or(answered).filter(|_| psap_invite.is_some()).or(self.redirect);
        let is_needless = !self.scene.settings.location.push_first
            || self.pushes.iter().any(|own| self.echoes_standard_report(&own));
        let delivery = self.delivery(event, fix.map(|(source, _)| source));
        Some(Delivery {
            is_waived: (fix.is_none() && !is_fix_unseen)
                || (push.is_none() && is_needless)
                || delivery.is_waived,
            due_from: up
                .zip(fix)
                .map(|(up, (source, _))| if up.precedes(source) { source } else { up }),
            overtaken: awaited.filter(|awaited| event.is_some_and(|event| event.precedes(awaited))),
            relay: fix.zip(push).and_then(|(fix, push)| self.relay(fix, push)),
            ..delivery
        })
    }

    fn of_report(
        &mut self,
        change: &AreaChange<'a>,
        matched: Option<(&'a Event, &'a Push)>,
        next: Option<&'a Event>,
    ) -> Delivery<'a> {
        let Some((exchange, report)) = change.report else { return Delivery::default() };
        let (event, due_from) = (exchange.request, self.due_from(exchange.request));
        let is_free = |(own, push): &(&Event, &'a Push)| {
            !self.is_claimed(own) && matches!(push.kind, PushKind::Update | PushKind::Origination)
        };
        let push = matched.or_else(|| self.pushes.between(event, next).find(is_free));
        let push = self.claim(push);
        // The GMLC need not pass on a report that is itself a fault, or that it has not accepted.
        let is_accepted = exchange.result().is_some()
            && event.defects().is_empty()
            && !matches!(report.event, ReportEvent::Other(_))
            && change.state.allows_reports();
        // While the PSAP is still ringing, only the latest report has to wait for it.
        let is_outdated = push.is_none() && next.is_some_and(|next| next.precedes(due_from));
        let fix = report.position.filter(|_| is_accepted).map(|position| (event, position));
        let delivery = self.delivery(push.map(|(push, _)| push), Some(event));
        Delivery {
            is_waived: !is_accepted || is_outdated || delivery.is_waived,
            due_from: Some(due_from),
            relay: fix.zip(push).and_then(|(fix, push)| self.relay(fix, push)),
            ..delivery
        }
    }

    /// `source` is the message that gave the GMLC the location.
    fn delivery(&self, push: Option<&'a Event>, source: Option<&'a Event>) -> Delivery<'a> {
        let psap = self.setup.psap_invite.map_or(Address::Unknown, Event::to);
        let own_link = self.on_le.map(|event| (event.from(), event.to()));
        let is_never_up = self.setup.last_hop.is_some() && self.setup.answered.is_none();
        Delivery {
            push,
            is_waived: push.is_none() && is_never_up,
            ends: own_link.or(source.map(|source| (source.to(), psap))),
            gmlc: source.map(Event::destination),
            hang_up: self.hang_up,
            bypassed: push.and_then(|push| self.bypassed_psap(push)),
            ..Delivery::default()
        }
    }

    fn relay(
        &self,
        fix: (&'a Event, Point),
        (event, push): (&'a Event, &'a Push),
    ) -> Option<Relay<'a>> {
        let relay = Relay::new(self.scene, fix, (event, push.content.position))?;
        // A newer position is as good.
        let mut newer = self.positions.between(fix.0, Some(event));
        Some(
            relay.or_faithful_if(!relay.is_faithful && newer.any(|(_, own)| self.holds(push, own))),
        )
    }

    fn bypassed_psap(&self, push: &Event) -> Option<(Address, &'a Event)> {
        let Scene { settings, network, .. } = self.scene;
        let invite = self.setup.psap_invite?;
        let is_named_psap = |event: &Event| settings.names_as(event.destination(), Role::Psap);
        let answers_calls = network.knows_as(push.to(), Role::Psap);
        // Behind a gateway to ISUP, the PSAP's address is not the one that the INVITE went to.
        let ends_in_sip = self.setup.gateway_iam.is_none();
        let is_other_psap = match is_named_psap(push) {
            true => {
                is_named_psap(invite)
                    || answers_calls
                    || (ends_in_sip && settings.node(invite.destination()).is_none())
            }
            false => answers_calls && ends_in_sip,
        };
        let right_one_speaks_mlp =
            self.scene.speaks(invite.to(), Interface::Le) && invite.to() != push.from();
        let is_elsewhere = !settings.same_node(push.destination(), invite.destination());
        (is_elsewhere && (is_other_psap || right_one_speaks_mlp))
            .then(|| (invite.to(), self.redirect.unwrap_or(invite)))
    }
}
