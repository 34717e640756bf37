//! The members' dialogs, and which of them a datagram belongs to.

use std::net::{IpAddr, SocketAddr};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::SessionId;
use crate::event::{Event, Method, TalkSip, Token};
use crate::message::Endpoint;

/// How many sockets of each side a dialog keeps, and how many dialogs a socket: the latest ones.
const MOST_KEPT: usize = 16;

pub struct Dialog {
    pub session: SessionId,
    pub is_answered: bool,
    pub is_over: bool,
    /// The member's URI, unless it is anonymous.
    pub user: Option<Token>,
    /// The Call-ID of the member's first dialog. It is settled at the first datagram.
    pub member: Option<Token>,
    /// The From tag of its first INVITE, and whether that came from the server.
    opener: (Token, bool),
    /// The member's sockets, and the server's.
    sockets: [Vec<SocketAddr>; 2],
}

impl Dialog {
    pub fn new(session: SessionId, invite: &TalkSip) -> Self {
        let is_from_server = invite.focus.is_some();
        let user = invite.parties.as_ref().map(|own| &own[usize::from(is_from_server)]);
        Self {
            session,
            is_answered: false,
            is_over: false,
            user: user.filter(|uri| !uri.contains("nonymous")).map(Token::of),
            member: None,
            opener: (invite.from_tag, is_from_server),
            sockets: Default::default(),
        }
    }

    pub fn server_host(&self) -> Option<IpAddr> {
        self.sockets[1].first().map(SocketAddr::ip)
    }

    fn is_servers(&self, sip: &TalkSip) -> bool {
        let is_openers = (sip.from_tag == self.opener.0) == sip.status.is_none();
        is_openers == self.opener.1
    }
}

/// A datagram's dialog, by its Call-ID.
#[derive(Clone, Copy)]
pub struct Carriage {
    pub call_id: Token,
    pub is_from_server: bool,
}

#[derive(Default)]
pub struct Dialogs {
    pub by_call_id: HashMap<Token, Dialog>,
    by_socket: HashMap<SocketAddr, SmallVec<[Token; 1]>>,
}

impl Dialogs {
    pub fn follow(&mut self, sip: &TalkSip) {
        let Some(dialog) = self.by_call_id.get_mut(&sip.call_id) else { return };
        match (sip.method, sip.status) {
            (Method::Invite, None) => dialog.is_over &= dialog.is_answered,
            (Method::Invite, Some(200..300)) => dialog.is_answered = true,
            (Method::Invite, Some(300..)) => dialog.is_over |= !dialog.is_answered,
            (Method::Bye, None) => dialog.is_over = true,
            _ => {}
        }
        let side = usize::from(dialog.is_servers(sip));
        let known = &mut dialog.sockets[side];
        for socket in &sip.sockets {
            if known.contains(socket) {
                continue;
            }
            if known.len() == MOST_KEPT {
                unbind(&mut self.by_socket, known.remove(0), sip.call_id);
            }
            known.push(*socket);
            let holders = self.by_socket.entry(*socket).or_default();
            if holders.len() == MOST_KEPT {
                holders.remove(0);
            }
            holders.push(sip.call_id);
        }
    }

    pub fn remove(&mut self, call_id: Token) {
        let sockets = self.by_call_id.remove(&call_id).into_iter().flat_map(|own| own.sockets);
        sockets.flatten().for_each(|socket| unbind(&mut self.by_socket, socket, call_id));
    }

    /// The latest dialog that names both ends. Behind a NAT only one end is as the SDP has it, and
    /// then that must be one open dialog's alone.
    pub fn carrying(&self, datagram: &Event) -> Option<Carriage> {
        let socket = |end: &Endpoint| Some(SocketAddr::new(end.ip?, end.port));
        let (from, to) = (socket(datagram.source())?, socket(datagram.destination())?);
        let holders = |socket: SocketAddr| {
            let call_ids = self.by_socket.get(&socket).into_iter().flatten().rev();
            call_ids.filter_map(|id| Some((*id, self.by_call_id.get(id)?)))
        };
        let by_both = holders(from).chain(holders(to)).find_map(|(call_id, dialog)| {
            let [member, server] = &dialog.sockets;
            let is_from_server = server.contains(&from) && member.contains(&to);
            let is_from_member = member.contains(&from) && server.contains(&to);
            (is_from_server || is_from_member).then_some(Carriage { call_id, is_from_server })
        });
        let by_one = |end: SocketAddr| {
            let mut open = holders(end).filter(|(_, dialog)| !dialog.is_over);
            let (call_id, dialog) = open.next().filter(|_| open.next().is_none())?;
            let is_from_server = dialog.sockets[1].contains(&end) == (end == from);
            Some(Carriage { call_id, is_from_server })
        };
        by_both.or_else(|| by_one(from)).or_else(|| by_one(to))
    }
}

fn unbind(
    index: &mut HashMap<SocketAddr, SmallVec<[Token; 1]>>,
    socket: SocketAddr,
    call_id: Token,
) {
    if let Some(holders) = index.get_mut(&socket) {
        holders.retain(|own| *own != call_id);
        if holders.is_empty() {
            index.remove(&socket);
        }
    }
}
