//! What a report says of a call's locations.

use super::provenance::PassedLocation;
use super::routing::Purpose;
use super::{CallModel, Exchange};
use crate::event::{Area, Event, Point, ReportEvent};
use crate::message::Frame;
use crate::vocabulary::report::{Fix, Fixes, HandoverRecord, LocationUpdate, Trigger};

fn update(
    trigger: Trigger,
    event: &Event,
    (area, position): (Option<Area>, Option<Point>),
    messages: u32,
) -> LocationUpdate {
    let (area, position) = (area.map(|area| area.to_string()), position.map(Into::into));
    LocationUpdate { trigger, frame: event.frame, time: event.time, area, position, messages }
}

fn of_answer(
    trigger: Trigger,
    exchange: Exchange<'_>,
    other_messages: u32,
) -> Option<LocationUpdate> {
    let place = (exchange.result().and_then(|result| result.area), exchange.position());
    Some(update(trigger, exchange.reply?, place, exchange.message_count() + other_messages))
}

fn count(exchange: Option<Exchange<'_>>) -> u32 {
    exchange.map_or(0, |exchange| exchange.message_count())
}

impl CallModel<'_> {
    pub fn location_updates(&self) -> Vec<LocationUpdate> {
        let legs = self.vcc.legs_with_reports().filter_map(|leg| leg.report);
        let at_circuit_setup = legs.map(|(own, report)| {
            update(Trigger::Setup, own.request, (report.area, report.position), own.message_count())
        });
        let located = self.locatings.iter().filter_map(|own| {
            let query = own.query.map(|query| query.exchange);
            let Some(request) = own.request else {
                return of_answer(
                    Trigger::Poll,
                    query.filter(|_| !own.is_setup && own.means.is_none())?,
                    0,
                );
            };
            let on_iu =
                u32::from(own.radio.control.is_some()) + u32::from(own.radio.report.is_some());
            let trigger = if own.is_setup { Trigger::Setup } else { Trigger::Poll };
            let update = of_answer(trigger, request, on_iu + count(own.hss) + count(query))?;
            Some(LocationUpdate {
                time: own.radio.report.map_or(update.time, |(own, _)| own.time),
                ..update
            })
        });
        let attempts = self.control_plane.attempts();
        let over_slg =
            attempts.filter_map(|own| of_answer(Trigger::Poll, own.slg?, count(own.sls)));
        let reported = self.reporting.changes.iter().filter_map(|change| {
            let (exchange, report) = change.report?;
            let others =
                u32::from(change.radio.is_some()) + u32::from(change.delivery.push.is_some());
            let place = (report.area, report.position);
            let update =
                update(Trigger::Report, exchange.request, place, exchange.message_count() + others);
            Some(LocationUpdate {
                time: change.radio.map_or(update.time, |(own, _)| own.time),
                ..update
            })
        });
        let mut updates: Vec<_> =
            at_circuit_setup.chain(located).chain(over_slg).chain(reported).collect();
        updates.sort_by_key(|update| update.time);
        updates
    }

    pub fn handover_records(&self) -> Vec<HandoverRecord> {
        let record = |it: &PassedLocation<'_>| {
            let (position, source) = (it.told.position, it.origin.source());
            let outline = position.map(Point::outline).unwrap_or_default();
            HandoverRecord {
                frame: it.told.event.frame,
                previous: it.previous,
                place: it.told.place(),
                quality: position.map(Point::quality),
                is_changed: it.difference.is_some()
                    || source
                        .is_some_and(|own| own.agrees_with(self.scene, &it.told) == Some(false)),
                position: position.map(Into::into),
                outline: outline
                    .iter()
                    .map(|vertex| vertex.map(|metres| (metres * 10.0) as i32))
                    .collect(),
            }
        };
        self.passed_locations.iter().map(record).collect()
    }

    /// The frames that had a message's location before it, the source first.
    pub(super) fn chain_to(&self, message: &Event) -> Vec<Frame> {
        let own = self
            .passed_locations
            .binary_search_by_key(&message.sequence, |it| it.told.event.sequence);
        let earlier =
            std::iter::successors(own.ok(), |index| self.passed_locations[*index].previous).skip(1);
        let mut chain: Vec<Frame> = self
            .scene
            .budget
            .bound(earlier)
            .map(|index| self.passed_locations[index].told.event.frame)
            .collect();
        chain.reverse();
        chain
    }

    pub fn fixes(&self) -> Vec<Fixes> {
        let fixes = self.positioning.distinct(self.scene).map(|transaction| {
            let fix = |(event, position): (&Event, Option<Point>)| Fix {
                frame: event.frame,
                after: event.since(transaction.event),
                position: position.map(Into::into),
            };
            let (early, last) = transaction.fixes();
            Fixes { request: transaction.event.frame, early: early.map(fix), last: last.map(fix) }
        });
        fixes.collect()
    }

    /// The ways of the contribution's annex B that the call used.
    pub fn early_locations(&self) -> Vec<&'static str> {
        let names_cell =
            self.routing.with(Purpose::Setup).next().is_some_and(|hop| hop.invite.names_cell);
        let on_slg = self.control_plane.induced_reports.iter().map(|own| own.request);
        let on_nl2 = self.five_g.notifications.iter().map(|own| own.call.request);
        let mut reports = on_slg.chain(on_nl2).filter_map(Event::report);
        let is_reported =
            reports.any(|own| own.event == ReportEvent::Origination && own.has_estimate);
        let transactions = &self.positioning.transactions;
        let asks_twice = self.control_plane.attempts().count() > 1
            && !transactions.is_empty()
            && transactions.iter().all(|transaction| transaction.early_time.is_none());
        let ways = [
            (names_cell, "the cell in the INVITE (B.1)"),
            (is_reported, "a network-induced location report (B.2)"),
            (asks_twice, "two location requests without an early fix (B.3)"),
        ];
        ways.into_iter().filter_map(|(is_used, way)| is_used.then_some(way)).collect()
    }
}
