//! The end of a call: LP-10 to LP-12, or ALR-6 to ALR-8.

use super::location::overtaking;
use super::prelude::*;
use crate::model::release::Release;

rules! {
    /// An LRF that has subscribed to the call's dialog learns of its end from a NOTIFY. Without
    /// it the caller stays locatable, and the ESQK in use.
    RELEASE_NOT_NOTIFIED = "release-not-notified", Error, Context,
        "the LRF is not told of the release", source::POLLING;
    /// The LRF stops locating the caller and frees the ESQK, while the call goes on.
    NOTIFIED_EARLY = "release-notified-early", Warning, Context,
        "the LRF is told of the release before the BYE", source::POLLING;
    /// A NOTIFY of a release or of a transfer needs a final response.
    NOTIFY_UNANSWERED = "notify-unanswered", Error, Context,
        "the LRF does not answer the NOTIFY", source::POLLING;
}

pub fn rows<'a>(
    machine: Machine<'a, Release<'a>>,
    [bye, notify, answer]: [Step; 3],
) -> Machine<'a, Release<'a>> {
    machine
        .then(bye, Sip, ("UE or PSAP", "PSAP or UE"), |it| it.byes.iter().copied())
        .unless("the call goes on", |it| it.notify.is_none())
        .then(notify, Sip, (ECscf, Lrf), |it| it.notify.map(|notify| notify.request))
        .called("a NOTIFY with state terminated")
        .with_method(&[Method::Notify])
        .since(|it| it.bye)
        .on_link_of(|it| it.subscription)
        .within(Timer::PassOn, &RELEASE_NOT_NOTIFIED)
        .unless("the LRF has no subscription", |it| it.subscription.is_none())
        .check(&NOTIFIED_EARLY, |it| {
            it.notify
                .zip(it.byes.first())
                .filter(|_| it.is_notified_early)
                .map(|(notify, bye)| overtaking((notify.request, bye)))
        })
        .answer(answer, notify, |it| it.notify?.response)
        .within(Timer::Answer, &NOTIFY_UNANSWERED)
}
