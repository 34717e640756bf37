//! A session's story: how long it took to set up, and how each member fared with the floor.

use foldhash::{HashMap, HashSet};

use super::TalkSession;
use crate::event::{Event, Token};
use crate::model::Scene;
use crate::vocabulary::summary::{CallSummary, Moment, Outcome};
use crate::vocabulary::talk::{TalkMember, TalkSummary};

impl TalkSession<'_> {
    pub fn summary(&self, scene: &Scene<'_>) -> CallSummary {
        let first = self.dialogs.first();
        let sips = scene.events().filter_map(|own| own.talk()?.sip());
        let talk = TalkSummary {
            protocol: self.dialect.map(|own| own.to_string()),
            session: sips.into_iter().find_map(|own| own.focus.as_deref()).map(Into::into),
            has_floor_messages: self.has_floor_messages,
            members: self.members(),
        };
        let moment = |(event, invite): (&Event, &Event)| Moment {
            frame: event.frame,
            after: event.since(invite),
        };
        CallSummary {
            outcome: match first.and_then(|own| own.status()) {
                Some(200..300) => Outcome::Answered,
                Some(300..400) => Outcome::Redirected,
                Some(487) => Outcome::Cancelled,
                Some(_) => Outcome::Refused,
                None => Outcome::Unknown,
            },
            decided: first.and_then(|own| own.response.zip(Some(own.invite))).map(moment),
            caller: first.filter(|own| own.is_dialled()).map(|own| own.user().into()),
            push_to_talk: Some(talk),
            ..CallSummary::default()
        }
    }

    fn members(&self) -> Vec<TalkMember> {
        let member = |own: &super::TalkDialog<'_>| TalkMember {
            uri: own.user().into(),
            status: own.status(),
            ..TalkMember::default()
        };
        let mut members = Vec::from_iter(self.dialogs.iter().map(member));
        let indices: HashMap<Token, usize> =
            self.dialogs.iter().map(|own| own.sip.call_id).zip(0..).collect();
        let mut requested: HashMap<u64, &Event> = HashMap::default();
        for request in &self.requests {
            match (request.grant, indices.get(&request.member)) {
                (Some(grant), _) => _ = requested.insert(grant.sequence, request.request),
                (None, Some(index)) => members[*index].requests_not_granted += 1,
                (None, None) => {}
            }
        }
        for turn in &self.turns {
            let Some(&index) = indices.get(&turn.member) else { continue };
            let (member, dialog) = (&mut members[index], &self.dialogs[index]);
            // The INVITE of the one who begins a session asks for the floor too.
            let implied = (member.turns == 0 && dialog.is_dialled()).then_some(dialog.invite);
            let asked = requested.get(&turn.grant.sequence).copied().or(implied);
            let wait =
                |asked: &Event| Moment { frame: turn.grant.frame, after: turn.grant.since(asked) };
            member.waits.extend(asked.map(wait));
            member.turns += 1;
        }
        // A user's further dialogs are counted with the first.
        let is_active = |own: &TalkMember| own.turns + own.requests_not_granted > 0;
        let active: HashSet<String> =
            members.iter().filter(|own| is_active(own)).map(|own| own.uri.clone()).collect();
        members.retain(|own| is_active(own) || !active.contains(&own.uri));
        members
    }
}
