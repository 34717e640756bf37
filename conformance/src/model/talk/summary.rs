//! A session's story: how long it took to set up, and how each member fared with the floor.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::{TalkDialog, TalkSession};
use crate::event::{Event, Token};
use crate::model::Scene;
use crate::vocabulary::summary::{CallSummary, Moment, Outcome};
use crate::vocabulary::talk::{TalkMember, TalkSummary};

impl TalkSession<'_> {
    pub fn summary(&self, scene: &Scene<'_>) -> CallSummary {
        let first = self.dialogs.first();
        let mut sips = scene.events().filter_map(|own| own.talk()?.sip());
        let talk = TalkSummary {
            protocol: self.dialect.map(|own| own.to_string()),
            session: sips.find_map(|own| own.focus.as_deref()).map(Into::into),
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
        let mut members: Vec<TalkMember> = Vec::new();
        let mut firsts: HashMap<Token, (usize, &TalkDialog<'_>)> = HashMap::default();
        for dialog in &self.dialogs {
            if let Entry::Vacant(entry) = firsts.entry(dialog.member) {
                entry.insert((members.len(), dialog));
                let (uri, status) = (dialog.user().into(), dialog.status());
                members.push(TalkMember { uri, status, ..TalkMember::default() });
            }
        }
        let mut requested: HashMap<u64, &Event> = HashMap::default();
        for request in &self.requests {
            match (request.grant, firsts.get(&request.member)) {
                (Some(grant), _) => _ = requested.insert(grant.sequence, request.request),
                (None, Some((index, _))) => members[*index].requests_not_granted += 1,
                (None, None) => {}
            }
        }
        for turn in &self.turns {
            let Some(&(index, dialog)) = firsts.get(&turn.member) else { continue };
            let member = &mut members[index];
            // The INVITE of the one who begins a session asks for the floor too.
            let implied = (member.turns == 0 && dialog.is_dialled()).then_some(dialog.invite);
            let asked = requested.get(&turn.grant.sequence).copied().or(implied);
            let wait =
                |asked: &Event| Moment { frame: turn.grant.frame, after: turn.grant.since(asked) };
            member.waits.extend(asked.map(wait));
            member.turns += 1;
        }
        members
    }
}
