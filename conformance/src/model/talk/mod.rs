//! A push-to-talk session: its members, and who asked for the floor, held it and was heard.

mod floor;
mod summary;
mod turn;

use foldhash::{HashMap, HashSet};
use sostrace_codec::floor::Dialect;

pub use turn::{FloorRelease, FloorRequest, Intrusion, Turn};

use super::Scene;
use crate::event::{Event, FloorMessage, Method, Talk, TalkSip, Token};
use crate::message::Endpoint;
use crate::vocabulary::Role;

/// A member's dialog with the server, on all its hops.
pub struct TalkDialog<'a> {
    pub invite: &'a Event,
    pub sip: &'a TalkSip,
    /// The Call-ID of its member's first dialog.
    pub member: Token,
    /// The last final response to that INVITE, or the 2xx as it reaches its sender.
    pub response: Option<&'a Event>,
    pub ack: Option<&'a Event>,
    pub bye: Option<&'a Event>,
}

impl<'a> TalkDialog<'a> {
    pub fn is_dialled(&self) -> bool {
        self.sip.focus.is_none()
    }

    pub fn status(&self) -> Option<u16> {
        self.response?.talk()?.sip()?.status
    }

    pub fn success(&self) -> Option<&'a Event> {
        self.response.filter(|_| matches!(self.status(), Some(200..300)))
    }

    pub fn user(&self) -> &'a str {
        self.sip.parties.as_ref().map_or("", |own| &own[usize::from(!self.is_dialled())])
    }
}

pub struct TalkSession<'a> {
    pub dialogs: Vec<TalkDialog<'a>>,
    pub requests: Vec<FloorRequest<'a>>,
    pub turns: Vec<Turn<'a>>,
    pub releases: Vec<FloorRelease<'a>>,
    pub intrusions: Vec<Intrusion<'a>>,
    /// The floor messages whose fields do not decode, each with the cause.
    pub malformed: Vec<(&'a Event, &'a str)>,
    pub dialect: Option<Dialect>,
    pub has_floor_messages: bool,
    /// The 2xx of a dialog in which the server names no session.
    pub unnamed: Option<&'a Event>,
}

impl<'a> TalkSession<'a> {
    /// None for an emergency call.
    pub fn of(scene: &'a Scene<'a>) -> Option<Self> {
        scene.all_events[0].talk()?;
        let dialogs = dialogs(scene);
        let is_named = sip_messages(scene).any(|(_, sip)| sip.focus.is_some());
        let mut session = Self {
            unnamed: dialogs.iter().find_map(TalkDialog::success).filter(|_| !is_named),
            dialect: sip_messages(scene).find_map(|(_, sip)| sip.dialect),
            has_floor_messages: floor_messages(scene).next().is_some(),
            malformed: floor_messages(scene)
                .filter_map(|(event, own)| Some((event, own.flaw.as_deref()?)))
                .collect(),
            dialogs,
            requests: Vec::new(),
            turns: Vec::new(),
            releases: Vec::new(),
            intrusions: Vec::new(),
        };
        floor::replay(scene, &mut session);
        Some(session)
    }

    pub fn roles(&self, scene: &'a Scene<'a>) -> Vec<(&'a Endpoint, Role)> {
        let mut named = HashSet::default();
        let from_server = talk(scene).filter(|(event, own)| {
            own.member.is_some()
                && own.floor().is_some_and(|own| own.is_from_server())
                && named.insert((event.source(), event.destination()))
        });
        let links = Vec::from_iter(from_server.map(|(event, _)| event));
        let servers: HashSet<_> = links.iter().map(|own| own.from()).collect();
        let handsets = links.iter().filter(|own| !servers.contains(&own.to()));
        (links.iter().map(|own| (own.source(), Role::PttServer)))
            .chain(handsets.map(|own| (own.destination(), Role::Ue)))
            .collect()
    }
}

fn talk<'a>(scene: &'a Scene<'a>) -> impl Iterator<Item = (&'a Event, &'a Talk)> + Clone {
    scene.events().filter_map(|event| Some((event, event.talk()?)))
}

fn sip_messages<'a>(scene: &'a Scene<'a>) -> impl Iterator<Item = (&'a Event, &'a TalkSip)> {
    talk(scene).filter_map(|(event, own)| Some((event, own.sip()?)))
}

fn floor_messages<'a>(scene: &'a Scene<'a>) -> impl Iterator<Item = (&'a Event, &'a FloorMessage)> {
    talk(scene).filter_map(|(event, own)| Some((event, own.floor()?)))
}

fn dialogs<'a>(scene: &'a Scene<'a>) -> Vec<TalkDialog<'a>> {
    let mut dialogs: Vec<TalkDialog<'a>> = Vec::new();
    let members: HashMap<Token, Token> =
        talk(scene).filter_map(|(_, own)| own.dialog.zip(own.member)).collect();
    let mut indices: HashMap<Token, usize> = HashMap::default();
    for (event, sip) in sip_messages(scene) {
        if sip.parties.is_some() && !indices.contains_key(&sip.call_id) {
            indices.insert(sip.call_id, dialogs.len());
            dialogs.push(TalkDialog {
                invite: event,
                sip,
                member: members.get(&sip.call_id).copied().unwrap_or(sip.call_id),
                response: None,
                ack: None,
                bye: None,
            });
        }
        let Some(dialog) = indices.get(&sip.call_id).map(|index| &mut dialogs[*index]) else {
            continue;
        };
        match (sip.method, sip.status) {
            (Method::Invite, Some(200..)) => {
                let has_arrived =
                    dialog.success().is_some_and(|own| own.to() == dialog.invite.from());
                if !has_arrived && dialog.ack.is_none() {
                    dialog.response = Some(event);
                }
            }
            (Method::Ack, None) if dialog.success().is_some() => {
                _ = dialog.ack.get_or_insert(event)
            }
            (Method::Bye, None) => _ = dialog.bye.get_or_insert(event),
            _ => {}
        }
    }
    dialogs
}
