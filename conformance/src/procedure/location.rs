//! The location's way: what holds for a location wherever it is passed on.

use super::control_plane::{REBID_NOT_FINAL, SLG_OTHER_POSITION};
use super::delivery::REPORT_OTHER_POSITION;
use super::five_g::positioning::{UPLINK_ALTERED, UPLINK_MISSING, UPLINK_OTHER_ID};
use super::polling::{ANSWER_OTHER_POSITION, ERROR_ANSWERED_WITH_POSITION};
use super::prelude::*;
use crate::event::{Event, Fact};

use crate::message::Endpoint;
use crate::model::difference::Difference;
use crate::model::provenance::{Origin, PassedLocation, Stage, Staleness};
use crate::model::relay::Relay;
use crate::vocabulary::Seconds;

rules! {
    /// The message gives a location under another subscriber's identity. Or it has no source in its
    /// own call, and repeats what its sender has obtained for a subscriber with another IMSI or
    /// IMEI.
    OTHER_SUBSCRIBER = "location-of-other-subscriber", Error, Cited,
        "the location is another subscriber's", source::WAY;
    /// An answer or an active report in MAP, MLP or HELD holds a position, an area, an address or an
    /// error. The answer to a location URI may not be another URI.
    WITHOUT_LOCATION = "answer-without-location", Error, Cited,
        "a message has neither a location nor an error", source::WAY,
        excused_by(&[AgainstOffender(&REPORT_OTHER_POSITION), AgainstOffender(&ANSWER_OTHER_POSITION)]);
    /// The same in RANAP, LCS-AP, SLg and Ngmlc, where the standards make each part optional.
    WITHOUT_ESTIMATE = "answer-without-estimate", Warning, Cited,
        "an answer in the core network has neither a location nor a cause", source::WAY,
        excused_by(&[AgainstOffender(&SLG_OTHER_POSITION)]);
    /// The centre stays within the profile's `same-within-metres` and the rounding of both forms,
    /// and an arc still touches the region that it stands for. The GMLC and the MME have rules of their own for this.
    POSITION_MOVED = "position-moved", Error, Context,
        "a node passes on another position than it was given", source::WAY;
    /// A location server may combine the UE's fix with other methods. So this holds only where each
    /// of the two centres is outside the other's region.
    FIX_REPLACED = "fix-replaced", Warning, Context,
        "the location server's position is far from the UE's fix", source::WAY,
        excused_by(&[InCall(&UPLINK_ALTERED), InCall(&UPLINK_MISSING), InCall(&UPLINK_OTHER_ID)]);
    /// The region is under a third as long, wide or high as the node was given it, beyond what a
    /// lower confidence explains. Responders would search too small an area.
    REGION_SHRUNK = "region-shrunk", Error, Context,
        "the uncertainty is made far smaller than it is", source::WAY;
    /// The region grows over threefold, turns, or loses its uncertainty or altitude; the altitude
    /// changes; or the confidence changes and the size does not. A circle around another shape and
    /// scaling for another confidence are legal, and in SIP so is saying less for privacy.
    ESTIMATE_ALTERED = "estimate-altered", Warning, Context,
        "the estimate is changed on its way", source::WAY;
    /// The client is left with a position that was made before the one that it had. An older fix that
    /// lies inside the newer, coarser one is legal, and so is the initial location when asked for.
    OLDER_POSITION = "older-position-delivered", Error, Context,
        "an older position is delivered after a newer one", source::WAY,
        excused_by(&[
            AgainstOffender(&REBID_NOT_FINAL), AgainstOffender(&ANSWER_OTHER_POSITION),
            AgainstOffender(&REPORT_OTHER_POSITION), AgainstOffender(&ERROR_ANSWERED_WITH_POSITION),
        ]);
    /// The sender was told of a failure, or has a newer location, or answers a request for the
    /// current location with one that is minutes old. The last known location is legal where the
    /// request allows it and the answer gives its age.
    STALE_POSITION = "stale-position", Warning, Context,
        "an old position is given as the current one", source::WAY,
        excused_by(&[AgainstOffender(&ERROR_ANSWERED_WITH_POSITION), AgainstOffender(&REBID_NOT_FINAL)]);
    /// The time in MLP or PIDF-LO is over two minutes from when the position was made, by the
    /// capture's clock and the age that the serving node gave.
    TIME_STAMP_WRONG = "time-stamp-wrong", Warning, Context,
        "the position's time stamp is wrong", source::WAY,
        excused_by(&[
            AgainstOffender(&STALE_POSITION), AgainstOffender(&OLDER_POSITION),
            AgainstOffender(&ERROR_ANSWERED_WITH_POSITION), AgainstOffender(&ANSWER_OTHER_POSITION),
            AgainstOffender(&REPORT_OTHER_POSITION), AgainstOffender(&REBID_NOT_FINAL),
        ]);
    /// The GMLC asked no one, and no captured message gave it this position, though its last one
    /// came from the serving node. It is not reported once the caller has moved to another node.
    WITHOUT_SOURCE = "position-without-source", Warning, Context,
        "the PSAP is given a position that the network never gave", source::WAY,
        excused_by(&[AgainstOffender(&OTHER_SUBSCRIBER), AgainstOffender(&ANSWER_OTHER_POSITION)]);
    /// A node has asked for something, and answers as if it had it before it comes. An answer from
    /// its store is legal if its time stamp or age says so.
    BEFORE_RECEIVED = "passed-on-before-received", Warning, Context,
        "a node passes on what it has not yet received", source::WAY;
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    let has_error_rule = |it: &PassedLocation<'a>| matches!(it.told.event.interface, Lg | Le);
    let is_from_ue =
        |it: &PassedLocation<'a>| it.origin.source().is_some_and(|own| own.stage == Stage::Ue);
    vec![
        machine(None, "each location that is passed on", |call| &call.passed_locations)
            .at_any(&[], |_| None)
            .check(&OTHER_SUBSCRIBER, obtained_for_other)
            .check(&WITHOUT_LOCATION, move |it| empty(it).filter(|_| has_error_rule(it)))
            .check(&WITHOUT_ESTIMATE, move |it| empty(it).filter(|_| !has_error_rule(it)))
            .check(&POSITION_MOVED, move |it| moved(it).filter(|_| !is_from_ue(it)))
            .check(&POSITION_MOVED, |it| altered(it, |own| own == Difference::Displaced))
            .check(&FIX_REPLACED, move |it| moved(it).filter(|_| is_from_ue(it)))
            .check(&REGION_SHRUNK, |it| altered(it, |own| own == Difference::Shrunk))
            .check(&ESTIMATE_ALTERED, |it| {
                altered(it, |own| {
                    !matches!(own, Difference::Moved | Difference::Displaced | Difference::Shrunk)
                })
            })
            .check(&OLDER_POSITION, older)
            .check(&STALE_POSITION, stale)
            .check(&TIME_STAMP_WRONG, misdated)
            .check(&WITHOUT_SOURCE, |it| {
                let expected = "a position that the serving node gave";
                Some(breach([it.told.event, it.last_source?.event], expected, it.told.place()))
            })
            .check(&BEFORE_RECEIVED, |it| match it.origin {
                Origin::Ahead(later) => Some(overtaking((it.told.event, later.event))),
                _ => None,
            })
            .end(),
    ]
}

