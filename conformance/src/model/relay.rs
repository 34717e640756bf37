//! A location that a node passes on.

use super::{Exchange, Scene};
use crate::event::{Answer, Event, Point, Refusal};

/// What a node was given, and what it sent on for that.
#[derive(Clone, Copy)]
pub struct Relay<'a> {
    pub source: &'a Event,
    pub given: Point,
    pub message: &'a Event,
    pub sent: Option<Point>,
    /// Whether what it sent is what it was given, or as good.
    pub is_faithful: bool,
}

impl<'a> Relay<'a> {
    /// None where the message is broken or came first, so that there is nothing to compare.
    pub fn new(
        scene: &Scene<'a>,
        (source, given): (&'a Event, Point),
        (message, sent): (&'a Event, Option<Point>),
    ) -> Option<Self> {
        let is_faithful = sent.is_some_and(|sent| scene.is_same_position(sent, given));
        Self::awaited((source, given), (message, sent), is_faithful)
            .filter(|_| source.precedes(message))
    }

    /// As `new`, for a message that has to wait for its source.
    pub fn awaited(
        (source, given): (&'a Event, Point),
        (message, sent): (&'a Event, Option<Point>),
        is_faithful: bool,
    ) -> Option<Self> {
        let is_in_other_form =
            sent.is_none() && message.content().is_some_and(Answer::has_other_form);
        (!message.has_lost_content() && !is_in_other_form).then_some(Self {
            source,
            given,
            message,
            sent,
            is_faithful,
        })
    }

    /// The answer to a query, for which the GMLC got `source`.
    pub fn to_psap(scene: &Scene<'a>, source: Exchange<'a>, reply: &'a Event) -> Option<Self> {
        let answer = reply.answer()?;
        // An HTTP proxy only repeats what the GMLC behind it has sent.
        let is_repeated = |own: &&Event| {
            own.interface == reply.interface
                && own.to() == reply.from()
                && own.answer().is_some()
                && own.place() == reply.place()
        };
        let fix = source.fix()?;
        let first = scene.between(fix.0, reply).find(is_repeated).unwrap_or(reply);
        let relay = Self::new(scene, fix, (first, answer.position))?;
        let is_withheld = answer.error.is_some_and(|error| error != Refusal::QualityNotAttainable);
        Some(relay.or_faithful_if(answer.position.is_none() && !is_withheld))
    }

    pub fn or_faithful_if(self, is_as_good: bool) -> Self {
        Self { is_faithful: self.is_faithful || is_as_good, ..self }
    }
}
