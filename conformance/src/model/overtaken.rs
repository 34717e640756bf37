//! The positioning at the old MME that a handover overtakes.

use super::control_plane::{Attempt, Round};
use super::relocation::{Relocation, ServingNode};
use super::{Exchange, Scene};
use crate::event::{Event, Fact};
use crate::vocabulary::{Interface, Timer};

/// An LCS-AP session that is open when the caller moves.
pub struct Overtaken<'a> {
    pub session: Exchange<'a>,
    /// The Location-Abort, if it comes before the response.
    pub abort: Option<&'a Event>,
    /// The new node's report, which shows that the handover is complete.
    pub completion: Option<&'a Event>,
    /// The abort or the response, unless that comes too long after the report.
    pub end: Option<&'a Event>,
}

pub fn find<'a>(
    scene: &'a Scene<'a>,
    relocations: &[Relocation<'a>],
    rounds: &[Round<'a>],
) -> Vec<Overtaken<'a>> {
    if relocations.is_empty() {
        return Vec::new();
    }
    let updates = scene.timeline(relocations.iter().map(|own| own.update).zip(0..));
    // A correlation id that is used again names a new session.
    let turns = scene.select(|event, fact| match fact {
        _ if event.interface != Interface::Sls => None,
        Fact::SessionEnd { session, .. } => Some(*session),
        Fact::Locate(locate) => locate.session,
        _ => None,
    });
    let overtaken = |attempt: &Attempt<'a>| {
        let session = attempt.sls?;
        let (request, id) = (session.request, session.request.locate()?.session?);
        let (update, index): (_, usize) = updates.after(request).next()?;
        let relocation = &relocations[index];
        let abort = (turns.between(request, session.reply).find(|(_, own)| *own == id))
            .map(|(event, _)| event)
            .filter(|event| event.locate().is_none());
        let was_open = match abort {
            Some(abort) => scene.is_within(Timer::PassOn, abort, update),
            None => {
                !session.is_answered_before(update)
                    && scene.is_within(Timer::LocationAnswer, request, update)
            }
        };
        let completion = relocation.from_target.map(|own| own.request);
        let is_at_target = match attempt.slg {
            Some(slg) => relocation.new.is(ServingNode::receiver(slg.request)) == Some(true),
            None => completion.is_some_and(|report| report.from() == request.from()),
        };
        let is_in_time =
            |end: &&Event| completion.is_none_or(|own| scene.is_within(Timer::PassOn, own, end));
        let end = abort.or(session.reply).filter(is_in_time);
        (was_open && !is_at_target).then_some(Overtaken { session, abort, completion, end })
    };
    rounds.iter().flat_map(Round::attempts).filter_map(overtaken).collect()
}
