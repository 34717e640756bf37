//! A push-to-talk session's summary in words.

use super::story::{StoryLine, tenths};
use super::{CallSummary, Moment, Outcome, TalkMember, TalkSummary};

/// The setup time that a 2011 article reports for push-to-talk on 3G with an IMS.
const PUBLISHED_SETUP: &str = "a 3G network with an IMS was reported to take under 6 s";

pub fn lines(
    summary: &CallSummary,
    talk: &TalkSummary,
    when: &dyn Fn(Moment) -> String,
) -> Vec<StoryLine> {
    let parts = [talk.protocol.as_deref(), talk.session.as_deref()];
    let session = Vec::from_iter(parts.into_iter().flatten()).join(" session ");
    let status = talk.members.first().and_then(|own| own.status).unwrap_or_default();
    let setup = match (summary.outcome, summary.decided) {
        (Outcome::Answered, Some(at)) => format!("answered {}; {PUBLISHED_SETUP}", when(at)),
        (outcome, Some(at)) => format!("{outcome} with {status} {}", when(at)),
        _ if talk.members.is_empty() => "not captured, so the floor is not judged".into(),
        _ => "the capture holds no final response".into(),
    };
    let mut lines = Vec::from_iter((!session.is_empty()).then_some(("push-to-talk", session)));
    lines.push(("setup", setup));
    for (index, member) in talk.members.iter().enumerate() {
        let label = if index == 0 { "members" } else { "" };
        lines.push((label, format!("{}: {}", member.uri, fate(member, talk.has_floor_messages))));
    }
    lines
}

fn fate(member: &TalkMember, has_floor_messages: bool) -> String {
    let times = |count: u64| if count == 1 { "once".into() } else { format!("{count} times") };
    let longest = member.waits.iter().map(|own| own.after).max();
    let wait = longest.map(|wait| match member.waits.len() {
        1 => format!(", after a wait of {}", tenths(wait)),
        _ => format!(", after waits of up to {}", tenths(wait)),
    });
    let got = format!("got the floor {}{}", times(member.turns), wait.unwrap_or_default());
    match (member.status, member.turns, member.requests_not_granted) {
        (Some(status @ 300..), 0, 0) => format!("did not join ({status})"),
        (None, 0, 0) => "not seen to join".into(),
        (_, 0, 0) if has_floor_messages => "did not ask for the floor".into(),
        (_, 0, 0) => "joined; no floor message is captured".into(),
        (_, 0, asked) => format!("asked {}, and never got the floor", times(asked)),
        (_, _, 0) => got,
        (_, _, asked) => format!("{got}; asked in vain {}", times(asked)),
    }
}