pub fn other_position(relay: Option<Relay<'_>>) -> Option<Breach<'_>> {
    let Relay { source, given, message, sent, .. } = relay.filter(|relay| !relay.is_faithful)?;
    let found = sent.map_or("no position".into(), |sent| {
        format!("{sent}, {:.0} m away", sent.metres_to(given))
    });
    Some(breach([message, source], given, found))
}

pub fn overtaking<'a>((message, later): (&'a Event, &'a Event)) -> Breach<'a> {
    let found = format!("the {} {} before it", message.title(), Seconds(later.since(message)));
    breach([message, later], format!("the {} first", later.title()), found)
}

fn obtained_for_other<'a>(it: &PassedLocation<'a>) -> Option<Breach<'a>> {
    let other = it.misattribution?;
    let found = format!("{}, which was obtained for {}", it.told.place(), other.subscriber);
    Some(breach([it.told.event, &other.event], "the caller's own location", found))
}

fn empty<'a>(it: &PassedLocation<'a>) -> Option<Breach<'a>> {
    let told = it.lacks_content.then_some(it.told)?;
    let expected = match told.event.fact {
        Fact::Report(_) => "a service area or an estimate",
        _ => "a location or an error",
    };
    let clause = (told.event.interface == Sls).then_some("TS 29.171, clause 6.2.1");
    Some(
        breach([told.event].into_iter().chain(told.request), expected, "neither")
            .resting_on(clause),
    )
}

fn moved<'a>(it: &PassedLocation<'a>) -> Option<Breach<'a>> {
    let source = it.origin.source().filter(|_| it.difference == Some(Difference::Moved))?;
    let relay =
        Relay::awaited((source.event, source.position?), (it.told.event, it.told.position), false);
    Some(other_position(relay)?.blaming(culprit(it)))
}

fn altered<'a>(it: &PassedLocation<'a>, is_meant: fn(Difference) -> bool) -> Option<Breach<'a>> {
    let source = it.origin.source().filter(|_| it.difference.is_some_and(is_meant))?;
    let (given, sent) = source.position.zip(it.told.position)?;
    Some(
        breach([it.told.event, source.event], given.quality(), sent.quality()).blaming(culprit(it)),
    )
}

fn culprit<'a>(it: &PassedLocation<'a>) -> Option<&'a Endpoint> {
    it.is_at_one_node().then(|| it.told.event.source())
}

fn older<'a>(it: &PassedLocation<'a>) -> Option<Breach<'a>> {
    let (newer, source) = it.outdates.zip(it.origin.source())?;
    let (expected, found) = (
        format!("{} or a later position", newer.place()),
        format!("the earlier {}", it.told.place()),
    );
    Some(breach([it.told.event, newer.event, source.event], expected, found))
}

fn stale<'a>(it: &PassedLocation<'a>) -> Option<Breach<'a>> {
    let (message, place) = (it.told.event, it.told.place());
    Some(match it.staleness? {
        Staleness::Age(minutes) => breach(
            [message, it.told.request?],
            "the current location",
            format!("one that is {minutes} minutes old"),
        ),
        Staleness::Failure(failure) => {
            breach([message, failure.event], "an error, since positioning has failed", place)
        }
        Staleness::Newer(newer) => {
            breach([message, newer.event], newer.place(), format!("the earlier {place}"))
        }
    })
}

fn misdated<'a>(it: &PassedLocation<'a>) -> Option<Breach<'a>> {
    let ((stated, made), source) = it.misdating.zip(it.origin.source())?;
    Some(breach([it.told.event, source.event], format!("about {made}"), stated))
}
